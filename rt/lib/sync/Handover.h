// Threads outside blocks see a commit's unlocks and atomic updates one by one.
// They must come in the program's order, since a thread may act on any of them
// at once.
#ifndef TMDB_RT_LIB_SYNC_HANDOVER_H
#define TMDB_RT_LIB_SYNC_HANDOVER_H

#include "core/state/Descriptor.h"

namespace tmdb {

struct Handover {
  /// From nextMoment.
  uint64_t When = 0;
  void (*Perform)(void *Record) = nullptr;
  void *Record = nullptr;
  Handover *Next = nullptr;
};

/// Rises with each call in a thread.
uint64_t nextMoment();

/// For a participant's Prepare. An abort forgets it.
void schedule(const Thread &T, Handover &Step, void (*Perform)(void *),
              void *Record);

/// For its Settle. Performs all that the attempt has scheduled, once.
void performHandovers(const Thread &T);

} // namespace tmdb

#endif
