// The watched ranges, the ring of entries, and the turns that keep it exact.
#ifndef TMDB_RT_TOOLS_HISTORY_HISTORYLOG_H
#define TMDB_RT_TOOLS_HISTORY_HISTORYLOG_H

#include "core/Seam.h"
#include "support/FunctionRef.h"
#include "support/Options.h"
#include "tmdb/debug/History.h"

extern "C" [[gnu::visibility("default")]] tmdb::abi::HistoryRoot __tmdb_history;

namespace tmdb::history {

TMDB_TOOL_OPTION(
    const char *, WatchedNames, "history", "",
    "Globals, joined by +, whose accesses to print at exit or on a "
    "crash.");
TMDB_TOOL_OPTION(uint32_t, HistorySize, "history_size", 4096,
                 "How many of the latest accesses to watched memory to keep.");

bool isWatching();
/// The first watched bytes from Begin to End, or none.
abi::WatchedRange firstWatched(uint64_t Begin, uint64_t End);

/// One thread at a time has the turn, from before its access until after. It
/// may never give it back, as when a debugger holds it or a signal handler
/// jumps away, so those who wait long take the turn from it. Returns false if
/// the thread has it already.
bool takeTurn();
bool hasTurn();
void endTurn();
/// For a forked child.
void forgetOthersTurn();

/// The positions of some entries, and maybe of other threads' in between.
struct Positions {
  uint64_t First = 0, Last = 0;
};

/// Logs the watched parts of the calling thread's access, and extends Added.
/// SetValues fills in each entry's values.
void record(uint64_t Address, uint64_t Size, uint32_t Flags,
            const abi::Site *Source, Positions &Added,
            FunctionRef<void(abi::HistoryEntry &)> SetValues);

/// Null if it has been dropped, or is not complete.
abi::HistoryEntry *entryAt(uint64_t Position);
/// Visits the calling thread's, from the newest, until Visit returns false.
void forEachOwnEntry(Positions Range,
                     FunctionRef<bool(abi::HistoryEntry &)> Visit);

// HistoryTransactions.cpp

/// Adds the tool, which stays off until something is watched.
Tool listenToTransactions();
/// Adds the calling thread's transaction, if it is in one.
void describeTransaction(abi::HistoryEntry &Entry);

// HistoryReport.cpp

/// Watches the globals, or stops the program if one is unknown.
void watchByName(const char *Names);
/// On standard error, once, and only if the options name globals.
void print();

// HistorySymbols.cpp finds the program's variables in its files.

struct Global {
  /// As the source qualifies it, as in `bank::Total` or `main::Count`.
  std::string_view name() const { return {Name, Length}; }

  uint64_t Address = 0, Size = 0;
  bool IsThreadLocal = false;
  uint8_t Length = 0;
  char Name[UINT8_MAX] = {};
};

/// In the executable, and then in each library that is loaded.
void forEachGlobal(FunctionRef<void(const Global &)> Visit);

/// Of size 0 if there is none. Takes no lock, so a signal handler may call it.
Global globalAt(uint64_t Address);

} // namespace tmdb::history

#endif
