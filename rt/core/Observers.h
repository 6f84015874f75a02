// How tools hear of transactions. While there is one, transactions take the
// general path, and none runs solo; without any, they cost nothing.
#ifndef TMDB_RT_CORE_OBSERVERS_H
#define TMDB_RT_CORE_OBSERVERS_H

#include "core/Threads.h"

#include <pthread.h>

namespace tmdb {

class Watch;

/// One that is added while transactions run may miss the start of an attempt.
class Observer {
public:
  /// The thread may now have to wait for serial mode, or for others to leave
  /// it.
  virtual void beforeAttempt(Thread &, RunMode) {}
  virtual void attemptStarted(Thread &) {}
  /// It has committed or been rolled back, but serial mode still waits for it.
  virtual void attemptEnding(Thread &) {}
  /// Its logs are intact, and it is in nobody's way.
  virtual void attemptAborted(Thread &) {}

  /// Only after beforeAttempt has set the thread's ShowsReads or ShowsWrites.
  virtual void beforeAccess(Thread &, TraceKind, Access, const Site *) {}

  /// The same, once the access has succeeded.
  virtual void afterAccess(Thread &, TraceKind, Access, Word /*Value*/,
                           const Site *) {}
  /// Before a library function locks a word that it will use without barriers.
  virtual void beforeLocking(Thread &, Word /*Address*/) {}
  /// Before other threads can see the new one.
  virtual void snapshotExtended(Thread &) {}
  /// Before a nested block alone is rolled back.
  virtual void beforeNestedCancel(Thread &, const Scope &) {}
  /// Before a commit, a write-back or a rollback, on the general path.
  virtual void beforeStep(Thread &) {}

  /// Around each wait for another transaction, and each back-off.
  virtual void beforeWait(Thread &, const WaitRecord &) {}
  virtual void afterWait(Thread &) {}

  /// Around the sleep of tmdb_retry. The first may do the waiting itself.
  virtual void beforeRetrySleep(Thread &, const Watch &) {}
  virtual void afterRetrySleep(Thread &) {}

  /// Only after numberThreadsByCreation. The creator hears of the first two.
  virtual void beforeThreadCreation(uint32_t /*Number*/) {}
  /// Handle is null if it failed.
  virtual void afterThreadCreation(uint32_t /*Number*/,
                                   const pthread_t * /*Handle*/) {}
  virtual void threadStarted() {}

  /// No other thread is in a transaction.
  virtual void beforeFork() {}
  virtual void afterFork(bool /*InChild*/) {}

  /// Returns a status to exit with in place of the program's, or 0.
  virtual int programEnding() { return 0; }

  /// Only the profiler, which must not change how transactions run.
  bool KeepsShortcuts = false;
  Observer *Next = nullptr;

protected:
  ~Observer() = default;
};

inline constinit Observer *Observers = nullptr;

/// It stays until the process ends.
void addObserver(Observer &New);

inline Observer *firstObserver() {
  // Acquire: it was set up before it was listed.
  return __atomic_load_n(&Observers, __ATOMIC_ACQUIRE);
}

template <auto Event, typename... Arguments> void notify(Arguments &&...Given) {
  for (Observer *Each = firstObserver(); Each; Each = Each->Next)
    (Each->*Event)(Given...);
}

/// Tells a debugger and the observers what the thread is waiting for.
class WaitNotice {
public:
  WaitNotice(Thread &T, const WaitRecord &Record) : T(T) {
    T.Waiting = Record;
    notify<&Observer::beforeWait>(T, Record);
  }
  WaitNotice(const WaitNotice &) = delete;
  WaitNotice &operator=(const WaitNotice &) = delete;
  ~WaitNotice() { end(T); }

  static void end(Thread &T) {
    notify<&Observer::afterWait>(T);
    T.Waiting.Kind = WaitKind::None;
  }

private:
  Thread &T;
};

} // namespace tmdb

#endif
