// Each thread has a table of the cache lines that its attempt holds, and every
// request for a line looks in all the others' tables.
#include "core/algorithms/EmulatedHardware.h"
#include "support/HashTable.h"

#include <bit>

namespace tmdb::htm {

bool triesHardware(const Thread &T) {
  const uint32_t Lost = conflictsInRow(T);
  return Options.Htm == HtmOption::Emulated && Lost < Options.HtmAttempts &&
         (!Lost ||
          (T.InHardware && T.LastAbort.Cause != AbortCause::HardwareCapacity));
}

/// The size of a thread's table. Over half of its slots stay free, so that
/// every search ends.
static size_t slotCount() {
  return std::bit_ceil(
      2 * (size_t{Options.HtmReadLines} + Options.HtmWriteLines + 1));
}

static Word lineOf(Access Where) {
  return accessAddress(Where) / CacheLineSize;
}

namespace {
/// The slot in which an attempt has a line, or else the one where it would go.
struct Holding {
  Holding(HeldLine *Table, Word Attempt, Word Line) {
    const size_t Mask = slotCount() - 1;
    for (size_t Index = Line * GoldenRatio >> 32;; ++Index) {
      Slot = &Table[Index & Mask];
      // Sequentially consistent: of two requests for a line, one sees the
      // other; and a reader that a writer misses sees that writer's lock.
      const Word Stamp = Slot->Stamp.load(SeqCst);
      if (Stamp / HeldLine::PerAttempt != Attempt)
        return;
      // Relaxed: if a later attempt has reused the slot, this attempt's verdict
      // is closed, so a wrong answer aborts nobody.
      if (Slot->Line.load(Relaxed) == Line) {
        Uses = Stamp % HeldLine::PerAttempt;
        return;
      }
    }
  }

  HeldLine *Slot = nullptr;
  Word Uses = 0;
};
} // namespace

/// Enters the line in the attempt's table. Returns false if the attempt already
/// holds it for this use, and so need not ask other threads for it.
static bool hold(Thread &T, Word Line, bool Writes, const Site *Source) {
  const Holding Own(T.Lines, T.ArbitratedAttempts, Line);
  const Word Use = Writes ? HeldLine::Written : HeldLine::Read;
  if (Own.Uses & (Use | HeldLine::Written))
    return false;
  if (Writes ? ++T.LinesWritten > Options.HtmWriteLines
             : ++T.LinesRead > Options.HtmReadLines)
    retry(T, {.Cause = AbortCause::HardwareCapacity, .Source = Source});
  // Relaxed, and then sequentially consistent: see Holding.
  Own.Slot->Line.store(Line, Relaxed);
  Own.Slot->Stamp.store(
      T.ArbitratedAttempts * HeldLine::PerAttempt | Own.Uses | Use, SeqCst);
  stress::step();
  return true;
}

/// Aborts Other's attempt if it holds the line in a way that conflicts.
static void snoop(const Thread &T, Thread &Other, Access Where, bool Writes) {
  // Only an attempt in hardware has an open verdict. It opens that after it has
  // allocated its table, so Other.Lines is then safe to use.
  const Word Attempt = attemptOf(Other);
  if (!Attempt)
    return;
  const Word Uses = Holding(Other.Lines, Attempt, lineOf(Where)).Uses;
  if (!(Writes ? Uses : Uses & HeldLine::Written))
    return;
  stress::step();
  // Name this thread by its number, since it may have exited before the loser
  // reads the verdict.
  const ConflictType Type =
      Writes ? ConflictType::WriteRead : ConflictType::ReadWrite;
  tryToAbort(Other, Attempt, T.Number * CacheLineSize | static_cast<Word>(Type),
             Where);
}

void requestLine(Thread &T, Access Where, bool Writes, const Site *Source) {
  if (T.InHardware) {
    // Real hardware would have stopped a doomed attempt already.
    Arbitrated::heed(T, Source);
    if (!hold(T, lineOf(Where), Writes, Source))
      return;
  }
  forEachActiveThread([&](Thread &Other) {
    if (&Other != &T)
      snoop(T, Other, Where, Writes);
  });
}

void loseTo(Thread &T, const LineRequest &Winner, const Site *Source) {
  T.WinningRequest = Winner;
  retry(T, {.Cause = AbortCause::HardwareConflict, .Source = Source});
}

void loseLine(Thread &T, Verdict Given, const Site *Source) {
  loseTo(T,
         {Given.Detail.own(),
          static_cast<uint32_t>(Given.aborter() / CacheLineSize),
          Given.type() != ConflictType::ReadWrite},
         Source);
}

void Coherence::begin(Thread &T) {
  T.ReadsVisibly = T.InHardware = triesHardware(T);
  if (!T.InHardware)
    return;
  if (!T.Lines)
    T.Lines = static_cast<HeldLine *>(
        mapPages(slotCount() * sizeof(HeldLine), "a thread's emulated cache"));
  T.LinesRead = T.LinesWritten = 0;
  openVerdict(T);
}

void Coherence::end(Thread &T) {
  // This lets go of every line. Release: the reads precede the writes of
  // whoever finds them gone.
  if (T.InHardware)
    T.AttemptVerdict.State.store(Verdict::Decided, Release);
}

} // namespace tmdb::htm
