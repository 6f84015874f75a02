// The default algorithm's handling of conflicts.
#include "algorithms/Eager.h"

#include "core/Contention.h"
#include "core/Transaction.h"

namespace tmdb::eager {

std::optional<Access> findChangedRead(Thread &T) {
  const Word Snapshot = T.Snapshot;
  const Word LockWord = T.Fast.LockWord;
  for (const Access Where : readLog(T)) {
    // A record of this thread's was no newer than the snapshot when locked.
    const Word Record = loadOrec(orecFor(Where));
    if (Record > Snapshot && Record != LockWord) [[unlikely]]
      return Where;
  }
  return std::nullopt;
}

void validate(Thread &T, const Site *Source) {
  if (const std::optional<Access> Where = findChangedRead(T)) [[unlikely]]
    retry(T, {AbortCause::ReadsInvalid, *Where, Source,
              ownerOf(loadOrec(orecFor(*Where)))});
}

static void extend(Thread &T, const Site *Source) {
  const Word Now = readClock();
  validate(T, Source);
  T.Snapshot = Now;
  publishProgress(T, Now);
}

void resolve(Thread &T, Word Record, Access Where, AbortCause IfLocked,
             const Site *Source) {
  if (Thread *Owner = ownerOf(Record)) {
    if (!outwaitLock(T, Where, *Owner))
      retry(T, {IfLocked, Where, Source, Owner});
    return;
  }
  if (Record > T.Snapshot)
    extend(T, Source);
  // The attempt now depends on a commit that may not have quiesced yet.
  T.Fast.Bound = T.Snapshot;
}

} // namespace tmdb::eager
