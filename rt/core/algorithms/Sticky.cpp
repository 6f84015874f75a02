// Marks records, and deals with the readers that a writer has displaced.
#include "core/algorithms/Sticky.h"

#include "core/algorithms/Contention.h"
#include <utility>

namespace tmdb {
namespace sticky {

/// For a record that is not the thread's own: returns it once it is unlocked,
/// and the thread has caught up with whoever released it.
static Word awaitRecord(Thread &T, Access Where, ConflictType IfLocked,
                        const Site *Source) {
  for (;;) {
    const Word Record = loadOrec(orecFor(Where));
    stress::step();
    // If the attempt has read this record before, a new mark or a lock would
    // hide that the old mark was wiped. Whoever wiped it told before releasing
    // it.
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

/// Visit gets each thread, and the mark or Unsettled for which it is there.
template <typename Visitor>
static void forEachDisplaced(const Thread &T, Word Marks, Visitor Visit) {
  constexpr Word Slots = (Word{1} << ReaderSlots) - 1;
  for (Word Left = Marks & Slots; Left; Left &= Left - 1)
    // Sequentially consistent: see takeSlot.
    if (Thread *Other = SlotHolders[std::countr_zero(Left)].load(SeqCst))
      Visit(*Other, Left & -Left);
  if (Marks & (SlotlessReaders | Unsettled))
    forEachActiveThread([&](Thread &Other) {
      // The walk orders the sample, unless the thread has joined the list
      // again, and so has begun after the caller's locks.
      if (&Other != &T &&
          ((Marks & Unsettled) || Other.ReaderBit.sample() == SlotlessReaders))
        Visit(Other, Marks & Unsettled ? Unsettled : SlotlessReaders);
    });
}

/// Leaves in Displaced only whom to wait for. Returns whether there are any.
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
  // Sequentially consistent: it covers what any earlier owner of a record told.
  const auto Await = [&](Thread &Other, Word) {
    Wait(Other, Other.OwnClock.load(SeqCst));
  };
  bool AwaitsAll = Marks & Unsettled;
  if (!AwaitsAll)
    forEachDisplaced(T, Marks, [&](Thread &Other, Word Mark) {
      Await(Other, Mark);
      // That reader has committed before this writer, which may therefore rely
      // on what it did, but is still waiting for readers of its own.
      // Sequentially consistent: as in hasReached.
      AwaitsAll |= Other.Published.load(SeqCst) == PastChecking &&
                   !stress::isPlanted(stress::Fault::SkipProxyQuiescence);
    });
  if (AwaitsAll)
    forEachDisplaced(T, Unsettled, Await);
}

/// Returns whether all have answered in a moment.
static bool awaitBriefly(Thread &T) {
  // They may be waiting for this thread's answer in turn.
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
  // Relaxed: nobody else changes that value. After a cancel, it is idle
  // already.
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
    // Another thread may have set the mark that this one shares.
    if (T.ReaderBit == SlotlessReaders)
      T.Displaced |= Record & Unsettled;
    // First the log, since the answer must vouch for this read too.
    logRead(T, Where);
    catchUp(T, Source);
    return Value;
  }
}

/// With no bytes to save, the entry only names the lock.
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
  // See tryLockAtOnce.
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
  // Telling comes first. Otherwise a third thread could overwrite what this one
  // has read, and show that to a reader who has not heard of this commit.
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
      // It may also be waiting here for this thread's answer.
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

// The marks cannot come back, or a reader could miss that it has loaded a value
// that was since undone. So their readers are told as at a commit.
void Sticky::abandon(Thread &T) {
  const Word Owed = T.Displaced & Unsettled;
  T.Displaced &= T.ForeignMarks;
  const bool IsUnsettled =
      !stress::isPlanted(stress::Fault::SkipTellingOnAbort) && tell(T);
  snapshot::releaseLogged(T, T.WriterMark | (IsUnsettled ? Unsettled : 0));
  T.Displaced = Owed;
}

} // namespace tmdb
