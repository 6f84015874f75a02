// Which steps of a run could have come in the other order, with another result.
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

/// For each thread, how many of the log's steps reach up to its latest step
/// that something follows from. Threads past the end have none.
using VectorClock = std::vector<uint32_t>;

/// Visits each step that conflicts with a later one of another thread, although
/// that thread would have come to its own step without it. It gets the earlier
/// step, the later one's thread, and all that led that thread there. The later
/// step may be one that was still to come when the program exited.
void forEachRace(const StepLog &Log,
                 llvm::function_ref<void(uint32_t Earlier, uint32_t Thread,
                                         const VectorClock &)>
                     Visit);

} // namespace tmdb::schedule

#endif
