// The debugger tool: the part of a debugger's support that runs inside the
// program. It is off, and costs nothing, until a debugger attaches and turns it
// on by writing to the program's memory. The debugger never calls it. All that
// they share is data, which tmdb/debug/Root.h describes.
//
// While the tool is on, blocks do not run solo, and the tool has three jobs:
//
// - AccessJournal.cpp lists each attempt's accesses with their values and
//   source lines, which the core's own logs do not keep.
// - AbortParties.cpp works out, at an abort, which two accesses conflicted. It
//   finds the thread's own in the journal, and the other thread's in the table
//   of RecentAccesses.h.
// - Debugger.cpp compares each event with the monitors that the debugger has
//   set. For one that matches, it calls tm_db_event_hook, on which the debugger
//   keeps a breakpoint.
//
// Root.cpp defines the symbols by which a debugger finds all this. The code
// that reads it is in rdm/modules/tmdb/.
#ifndef TMDB_RT_TOOLS_DEBUGGER_DEBUGGER_H
#define TMDB_RT_TOOLS_DEBUGGER_DEBUGGER_H

#include "core/Seam.h"
#include "support/Vector.h"
#include "tmdb/debug/Root.h"

extern "C" [[gnu::visibility("default")]] tmdb::abi::DebugRoot __tmdb_debug;

namespace tmdb::debugger {

/// What the tool keeps for one thread. A debugger reads the fields that
/// Fields.def lists.
struct DebuggedThread {
  /// The attempt whose accesses are all in Journal.
  AttemptId Journaled;
  Log<JournalEntry> Journal;
  /// The size of Journal when each open block began, the outermost first.
  Vector<size_t> JournalMarks;
  /// The aborts of other threads that a monitor wants reported only when this
  /// thread's own attempt ends.
  Log<DebugEvent> DeferredEvents;
  /// The event for which the thread is in tm_db_event_hook.
  DebugEvent CurrentEvent;
  /// The two sides of the conflict behind an abort, as findParties found them.
  /// OwnParty's Begun and Retries say which attempt that abort ended.
  Party OwnParty, OtherParty;
  /// The site at which that attempt noticed its abort, from withCallers.
  const Site *Noticed;
};

inline constinit Tool Self = {};

/// Allocates the data on its first use. Only T's own thread may call it.
DebuggedThread &dataOf(const Thread &T);

/// Aborts the attempt if the log cannot grow. What names the log in a message.
template <typename Entry>
void append(Log<Entry> &Entries, const Entry &New, const char *What) {
  if (Entries.Size == capacity(Entries.Storage) && !tryGrow(Entries.Storage))
    request::abortForMemory(What);
  push(Entries, New);
}

// AccessJournal.cpp

/// Whether the journal has all the accesses of the thread's current attempt. It
/// does not if the attempt began before the tool was on, or is short of memory.
bool isJournaled(const Thread &T);
void listenToAccesses();
// A tool has one handler for each event. So Debugger.cpp, which also needs
// these three events, passes them on.
void noteBlockEntered(const Thread &T);
void noteCommitting(const Thread &T);
void noteCommitted(const Thread &T);

// AbortParties.cpp

/// Sets OwnParty, OtherParty and Noticed for the abort that T has just decided.
void findParties(const Thread &T);

} // namespace tmdb::debugger

#endif
