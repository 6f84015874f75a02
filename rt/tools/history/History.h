// The history records the latest accesses to watched memory, with their values,
// threads, lines and held locks. See docs/history.md for its use, and
// docs/internals/debugger.md for its limits.
//
// Its state is one exported structure, __tmdb_history, which has the watched
// ranges and a ring of entries. A debugger sets ranges and reads the ring
// directly. Without a debugger, the option `history` names the globals to watch
// (WatchByName.cpp), and the ring is printed at exit (Report.cpp).
//
// Accesses arrive in two ways. Those outside transactions come from the trace
// probes (ProbedAccesses.cpp), and those inside from the core's events
// (TransactionAccesses.cpp). Both end in `record` (Log.cpp). A thread holds the
// access lock (AccessLock.h) from before a watched access until after it. So
// the order of the entries is the true order, and no other watched access comes
// between an access and the reading of its values.
#ifndef TMDB_RT_TOOLS_HISTORY_HISTORY_H
#define TMDB_RT_TOOLS_HISTORY_HISTORY_H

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

// Log.cpp

/// Whether any memory is watched.
bool isWatching();
/// The first range of watched bytes between Begin and End. Its size is 0 if
/// there is none.
abi::WatchedRange firstWatched(uint64_t Begin, uint64_t End);

/// A range of positions in the ring, with both ends included. Other threads'
/// entries may lie between those of the thread that the range is for.
struct Positions {
  uint64_t First = 0, Last = 0;
};

/// Adds entries for the watched parts of the calling thread's access, and
/// extends Added to cover them. SetValues fills in the values of each entry.
void record(uint64_t Address, uint64_t Size, uint32_t Flags,
            const abi::Site *Source, Positions &Added,
            FunctionRef<void(abi::HistoryEntry &)> SetValues);

/// The entry at a position, or null if it has been overwritten or is still
/// being filled.
abi::HistoryEntry *entryAt(uint64_t Position);
/// Visits the calling thread's entries in the range, from the newest, until
/// Visit returns false.
void forEachOwnEntry(Positions Range,
                     FunctionRef<bool(abi::HistoryEntry &)> Visit);

// ProbedAccesses.cpp

/// Adds the tool's handlers for the trace probes.
void listenToProbes(Tool Self);

// TransactionAccesses.cpp

/// Enlists the tool, with its handlers for the events of transactions. The tool
/// stays off until something is watched.
Tool listenToTransactions();
/// If the calling thread is in a transaction, describes that in the entry.
void describeTransaction(abi::HistoryEntry &Entry);

// WatchByName.cpp

/// Watches the globals whose names are joined by `+` in Names. Stops the
/// program if one is unknown.
void watchByName(const char *Names);

// Report.cpp

/// Prints the history on standard error, if the option `history` is set. Each
/// process prints it only once.
void print();

} // namespace tmdb::history

#endif
