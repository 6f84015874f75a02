// Passes each new thread its number.
#include "tools/common/ThreadCreation.h"

#include "support/Interpose.h"
#include "support/System.h"

#include <bit>
#include <threads.h>

namespace tmdb {
namespace {
struct Launch {
  void *(*Function)(void *);
  void *Argument;
  uint32_t Number;
  Atomic<bool> IsTaken;
};
} // namespace

/// Each is taken only until its thread has started.
static Launch Launches[64];

static Launch &takeLaunch() {
  for (;; kernel::yield())
    for (Launch &Each : Launches)
      // Acquire, and release in giveBack: its last thread has read it.
      if (!Each.IsTaken.exchange(true, Acquire))
        return Each;
}

static void giveBack(Launch &Used) { Used.IsTaken.store(false, Release); }

static void *startThread(void *Record) {
  auto &Own = *static_cast<Launch *>(Record);
  const auto Function = Own.Function;
  void *const Argument = Own.Argument;
  setThreadNumber(Own.Number);
  giveBack(Own);
  ThreadStarted();
  // So that the thread's stack shows no frame of the runtime.
  [[clang::musttail]] return Function(Argument);
}

static int createThread(pthread_t *Handle, const pthread_attr_t *Attributes,
                        void *(*Function)(void *), void *Argument) {
  const uint32_t Number = takeThreadNumber();
  BeforeThreadCreation(Number);
  Launch &New = takeLaunch();
  New.Function = Function;
  New.Argument = Argument;
  New.Number = Number;
  const int Error =
      callNext<createThread>(Handle, Attributes, startThread, &New);
  if (Error)
    giveBack(New);
  AfterThreadCreation(Number, Error ? nullptr : Handle);
  return Error;
}

/// An int is returned in the low half of a pointer's register.
static int createC11Thread(thrd_t *Handle, thrd_start_t Function,
                           void *Argument) {
  const int Error = createThread(
      Handle, nullptr, std::bit_cast<void *(*)(void *)>(Function), Argument);
  return !Error ? thrd_success : Error == ENOMEM ? thrd_nomem : thrd_error;
}

void numberThreadsByCreation() {
  threadNumber();
  const Interposer Hooks[] = {hook<createThread>("pthread_create"),
                              hook<createC11Thread>("thrd_create")};
  interpose(Hooks);
}

} // namespace tmdb
