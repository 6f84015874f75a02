// Records and replays the creation and the end of threads, and the end of the
// process.
#include "support/Mutex.h"
#include "tools/common/Crash.h"
#include "tools/common/Hooks.h"
#include "tools/common/ThreadCreation.h"
#include "tools/common/ThreadExit.h"
#include "tools/record/Signals.h"

namespace tmdb::record {

/// Threads get their numbers and stacks in the order of their tickets.
static constinit Mutex CreationMutex;
/// How many threads have not yet ended. Only a replay reads it. Acquire and
/// release: a thread that sees another's end also sees that glibc has stopped
/// counting that thread.
static constinit Atomic<uint32_t> LivingCount{1};

void sleepForEver() {
  for (;;)
    sys::pause();
}

/// Once the main thread has called pthread_exit, glibc makes whichever thread
/// ends last call exit. In a replay that must be the same thread, so it waits
/// here for the others to end.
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
    // A file that is cut short may have another thread's join of this one, but
    // lack this thread's own end.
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
  // The child of posix_spawn shares the thread's memory, and so its ThreadMode.
  // Only the process ID tells it apart.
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
  // A replay keeps the event below claimed until the thread exists, so
  // pthread_create must not then have to wait for a dlopen.
  lockOutLoader();
  if (ThreadMode == Mode::Recording) {
    CreationMutex.lock();
    // The ticket comes before the creation, and so before every event of the
    // new thread.
    writeTicket(Kind::CreateThread, {latestThreadNumber() + 1});
  } else {
    // latestThreadNumber must be read after await, since only then are all
    // earlier creations done.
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

// The system calls that pthread_create makes depend on which stacks glibc has
// cached, and so on timing. Therefore they do not trap.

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
  // glibc installs a signal handler of its own when it creates its first
  // thread.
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
  // A fork keeps transactions from starting. If it began before it is due, it
  // would block earlier events.
  Self.on(events::ForkComing, [] {
    if (mode() == Mode::Replaying)
      awaitNextDue();
  });
}

} // namespace tmdb::record
