// Follows the lives of threads and of the process.
#include "core/Seam.h"
#include "support/Interpose.h"
#include "support/Mutex.h"
#include "tools/common/Crash.h"
#include "tools/common/ThreadCreation.h"
#include "tools/common/ThreadExit.h"
#include "tools/record/Record.h"
#include "tools/record/Streams.h"

#include <sys/syscall.h>

namespace tmdb::record {

/// Off in the child of a fork.
static Mode ProcessMode;
/// Threads get their numbers and stacks in the order of their tickets.
static constinit Mutex CreationMutex;

void sleepForEver() {
  for (;;)
    systemCall(SYS_pause);
}

static void endThread() {
  if (ThreadMode == Mode::Off)
    return;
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
}

void beginThread() {
  if (ProcessMode == Mode::Off)
    return;
  ProcessMode == Mode::Replaying ? startReading() : startWriting();
  provideSignalStack();
  AtThreadExit<endThread>::enrol();
  ThreadMode = ProcessMode;
}

static void endProcess(int Signal) {
  // The child of a vfork shares the thread's memory.
  if (ThreadMode == Mode::Off || systemCall(SYS_getpid) != header().ProcessId)
    return;
  afterAccess();
  if (ThreadMode == Mode::Recording) {
    writeInterruptedCommit();
    writeEnd(Signal);
  } else {
    dropTurn();
    const char *What = Signal ? "crashed" : "exited the program";
    if (await(Kind::EndProcess, 0, What).Fields[0] != uint64_t(Signal))
      diverge("%s, but in the recording it ended the program in another way",
              What);
    finish();
  }
  ThreadMode = Mode::Off;
}

template <int Form> static void exitAtOnce(int Status) {
  endProcess(0);
  callNext<exitAtOnce<Form>>(Status);
}

template <bool IsC11>
static int createThread(uintptr_t First, uintptr_t Second, uintptr_t Third,
                        uintptr_t Fourth) {
  const auto Create = [&] {
    const OwnCalls Unrecorded;
    return callNext<createThread<IsC11>>(First, Second, Third, Fourth);
  };
  if (mode() == Mode::Off)
    return Create();
  if (mode() == Mode::Recording) {
    const MutexGuard Guard(CreationMutex);
    // Before the new thread can have an event.
    writeTicket(Kind::CreateThread, {latestThreadNumber() + 1});
    const int Error = Create();
    if (Error)
      noteFlaw("a thread could not be created");
    return Error;
  }
  await(Kind::CreateThread, latestThreadNumber() + 1, "created a thread");
  const int Error = Create();
  if (Error)
    diverge("could not create a thread");
  finish();
  return 0;
}

static void afterFork(bool InChild) {
  if (!InChild)
    return;
  if (ProcessMode == Mode::Replaying)
    control::giveUp();
  ProcessMode = ThreadMode = Mode::Off;
}

bool hookLives() {
  numberThreadsByCreation();
  const Interposer Hooks[] = {
      hook<createThread<false>>("pthread_create"),
      hook<createThread<true>>("thrd_create"), hook<exitAtOnce<0>>("_exit"),
      hook<exitAtOnce<1>>("_Exit"), hook<exitAtOnce<2>>("quick_exit")};
  return interpose(Hooks);
}

void listenToLives(Tool Self) {
  ProcessMode = header().IsForReplay ? Mode::Replaying : Mode::Recording;
  AtThreadExit<endThread>::prepare();
  static constinit CrashHandler Ending = {endProcess};
  addCrashHandler(Ending);
  Self.on(ThreadStarted, beginThread);
  Self.on(events::AfterFork, afterFork);
  Self.on(events::ProgramEnding, [](int &) { endProcess(0); });
}

} // namespace tmdb::record
