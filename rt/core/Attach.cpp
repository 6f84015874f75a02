// Attaches and detaches threads. A fork runs as a serial transaction would, and
// its child forgets the other threads.
#include "core/Attach.h"

#include "core/Startup.h"
#include "core/algorithms/Algorithm.h"
#include "core/logs/Logs.h"
#include "core/serial/Solo.h"
#include "core/state/Place.h"
#include "core/threads/Mutexes.h"
#include "support/Report.h"

namespace tmdb {

static pthread_key_t ExitKey;

// A block in a later thread-exit destructor attaches the thread again, which
// also arranges another call of this.
static void detachThread(void *Descriptor) {
  const SignalGuard NoHandlers;
  Thread &T = *static_cast<Thread *>(Descriptor);
  if (T.Depth)
    fatal("a thread exited inside the block at %s",
          Place(T.Outermost.Source).Text);
  park(T);
  const MutexGuard Guard(ThreadsMutex);
  removeThread(T);
  // Only now, since the logs of a listed thread may be read from outside.
  freeLogs(T);
  events::ThreadDetached.tell(ToolsOn, T);
  __tmdb_thread = nullptr;
  decideOnSolo();
}

void attachThread() {
  const OwnCalls Unseen;
  // A handler's block would attach too, and wait for the mutex for ever.
  const SignalGuard NoHandlers;
  if (hasDescriptor())
    return;
  startRuntime();
  prepareForThreads();
  {
    const MutexGuard Guard(ThreadsMutex);
    Thread &T = addThread();
    decideOnSolo();
    if (T.Next && !T.Next->Next)
      endLockingAlone(*T.Next);
    T.Clock = Chosen.IsSticky ? &T.OwnClock : &SharedRecords.Clock;
    OwnErrno = &errno;
    __tmdb_thread = &T.Fast;
  }
  if (pthread_setspecific(ExitKey, &currentThread()))
    fatal("out of memory: cannot register a thread");
}

/// A handler's block would wait for the locks that its own thread's fork holds.
static constinit thread_local sigset_t MaskBeforeFork = {};

static void prepareFork() {
  events::ForkComing();
  blockSignals(MaskBeforeFork);
  if (!hasDescriptor())
    attachThread();
  // A speculative attempt cannot wait for others, which may be waiting for it.
  if (Thread &T = currentThread(); !T.Depth) {
    Serial.lock(T);
    quiesce(T, Idle);
  }
  for (Mutex *Each : AllMutexes)
    Each->lock();
  events::BeforeFork();
}

static void resume(bool InChild) {
  events::AfterFork(InChild);
  for (Mutex *Each : AllMutexes)
    Each->unlock();
  if (!inTransaction())
    Serial.unlock();
  restoreSignals(MaskBeforeFork);
}

static void resumeInChild() {
  Thread &T = currentThread();
  if (forgetOtherThreads(T) && T.Depth && !isSerial(T))
    fatal("a pure function forked inside the block at %s, so the child may "
          "hold other threads' unfinished writes; fork from a relaxed block",
          Place(T.Outermost.Source).Text);
  decideOnSolo();
  Serial.forgetWaiters();
  resume(true);
}

void prepareForThreads() {
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, [] {
    if (pthread_key_create(&ExitKey, detachThread))
      fatal("cannot create a thread-specific key");
    if (pthread_atfork(prepareFork, [] { resume(false); }, resumeInChild))
      fatal("out of memory: cannot register handlers for fork");
  });
}

} // namespace tmdb
