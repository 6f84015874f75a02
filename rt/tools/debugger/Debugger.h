// The part of a debugger that runs in the program. It is off until a debugger
// attaches and turns it on. It then traces each attempt's accesses, and stops
// at the events that a monitor asks for.
#ifndef TMDB_RT_TOOLS_DEBUGGER_DEBUGGER_H
#define TMDB_RT_TOOLS_DEBUGGER_DEBUGGER_H

#include "core/Seam.h"
#include "support/Vector.h"
#include "tmdb/debug/Root.h"

extern "C" [[gnu::visibility("default")]] tmdb::abi::DebugRoot __tmdb_debug;

namespace tmdb::debugger {

struct DebuggedThread {
  /// The attempt whose accesses are all in Journal.
  AttemptId Journaled;
  Log<JournalEntry> Journal;
  /// The size of Journal as each open block began, by the blocks around it.
  Vector<size_t> JournalMarks;
  Log<DebugEvent> DeferredEvents;
  DebugEvent CurrentEvent;
  /// What the traces have added to an abort, which OwnParty names.
  Party OwnParty, OtherParty;
  /// The abort's own site, with its callers.
  const Site *Noticed;
};

inline constinit Tool Self = {};

DebuggedThread &dataOf(const Thread &T);

template <typename Entry>
void append(Log<Entry> &Entries, const Entry &New, const char *What) {
  if (Entries.Size == capacity(Entries.Storage) && !tryGrow(Entries.Storage))
    request::abortForMemory(What);
  push(Entries, New);
}

// AccessJournal.cpp

void listenToAccesses();
void noteBlock(const Thread &T);
void noteCommitting(const Thread &T);
void noteCommitted(const Thread &T);
/// Looks for the accesses of both sides of the thread's last abort.
void findParties(const Thread &T);

} // namespace tmdb::debugger

#endif
