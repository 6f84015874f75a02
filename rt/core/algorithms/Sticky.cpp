// Marks records, and deals with the readers that a writer has displaced.
#include "core/algorithms/Sticky.h"

#include "core/algorithms/Contention.h"
#include <utility>

namespace tmdb {
namespace sticky {

/// Waits until a record is unlocked, and returns its value. The thread has by
/// then caught up with any writer that told it. The record must not be locked
/// by the thread itself.
static Word awaitRecord(Thread &T, Access Where, ConflictType IfLocked,
                        const Site *Source) {
  for (;;) {
    const Word Record = loadOrec(orecFor(Where));
    stress::step();
    // The attempt may have read this record before, and lost its mark since. A
    // new mark or a lock would hide that loss, so catch up first. That is
    // enough, because the writer that wiped the mark told this thread before it
    // released the record.
    if (!stress::isPlanted(stress::Fault::MarkFirst))
      catchUp(T, Source);
    if (!ownerOf(Record))
      return Record;
    contend(T, {IfLocked, Where, Source, ownerOf(Record)});
  }
}

void mark(Thread &T, Access Where, const Site *Source) {
  Atomic<Word> &Orec = orecFor(Where);
  while (!snapshot::isMarked(T, loadOrec(Orec))) {
    const Word Record = awaitRecord(T, Where, ConflictType::ReadWrite, Source);
    stress::step();
    // Sequentially consistent: acquires the last writer's stores, and the next
    // writer's lock finds the mark.
    if (Orec.replace(Record, Record | T.ReaderBit, SeqCst)) {
      T.Displaced |= Record & Unsettled;
      return;
    }
  }
}

/// Calls Visit with each thread that Marks stands for, and with the bit that
/// stands for it. Unsettled stands for every other active thread.
template <typename Visitor>
static void forEachDisplaced(const Thread &T, Word Marks, Visitor Visit) {
  constexpr Word Slots = (Word{1} << ReaderSlots) - 1;
  for (Word Left = Marks & Slots; Left; Left &= Left - 1)
    // Sequentially consistent: see takeSlot.
    if (Thread *Other = SlotHolders[std::countr_zero(Left)].load(SeqCst))
      Visit(*Other, Left & -Left);
  if (Marks & (SlotlessReaders | Unsettled))
    forEachActiveThread([&](Thread &Other) {
      // A relaxed sample of ReaderBit is enough. The thread set it before it
      // joined the list, and the walk orders that. If the thread has since left
      // and joined again, its attempt began after the caller took its locks.
      if (&Other != &T &&
          ((Marks & Unsettled) || Other.ReaderBit.sample() == SlotlessReaders))
        Visit(Other, Marks & Unsettled ? Unsettled : SlotlessReaders);
    });
}

/// Tells the displaced readers that are in an attempt. Displaced then holds
/// only the marks of the threads to wait for. Returns whether there are any.
static bool tell(Thread &T) {
  const Word Marks = std::exchange(T.Displaced, T.Displaced & Unsettled);
  if (!stress::isPlanted(stress::Fault::SkipTelling))
    forEachDisplaced(T, Marks & ~Unsettled, [&](Thread &Other, Word Mark) {
      stress::step();
      if (hasReached(Other, Idle))
        return;
      // Sequentially consistent: see isTold.
      Other.OwnClock.add(1, SeqCst);
      T.Displaced |= Mark;
    });
  return T.Displaced;
}

/// Calls Wait with each thread whose answer is owed, and the time that it must
/// reach.
template <typename Waiter>
static void forEachAnswer(const Thread &T, Word Marks, Waiter Wait) {
  // Sequentially consistent: the time then also covers what any earlier owner
  // of these records told that thread.
  const auto Await = [&](Thread &Other, Word) {
    Wait(Other, Other.OwnClock.load(SeqCst));
  };
  bool AwaitsAll = Marks & Unsettled;
  if (!AwaitsAll)
    forEachDisplaced(T, Marks, [&](Thread &Other, Word Mark) {
      Await(Other, Mark);
      // If that reader is PastChecking, it has committed before this writer,
      // but still waits for readers of its own. This writer may rely on what it
      // did, and so must wait for those too. Sequentially consistent: as in
      // hasReached.
      AwaitsAll |= Other.Published.load(SeqCst) == PastChecking &&
                   !stress::isPlanted(stress::Fault::SkipProxyQuiescence);
    });
  if (AwaitsAll)
    forEachDisplaced(T, Unsettled, Await);
}

/// Spins briefly for the answers, while the records are still locked. Returns
/// whether all of them came.
static bool awaitBriefly(Thread &T) {
  // Those threads may themselves be waiting for this thread's answer.
  publishProgress(T, PastChecking);
  stress::step();
  bool HaveAnswered = true;
  forEachAnswer(T, T.Displaced, [&](const Thread &Other, Word Time) {
    HaveAnswered =
        HaveAnswered &&
        stress::perturb(waitBriefly([&] { return hasReached(Other, Time); }));
  });
  if (HaveAnswered)
    T.Displaced = 0;
  return HaveAnswered || stress::isPlanted(stress::Fault::SkipProxyQuiescence);
}

void awaitAnswers(Thread &T) {
  assert(hasReached(T, PastChecking) &&
         "two threads could wait for each other");
  const Word Marks = std::exchange(T.Displaced, 0);
  if (!stress::isPlanted(stress::Fault::SkipQuiescence))
    forEachAnswer(T, Marks, [&](Thread &Other, Word Time) {
      if (!hasReached(Other, Time))
        waitToReach(T, Other, Time);
    });
  // Relaxed: no other thread changes PastChecking. After a cancel, the thread
  // is idle already.
  if (T.Published.load(Relaxed) == PastChecking)
    publishProgress(T, Idle);
}

} // namespace sticky

using namespace sticky;

Word Sticky::read(Thread &T, Word Address, size_t Size, const Site *Source) {
  const Access Where = makeAccess(Address, Size);
  Atomic<Word> &Orec = orecFor(Address);
  for (;;) {
    mark(T, Where, Source);
    stress::step();
    const Word Value = loadBytes(Address, Size);
    stress::step();
    const Word Record = loadOrec(Orec);
    if (!snapshot::isMarked(T, Record))
      continue;
    // With a shared mark, another thread may have set it, so that `mark` did
    // not look at this record's Unsettled.
    if (T.ReaderBit == SlotlessReaders)
      T.Displaced |= Record & Unsettled;
    // Log the read before catching up, since the answer must vouch for it too.
    logRead(T, Where);
    catchUp(T, Source);
    return Value;
  }
}

/// Locks the record, and logs the old value of Saved bytes. If Saved is 0, the
/// entry serves only to unlock the record later.
static void lockAndLog(Thread &T, Access Where, size_t Saved,
                       ConflictType IfLocked, const Site *Source) {
  makeRoomToUndo(T);
  Atomic<Word> &Orec = orecFor(Where);
  while (loadOrec(Orec) != T.Fast.LockWord) {
    const Word Record = awaitRecord(T, Where, IfLocked, Source);
    if (Thread *Reader = findFavouredReader(T, Record))
      contend(T, {ConflictType::WriteRead, Where, Source, Reader});
    else if (snapshot::tryLock(T, Orec, Record))
      T.Displaced |= Record;
  }
  logOldValue(T, accessAddress(Where), Saved);
  // Another writer may have come and gone just before the lock; see
  // tryLockAtOnce.
  catchUp(T, Source);
}

Word Sticky::readForWrite(Thread &T, Word Address, size_t Size,
                          const Site *Source) {
  const Access Where = makeAccess(Address, Size);
  lockAndLog(T, Where, Size, ConflictType::ReadWrite, Source);
  logRead(T, Where);
  return loadBytes(Address, Size);
}

void Sticky::write(Thread &T, Word Address, Word Value, size_t Size,
                   const Site *Source) {
  lockAndLog(T, makeAccess(Address, Size), Size, ConflictType::WriteWrite,
             Source);
  stress::step();
  storeBytes(Address, Value, Size);
}

void Sticky::lockNow(Thread &T, Word Address) {
  lockAndLog(T, makeAccess(Address, 1), 0, ConflictType::WriteWrite, nullptr);
}

void Sticky::commit(Thread &T) {
  if (undoLog(T).empty())
    return markCommitted(T);
  setState(T, Status::Committing);
  Word Record = recordAfterWriting(T, T.Displaced);
  T.Displaced &= T.ForeignMarks;
  // Tell the readers before checking this attempt's own reads. Otherwise a
  // third thread could overwrite one of those reads just after the check, and a
  // reader could see that later commit before it had heard of this one.
  const bool Waits = tell(T);
  stress::step();
  if (isTold(T) && !stress::isPlanted(stress::Fault::SkipValidation))
    snapshot::validate(T, nullptr);
  markCommitted(T);
  if (Waits && !awaitBriefly(T))
    Record |= Unsettled;
  snapshot::releaseLogged(T, Record);
}

void Sticky::commitAfterAnswers(Thread &T, FunctionRef<void()> Decide) {
  const Word Record = recordAfterWriting(T, T.Displaced);
  T.Displaced &= T.ForeignMarks;
  if (tell(T))
    forEachAnswer(T, T.Displaced, [&](Thread &Other, Word Time) {
      // The other may be asleep until one of these locks is released.
      wakeSleepers(T.Sleepers);
      // The other thread may also be in this loop, waiting for this thread's
      // answer. So keep answering.
      for (; !hasReached(Other, Time); catchUp(T, nullptr)) {
        const WaitNotice Notice(T, {WaitKind::Quiescence, 0, &Other});
        waitUntil(Other.Sleepers,
                  [&] { return hasReached(Other, Time) || isTold(T); });
      }
    });
  catchUp(T, nullptr);
  Decide();
  setState(T, Status::Committed);
  T.Displaced = 0;
  snapshot::releaseLogged(T, Record);
}

// An abort does not put the wiped marks back. A reader may have loaded a value
// that has since been undone, and would accept it if it then found its mark. So
// the displaced readers are told, as at a commit.
void Sticky::abandon(Thread &T) {
  const Word Owed = T.Displaced & Unsettled;
  T.Displaced &= T.ForeignMarks;
  const bool IsUnsettled =
      !stress::isPlanted(stress::Fault::SkipTellingOnAbort) && tell(T);
  snapshot::releaseLogged(T, T.WriterMark | (IsUnsettled ? Unsettled : 0));
  T.Displaced = Owed;
}

} // namespace tmdb
