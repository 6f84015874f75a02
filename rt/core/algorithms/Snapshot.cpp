// Checks and extends an attempt's snapshot.
#include "core/algorithms/Snapshot.h"

#include "core/algorithms/Arbitration.h"
#include "core/algorithms/Contention.h"
#include "core/events/Events.h"
#include "core/state/Transaction.h"
#include "support/Options.h"

namespace tmdb::snapshot {

/// The first read in the log that may have been overwritten, or 0 if there is
/// none.
static Access findChangedRead(const Thread &T) {
  const Word Snapshot = T.Snapshot, LockWord = T.Fast.LockWord;
  const bool IsSticky = T.ReaderBit;
  Access Changed = 0;
  for (const Access Entry : readLog(T)) {
    forEachInRun(Entry, [&](Access Where) {
      stress::step();
      // A record that this attempt has locked was valid at that moment, and
      // nobody else can have changed it since.
      const Word Record = loadOrec(orecFor(Where));
      if ((IsSticky ? !isMarked(T, Record)
                    : Record > Snapshot && Record != LockWord) &&
          !Changed) [[unlikely]]
        Changed = Where;
    });
    if (Changed) [[unlikely]]
      return Changed;
  }
  // Threads with no slot share one mark, which another of them may have set
  // again after a writer wiped it. So once such a thread is told, it must
  // assume that a read has changed. Sequentially consistent: see isTold.
  if (T.ReaderBit == SlotlessReaders && !readLog(T).empty() &&
      T.OwnClock.load(SeqCst) != Snapshot)
    forEachInRun(readLog(T).front(), [&](Access Where) { Changed = Where; });
  return Changed;
}

/// The thread that has locked the record or, with sticky reads, that last wrote
/// it. Null if that is unknown.
static const Thread *findOverwriter(const Thread &T, Access Where) {
  const Word Record = loadOrec(orecFor(Where));
  if (!T.ReaderBit || ownerOf(Record) || isMarked(T, Record))
    return Record == T.Fast.LockWord ? nullptr : ownerOf(Record);
  const Word Writer = (Record & WriterField) >> ReaderSlots;
  // Relaxed: the result only goes into the abort's record.
  return Writer ? SlotHolders[Writer - 1].load(Relaxed) : nullptr;
}

// Nobody can overwrite a visible read without aborting the reader first. So
// with visible reads, the next two functions need only look at the verdict.

bool isValid(Thread &T) {
  return T.ReadsVisibly ? !isAbortedByOther(T) : !findChangedRead(T);
}

void validate(Thread &T, const Site *Source) {
  if (T.ReadsVisibly)
    return heedVerdict(T, Source);
  if (const Access Where = findChangedRead(T)) [[unlikely]]
    retry(T, {.Cause = AbortCause::ReadsInvalid,
              .Type = ConflictType::ReadWrite,
              .Where = Where,
              .Source = Source,
              .Other = findOverwriter(T, Where),
              .ByValidation = true});
}

void extend(Thread &T, const Site *Source) {
  // Acquire: as readClock.
  const Word Now = T.Clock->load(Acquire);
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
