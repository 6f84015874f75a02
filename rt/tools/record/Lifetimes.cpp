// Follows the lives of threads and of the process.
#include "support/Mutex.h"
#include "tools/common/Crash.h"
#include "tools/common/Hooks.h"
#include "tools/common/ThreadCreation.h"
#include "tools/common/ThreadExit.h"
#include "tools/record/Signals.h"

namespace tmdb::record {

/// Threads get their numbers and stacks in the order of their tickets.
static constinit Mutex CreationMutex;
/// In a replay. Acquire and release: glibc has counted the thread out before.
static constinit Atomic<uint32_t> LivingCount{1};

void sleepForEver() {
  for (;;)
    sys::pause();
}

/// Once the first thread has called pthread_exit, glibc has whichever thread
/// ends last call exit. In a replay that must be the same one.
static void awaitOthersIfLast() {
  constexpr uint64_t PatienceMicroseconds = 100'000;
  const auto IsAlone = [] { return LivingCount.load(Acquire) == 1; };
  if (mode() != Mode::Replaying || !endsProcess())
    return;
  awaitEither(IsAlone);
  const uint64_t Start = microsecondsNow();
  pollUntil([&] {
    return IsAlone() || microsecondsNow() - Start > PatienceMicroseconds;
  });
}
using LastDestructor =
    AtThreadExit<awaitOthersIfLast, PTHREAD_DESTRUCTOR_ITERATIONS>;

void endThread() {
  LivingCount.add(-1, Release);
  releaseThreadHeap();
  if (ThreadMode == Mode::Recording) {
    write(Kind::EndThread, {});
    stopWriting();
  } else {
    // A file that is cut short may have the join, but not this.
    if (peek()) {
      await(Kind::EndThread, 0, "ended");
      finish();
    }
    stopReading();
  }
  ThreadMode = Mode::Off;
  endSignals();
}

void beginThread() {
  if (ProcessMode == Mode::Off)
    return;
  ProcessMode == Mode::Replaying ? startReading() : startWriting();
  provideSignalStack();
  LastDestructor::enrol();
  traps::prepareThread();
  ThreadMode = ProcessMode;
  beginSignals();
  if (ThreadMode == Mode::Replaying)
    holdIfOvertaken();
}

void endProcess(int Signal) {
  // The child of posix_spawn shares the thread's memory.
  if (ThreadMode == Mode::Off || sys::getpid() != header().ProcessId)
    return;
  closeAccess();
  if (ThreadMode == Mode::Recording) {
    writeInterruptedCommit();
    warnOfAtomicWaits();
    writeEnd(Signal);
  } else {
    finishIfClaimed();
    const char *What = Signal ? "crashed" : "exited the program";
    if (await(Kind::EndProcess, 0, What).Fields[0] != uint64_t(Signal))
      diverge("%s, but in the recording it ended the program in another way",
              What);
    finish();
  }
  ThreadMode = Mode::Off;
}

void beforeCreation() {
  // A replay keeps its turn meanwhile, so it must not wait for a dlopen.
  lockOutLoader();
  if (ThreadMode == Mode::Recording) {
    CreationMutex.lock();
    // Before the new thread can have an event.
    writeTicket(Kind::CreateThread, {latestThreadNumber() + 1});
  } else {
    // The number is only due once the creations before this one are done.
    if (await(Kind::CreateThread, 0, "created a thread").Fields[0] !=
        latestThreadNumber() + 1)
      diverge("created another thread than it did in the recording");
  }
  LivingCount.add(1, Release);
}

void afterCreation(bool HasFailed) {
  admitLoader();
  if (ThreadMode == Mode::Recording) {
    if (HasFailed)
      addWarning("a thread could not be created");
    CreationMutex.unlock();
  } else {
    if (HasFailed)
      diverge("could not create a thread");
    finish();
  }
}

// The calls of pthread_create depend on the stacks that glibc has in store, so
// they do not trap.

static void beforeHookedCreation(hooks::Call &) {
  if (mode() == Mode::Off)
    return;
  takeSignals();
  beforeCreation();
  setActivity(Activity::InsideLibrary);
}

static void afterHookedCreation(const hooks::Call &, long Error) {
  if (mode() == Mode::Off)
    return;
  // glibc installs one as it creates its first thread.
  static bool HasAdopted;
  if (!std::exchange(HasAdopted, true))
    adoptHandlers();
  setActivity(Activity::Program);
  afterCreation(Error);
}

void listenToLifetimes(Tool Self) {
  ProcessMode = header().IsForReplay ? Mode::Replaying : Mode::Recording;
  LastDestructor::prepare();
  static constinit CrashHandler Ending = {endProcess};
  addCrashHandler(Ending);
  hooks::listen(Self, {hooks::Action::Create}, beforeHookedCreation,
                afterHookedCreation);
  Self.on(ThreadStarted, beginThread);
  // A fork keeps transactions from starting, so it must not come early.
  Self.on(events::ForkComing, [] {
    if (mode() == Mode::Replaying)
      awaitNextDue();
  });
}

} // namespace tmdb::record
