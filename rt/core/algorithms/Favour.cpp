// The favour lapses by itself when its thread begins another transaction, so
// that no commit has to spend time on giving it up.
#include "core/algorithms/Favour.h"

#include "core/threads/Quiescence.h"

#include <bit>

namespace tmdb::sticky {

static Thread *holderOf(Word Mark) {
  return Mark ? SlotHolders[std::countr_zero(Mark)].load(Relaxed) : nullptr;
}

static bool hasLapsed(const Thread &Holder) {
  return Holder.Begun.sample() != Holder.BegunWhenFavoured.sample();
}

bool isFavoured(const Thread &Other) {
  return holderOf(FavouredMark.load(Relaxed)) == &Other && !hasLapsed(Other) &&
         !hasReached(Other, PastChecking);
}

bool tryToTakeFavour(Thread &T) {
  const Word Mark = FavouredMark.load(Relaxed);
  if (const Thread *Holder = holderOf(Mark);
      !T.WriterMark || (Holder && isFavoured(*Holder)))
    return false;
  T.BegunWhenFavoured = T.Begun;
  return FavouredMark.replace(Mark, T.ReaderBit, Relaxed);
}

Thread *findFavouredReader(const Thread &T, Word Record) {
  const Word Mark = FavouredMark.load(Relaxed) & Record;
  if (!Mark)
    return nullptr;
  Thread *Holder = holderOf(Mark);
  if (Holder && !hasLapsed(*Holder))
    return Holder != &T && isFavoured(*Holder) ? Holder : nullptr;
  // The favour has lapsed. Clear it, so that later writers can lock at once.
  FavouredMark.replace(Mark, 0, Relaxed);
  return nullptr;
}

} // namespace tmdb::sticky
