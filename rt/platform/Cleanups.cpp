// The rarer changes to glibc's record of a thread's clean-ups.
#include "platform/Cleanups.h"

#include <bit>

#pragma GCC visibility push(default)
extern "C" {
// glibc exports these, but no longer declares them.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
void _pthread_cleanup_push(tmdb::Cleanup *, void (*)(void *), void *);
void _pthread_cleanup_pop(tmdb::Cleanup *, int Execute);
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
}
#pragma GCC visibility pop

namespace tmdb {

void Cleanups::takeBackExit(int EarlierFlags) {
  constexpr int Changed = CancelDisabled | CancelAsynchronous | ThreadExiting;
  // Relaxed: other threads change only the other bits.
  Flags.setBits(Changed, EarlierFlags & Changed, Relaxed);
}

void Cleanups::dropBelow(uintptr_t Limit) {
  const auto Here = std::bit_cast<uintptr_t>(__builtin_frame_address(0));
  const auto IsDropped = [&](const void *Entry) {
    return Entry && std::bit_cast<uintptr_t>(Entry) - Here < Limit - Here;
  };
  while (IsDropped(Newest))
    Newest = Newest->__prev;
  while (IsDropped(NewestHandler))
    __pthread_unregister_cancel(NewestHandler);
}

bool areCleanupsInPlace() {
  findCleanups();
  const Cleanups &Own = ownCleanups();
  Cleanup Probe;
  int State = 0;
  _pthread_cleanup_push(&Probe, [](void *) {}, nullptr);
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &State);
  const bool IsKnown = Own.Newest == &Probe && (Own.flags() & CancelDisabled);
  pthread_setcancelstate(State, nullptr);
  _pthread_cleanup_pop(&Probe, 0);
  return IsKnown;
}

} // namespace tmdb
