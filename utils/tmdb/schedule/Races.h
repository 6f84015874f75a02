// Finds the races of a run: pairs of steps that could have come in the other
// order, with another result.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_RACES_H
#define TMDB_UTILS_TMDB_SCHEDULE_RACES_H

#include "utils/tmdb/schedule/Plan.h"

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/STLFunctionalExtras.h"

namespace tmdb::schedule {

/// The bytes that some steps touch. Two steps conflict if one of them changes a
/// byte that the other touches.
class Footprint {
public:
  void add(llvm::ArrayRef<Touch> Touches);
  bool conflictsWith(llvm::ArrayRef<Touch> Touches) const;

private:
  struct Bytes {
    uint8_t Touched, Changed;
  };
  llvm::SmallDenseMap<uint64_t, Bytes, 4> ByWord;
};

/// Says which steps happen before some step. For each thread's number, it holds
/// one more than the index in the log of that thread's latest such step. A
/// thread that has none has 0, or no entry.
using VectorClock = std::vector<uint32_t>;

/// Visits each race: a step that conflicts with a later step of another thread,
/// where that thread would have come to its own step anyway. Visit gets the
/// earlier step, the later step's thread, and that thread's clock just before
/// its step. The later step may be one that was still to come when the program
/// exited.
void forEachRace(const StepLog &Log,
                 llvm::function_ref<void(uint32_t Earlier, uint32_t Thread,
                                         const VectorClock &)>
                     Visit);

} // namespace tmdb::schedule

#endif
