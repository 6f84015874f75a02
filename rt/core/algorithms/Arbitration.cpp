// Visible reads and verdicts. A reader marks records in a bitmap of its own,
// so readers share no cache line, and a writer looks at every thread's.
#include "core/algorithms/Arbitration.h"

#include "core/algorithms/Contention.h"
#include "core/algorithms/EmulatedHardware.h"
#include "core/logs/Logs.h"
#include "core/state/Transaction.h"
#include "core/threads/Quiescence.h"
#include "support/Stress.h"
#include "support/System.h"

#include <bit>

namespace tmdb {

static Verdict verdict(Word State, Word Detail) {
  return {Atomic(State), Atomic(Detail)};
}

static bool tryToClose(Verdict &Shared, Word Attempt, Verdict To) {
  // Sequentially consistent: see isAbortedByOther.
  return replacePair(Shared, verdict(Verdict::Open, Attempt), To);
}

static Verdict load(const Verdict &Shared) {
  // Sequentially consistent: this orders the loads with those of the read
  // marks. The two words may come from different moments, but tryToClose then
  // fails.
  const Word State = Shared.State.load(SeqCst);
  return verdict(State, Shared.Detail.load(SeqCst));
}

/// Where a record's bit is in ReadMarks.
static size_t markIndex(Access Where) {
  return orecOffset(Where) / sizeof(Word) / 64;
}
static Word markBit(Access Where) {
  return Word{1} << Where / sizeof(Word) % 64;
}

Word attemptOf(const Thread &Other) {
  const Verdict Seen = load(Other.AttemptVerdict);
  return Seen.State.own() == Verdict::Open ? Seen.Detail.own() : 0;
}

void heedVerdict(Thread &T, const Site *Source) {
  if (!isAbortedByOther(T))
    return;
  const Verdict Seen = load(T.AttemptVerdict);
  if (T.InHardware)
    htm::loseLine(T, Seen, Source);
  retry(T, {.Cause = AbortCause::ByOther,
            .Type = Seen.type(),
            .Where = Seen.Detail.own(),
            .Source = Source,
            .Other = std::bit_cast<Thread *>(Seen.aborter())});
}

void openVerdict(Thread &T) {
  assert((!T.ArbitratedAttempts || !attemptOf(T)) &&
         "the last verdict is still open");
  // Release: no other thread changes a verdict that is not open, so plain
  // stores suffice. A thread that sees this one open also sees its number.
  T.AttemptVerdict.Detail.store(++T.ArbitratedAttempts, Release);
  T.AttemptVerdict.State.store(Verdict::Open, Release);
}

bool tryToAbort(Thread &Other, Word Attempt, Word State, Access Where) {
  return tryToClose(Other.AttemptVerdict, Attempt, verdict(State, Where));
}

void abortOther(Thread &T, const Conflict &Met) {
  const Word Attempt = attemptOf(*Met.Other);
  // The conflict may have been with the other thread's previous attempt, so
  // check that it still exists.
  if (!Attempt || isOver(Met))
    return;
  stress::step();
  events::BeforeAbortingOther(T, Met);
  if (tryToAbort(*Met.Other, Attempt,
                 addressOf(&T) | static_cast<Word>(Met.Type), Met.Where))
    events::AbortedOther(T, Met);
}

bool isReading(const Thread &Other, Access Where) {
  // Sequentially consistent, both: either the reader sees the caller's lock, or
  // the caller sees its mark.
  const Atomic<Word> *Marks = Other.ReadMarks.load(SeqCst);
  return Marks && (Marks[markIndex(Where)].load(SeqCst) & markBit(Where)) &&
         attemptOf(Other);
}

void Arbitrated::begin(Thread &T) {
  T.ReadsVisibly = wantsVisibleReads(T);
  if (T.ReadsVisibly && !T.ReadMarks.own())
    // Sequentially consistent: see isReading.
    T.ReadMarks.store(static_cast<Atomic<Word> *>(
                          mapPages(OrecCount / 8, "a thread's read marks")),
                      SeqCst);
  T.Priority = conflictsInRow(T);
  openVerdict(T);
}

bool Arbitrated::announce(Thread &T, Access Where, const Site *) {
  if (!T.ReadsVisibly)
    return false;
  logRead(T, Where);
  Atomic<Word> &Marks = T.ReadMarks.own()[markIndex(Where)];
  // Sequentially consistent: see isReading.
  if (!(Marks.own() & markBit(Where)))
    Marks.store(Marks.own() | markBit(Where), SeqCst);
  stress::step();
  return true;
}

void Arbitrated::evict(Thread &T, Access Where, const Site *Source) {
  if (stress::isPlanted(stress::Fault::IgnoreReaders))
    return;
  forEachActiveThread([&](Thread &Other) {
    while (&Other != &T && isReading(Other, Where))
      contend(T, {ConflictType::WriteRead, Where, Source, &Other});
  });
}

static bool tryToDecide(Thread &T) {
  return tryToClose(T.AttemptVerdict, T.ArbitratedAttempts,
                    verdict(Verdict::Decided, 0));
}

void Arbitrated::decideCommit(Thread &T) {
  if (!tryToDecide(T))
    heedVerdict(T, nullptr);
  markCommitted(T);
  stress::step();
}

void Arbitrated::end(Thread &T) {
  if (attemptOf(T))
    tryToDecide(T);
  if (T.ReadsVisibly)
    for (const Access Where : readLog(T))
      // Release: the reads precede the writes of whoever finds the mark gone.
      T.ReadMarks.own()[markIndex(Where)].store(0, Release);
}

} // namespace tmdb
