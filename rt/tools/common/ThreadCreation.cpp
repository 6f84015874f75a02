// Replaces pthread_create, so that each new thread starts in startThread, which
// sets the thread's number and then jumps to the program's function.
#include "tools/common/ThreadCreation.h"

#include "support/System.h"
#include "tools/common/Hooks.h"

namespace tmdb {
namespace {
/// What the creator hands to a new thread.
struct Launch {
  void *(*Function)(void *);
  void *Argument;
  uint32_t Number;
  Atomic<bool> IsTaken;
};
} // namespace

/// A fixed pool, which avoids the heap. An entry is in use only until its
/// thread has started, so a creator that finds none free does not wait long.
static Launch Launches[64];

static Launch &takeLaunch() {
  for (;; kernel::yield())
    for (Launch &Each : Launches)
      // Acquire, with the release in giveBack: the entry's previous thread has
      // finished reading it.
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
  // A tail call, so that the thread's stack shows no frame of the runtime.
  [[clang::musttail]] return Function(Argument);
}

static long createThread(const hooks::Call &Made) {
  const OwnCalls Unrecorded;
  const uint32_t Number = takeThreadNumber();
  BeforeThreadCreation(Number);
  Launch &New = takeLaunch();
  New.Function = Made.pointer<void *(void *)>(2);
  New.Argument = Made.pointer<void>(3);
  New.Number = Number;
  hooks::Call Numbered = Made;
  Numbered.Words[2] = std::bit_cast<uintptr_t>(&startThread);
  Numbered.Words[3] = addressOf(&New);
  const long Error = Numbered.perform();
  if (Error)
    giveBack(New);
  AfterThreadCreation(Number, Error ? nullptr : Made.pointer<pthread_t>());
  return Error;
}

void numberThreadsByCreation() {
  threadNumber();
  hooks::replace({hooks::Action::Create}, createThread);
}

} // namespace tmdb
