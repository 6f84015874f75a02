// Calls that are no points, but that the scheduler must know of.
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/schedule/Turns.h"

#include <malloc.h>
#include <poll.h>
#include <sys/epoll.h>
#include <sys/select.h>

namespace tmdb::schedule {

static void beforeRelease(void *Block) {
  if (Block && isScheduled()) {
    const Runner &Own = *Self;
    const Visit Inside;
    noteReleased(Own, std::bit_cast<uintptr_t>(Block),
                 malloc_usable_size(Block));
  }
}

/// All forms have at most three arguments, in integer registers.
template <int Form>
static void release(void *Block, size_t Second, size_t Third) {
  beforeRelease(Block);
  callNext<release<Form>>(Block, Second, Third);
}

/// The wait is the kernel's, but if it times out the clock must show that.
template <auto Hook> static int waitInKernel(Deadline Until, auto... Given) {
  const int Ready = callNext<Hook>(Given...);
  if (!Ready && isScheduled() && Until.Time != Never && Until.Time > now())
    advanceClock(Until.Time - now());
  return Ready;
}

static Deadline afterMilliseconds(int Count) {
  return Count < 0 ? Deadline{}
                   : Deadline::afterMicroseconds(Count * uint64_t{1000});
}

static int pollFor(pollfd *Files, nfds_t Count, int Timeout) {
  return waitInKernel<pollFor>(afterMilliseconds(Timeout), Files, Count,
                               Timeout);
}

static int pollExactly(pollfd *Files, nfds_t Count, const timespec *Timeout,
                       const sigset_t *Mask) {
  return waitInKernel<pollExactly>(Deadline::after(Timeout), Files, Count,
                                   Timeout, Mask);
}

static int awaitEvents(int Set, epoll_event *Events, int Most, int Timeout) {
  return waitInKernel<awaitEvents>(afterMilliseconds(Timeout), Set, Events,
                                   Most, Timeout);
}

static int selectFor(int Count, fd_set *Reads, fd_set *Writes, fd_set *Errors,
                     timeval *Timeout) {
  const timespec Length =
      Timeout ? timespec{Timeout->tv_sec, Timeout->tv_usec * 1000} : timespec{};
  return waitInKernel<selectFor>(Deadline::after(Timeout ? &Length : nullptr),
                                 Count, Reads, Writes, Errors, Timeout);
}

void hookOtherCalls(Tool Scheduler) {
  interpose({hook<pollFor>("poll"), hook<pollExactly>("ppoll"),
             hook<awaitEvents>("epoll_wait"), hook<selectFor>("select")});
  // Only the allocator that tells a block's size may be asked. A C++ library's
  // operator delete calls free, but a sanitizer's does not.
  if (areDefinedTogether("free", "malloc_usable_size")) {
    Scheduler.on(hooks::BeforeFree, beforeRelease);
    hooks::interceptFree();
  }
  for (const Interposer &Each :
       {hook<release<1>>("_ZdlPv"), hook<release<2>>("_ZdlPvm"),
        hook<release<3>>("_ZdaPv"), hook<release<4>>("_ZdaPvm")})
    if (areDefinedTogether(Each.Name, "malloc_usable_size"))
      interpose({Each});
}

} // namespace tmdb::schedule
