// One worker's choices and history, which no rollback touches.
#ifndef TMDB_TEST_STRESS_RECORDER_H
#define TMDB_TEST_STRESS_RECORDER_H

#include "Cells.h"
#include "History.h"
#include "Random.h"

#include <array>
#include <atomic>

#if __has_attribute(transaction_pure)
#define TMDB_PURE __attribute__((transaction_pure))
#else
#define TMDB_PURE
#endif

namespace tmdb::stress {

/// What the workers of a round share, outside transactions.
struct Round {
  /// Counts the attempts that have ended.
  alignas(64) std::atomic<uint32_t> Time = 0;
  /// How often each group's data has found an owner.
  alignas(64) std::array<std::atomic<uint64_t>, GroupCount> Claims = {};
  /// The public cells in use. The fewer, the more conflicts.
  unsigned FirstCell = 0, Cells = PublicCells;
};

class alignas(64) Recorder {
public:
  void startRound(Round &Next, unsigned Index, Random Source);
  const ThreadHistory &history() const { return Log; }

  /// These two enclose a transaction, or a run of private accesses.
  void begin();
  void end(Outcome Result = Outcome::Committed);
  /// First in every block. Each attempt makes the same random choices.
  TMDB_PURE void beginAttempt();

  TMDB_PURE uint32_t draw(uint32_t Limit);
  TMDB_PURE unsigned drawPublicCell();

  TMDB_PURE void noteRead(unsigned Cell, uint64_t Bits);
  /// Returns the bits to store, or 0 if the cell has run out of unique values.
  TMDB_PURE uint64_t noteWrite(unsigned Cell);
  /// The mark is from before the nested block that is about to be cancelled.
  TMDB_PURE uint32_t mark() const;
  TMDB_PURE void noteNestedCancel(uint32_t Mark);

  /// Of all who saw the same odd epoch, exactly one succeeds.
  bool claim(unsigned Group, uint64_t Epoch);

private:
  void closeAttempt(Outcome Result);

  ThreadHistory Log;
  Round *Shared = nullptr;
  Random Choices{0}, ChoicesAtBegin{0};
  std::array<uint32_t, CellCount> NextValue = {};
  /// No later than the start of the current attempt, and of the next.
  uint32_t Begin = 0, NextBegin = 0;
  uint32_t FirstEvent = 0;
  bool InAttempt = false;
};

} // namespace tmdb::stress

#endif
