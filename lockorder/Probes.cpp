// The probes that tell of names, callers and lifetimes.
#include "core/Seam.h"
#include "lockorder/Locks.h"
#include "lockorder/Operations.h"

#include <iterator>
#include <utility>

using namespace tmdb;
using namespace tmdb::lockorder;

void __tmdb_lock_mention(const void *Object, const Site *Site, int64_t Index) {
  if (!isWatching())
    return;
  ThreadState &T = self();
  T.Mentions[T.MentionCount++ % std::size(T.Mentions)] = {addressOf(Object),
                                                          Site, Index};
}

const Site *__tmdb_lock_set_caller(const Site *Site) {
  if (!isWatching())
    return nullptr;
  ThreadState &T = self();
  T.WaitedInCall = nullptr;
  return std::exchange(T.Caller, Site);
}

void __tmdb_lock_forget(const void *Begin, size_t Size) {
  if (isWatching())
    forgetLocks(addressOf(Begin), Size);
}

void __tmdb_lock_forget_block(void *Block) {
  if (isWatching())
    forgetLocksInBlock(Block);
}
