// Follows the lives of threads and of the process.
#include "core/Seam.h"
#include "platform/SystemCalls.h"
#include "support/Interpose.h"
#include "support/Mutex.h"
#include "tools/common/Crash.h"
#include "tools/common/Hooks.h"
#include "tools/common/ThreadExit.h"
#include "tools/record/Streams.h"

namespace tmdb::record {

/// Off in the child of a fork.
static Mode ProcessMode;
/// Threads get their numbers and stacks in the order of their tickets.
static constinit Mutex CreationMutex;

void sleepForEver() {
  for (;;)
    sys::pause();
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
  if (ThreadMode == Mode::Off || sys::getpid() != header().ProcessId)
    return;
  closeAccess();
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

static void beforeCreation(hooks::Call &) {
  if (mode() == Mode::Recording) {
    CreationMutex.lock();
    // Before the new thread can have an event.
    writeTicket(Kind::CreateThread, {latestThreadNumber() + 1});
  } else if (mode() == Mode::Replaying) {
    await(Kind::CreateThread, latestThreadNumber() + 1, "created a thread");
  }
}

static void afterCreation(const hooks::Call &, long Error) {
  if (mode() == Mode::Recording) {
    if (Error)
      noteFlaw("a thread could not be created");
    CreationMutex.unlock();
  } else if (mode() == Mode::Replaying) {
    if (Error)
      diverge("could not create a thread");
    finish();
  }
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
  return interpose({hook<exitAtOnce<0>>("_exit"), hook<exitAtOnce<1>>("_Exit"),
                    hook<exitAtOnce<2>>("quick_exit")});
}

void listenToLives(Tool Self) {
  ProcessMode = header().IsForReplay ? Mode::Replaying : Mode::Recording;
  AtThreadExit<endThread>::prepare();
  static constinit CrashHandler Ending = {endProcess};
  addCrashHandler(Ending);
  hooks::listen(Self, {hooks::Action::Create}, beforeCreation, afterCreation);
  Self.on(ThreadStarted, beginThread);
  Self.on(events::AfterFork, afterFork);
  Self.on(events::ProgramEnding, [](int &) { endProcess(0); });
}

} // namespace tmdb::record
