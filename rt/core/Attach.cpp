// Attaches and detaches threads, and handles fork. A fork takes the serial lock
// as a serial transaction would, so the child inherits no unfinished attempt.
// The child then forgets the other threads.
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

// Runs as a thread exits. If a later thread-exit destructor runs a block, that
// attaches the thread again, which also arranges another call of this function.
static void detachThread(void *Descriptor) {
  const SignalGuard NoHandlers;
  Thread &T = *static_cast<Thread *>(Descriptor);
  if (T.Depth)
    fatal("a thread exited inside the block at %s",
          Place(T.Outermost.Source).Text);
  park(T);
  const MutexGuard Guard(ThreadsMutex);
  removeThread(T);
  // Free the logs only now, since another process may read the logs of any
  // thread on the list.
  freeLogs(T);
  events::ThreadDetached.tell(ToolsOn, T);
  __tmdb_thread = nullptr;
  decideOnSolo();
}

void attachThread() {
  const OwnCalls Unseen;
  // A block in a signal handler would also try to attach, and would wait for
  // ever for the mutex that this thread holds.
  const SignalGuard NoHandlers;
  if (hasDescriptor())
    return;
  startRuntime();
  prepareForThreads();
  {
    const MutexGuard Guard(ThreadsMutex);
    Thread &T = addThread();
    decideOnSolo();
    // If this is the second thread, the first may still believe that it is
    // alone.
    if (T.Next && !T.Next->Next)
      endLockingAlone(*T.Next);
    T.Clock = Chosen.IsSticky ? &T.OwnClock : &SharedRecords.Clock;
    OwnErrno = &errno;
    __tmdb_thread = &T.Fast;
  }
  if (pthread_setspecific(ExitKey, &currentThread()))
    fatal("out of memory: cannot register a thread");
}

/// Signals are blocked during a fork, since a block in a handler would wait for
/// the locks that its own thread holds. This is the mask to restore.
static constinit thread_local sigset_t MaskBeforeFork = {};

static void prepareFork() {
  events::ForkComing();
  blockSignals(MaskBeforeFork);
  if (!hasDescriptor())
    attachThread();
  // Inside a transaction, do not take the serial lock. A serial transaction has
  // it already, and a speculative one must not wait for other threads, which
  // may be waiting for it.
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
