// Checks and extends an attempt's snapshot.
#include "core/algorithms/Snapshot.h"

#include "core/algorithms/Arbitration.h"
#include "core/algorithms/Contention.h"
#include "core/events/Events.h"
#include "core/serial/Solo.h"
#include "core/state/Transaction.h"
#include "support/Options.h"
#include "support/Report.h"

void tmdb::doChores(uint64_t Tick) {
  constexpr uint64_t TidyingPeriod = 4096;
  reviewPace();
  if (Tick % TidyingPeriod)
    return;
  // Half way to the first time that would look like a lock.
  if (readClock() >= OrecLocked / 2)
    fatal("the clock has run out, after 2^62 transactions that wrote");
  parkIdleThreads();
}

namespace tmdb::snapshot {

static const Access *findChangedRead(Thread &T) {
  const Word Snapshot = T.Snapshot;
  const Word LockWord = T.Fast.LockWord;
  for (const Access &Where : readLog(T)) {
    stress::step();
    // A record of this thread's was valid when it was locked.
    const Word Record = loadOrec(orecFor(Where));
    if (Record > Snapshot && Record != LockWord) [[unlikely]]
      return &Where;
  }
  return nullptr;
}

// Nobody can overwrite a visible read without aborting the reader first.

bool isValid(Thread &T) {
  return T.ReadsVisibly ? !isAbortedByOther(T) : !findChangedRead(T);
}

void validate(Thread &T, const Site *Source) {
  if (T.ReadsVisibly)
    return heedVerdict(T, Source);
  if (const Access *Where = findChangedRead(T)) [[unlikely]]
    retry(T, {.Cause = AbortCause::ReadsInvalid,
              .Type = ConflictType::ReadWrite,
              .Where = *Where,
              .Source = Source,
              .Other = ownerOf(loadOrec(orecFor(*Where))),
              .ByValidation = true});
}

static void extend(Thread &T, const Site *Source) {
  const Word Now = readClock();
  if (!stress::isPlanted(stress::Fault::SkipExtensionCheck))
    validate(T, Source);
  stress::step();
  T.Snapshot = Now;
  events::SnapshotExtended(T);
  publishProgress(T, Now);
}

void resolve(Thread &T, Word Record, Access Where, ConflictType IfLocked,
             const Site *Source) {
  assert(Record > T.Fast.Bound && Record != T.Fast.LockWord);
  const Conflict Met = {IfLocked, Where, Source, ownerOf(Record)};
  if (Met.Other)
    return contend(T, Met);
  if (Record > T.Snapshot) {
    if (!Options.Extend && !T.ReadsVisibly)
      giveWay(T, Met);
    extend(T, Source);
  }
  // The attempt now depends on a commit that may not have quiesced yet.
  T.Fast.Bound = T.Snapshot;
}

} // namespace tmdb::snapshot
