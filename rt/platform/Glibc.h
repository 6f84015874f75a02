// What the runtime knows of glibc beyond its manual.
#ifndef TMDB_RT_PLATFORM_GLIBC_H
#define TMDB_RT_PLATFORM_GLIBC_H

#include "platform/Atomic.h"

#include <pthread.h>
#include <semaphore.h>
#include <stddef.h>
#include <stdint.h>

extern "C" {
extern void *__dso_handle;
int __cxa_thread_atexit_impl(void (*Function)(void *), void *Argument,
                             void *Module);
}

namespace tmdb::glibc {

/// Whether Address is in the calling thread's stack, at or above Here. It may
/// wrongly say yes, but never wrongly says no.
inline bool isInStackAbove(uintptr_t Here, uintptr_t Address) {
  // glibc's record of a thread lies just above its stack. The first thread's is
  // elsewhere, so any higher address counts for that thread.
  const uintptr_t Self = pthread_self();
  return Address >= Here && (Self < Here || Address < Self);
}

/// For the main thread: if it calls exit, Function runs before the handlers of
/// atexit and the destructors of statics.
inline void callFirstAtExit(void (*Function)()) {
  // The destructors of the exiting thread's own variables come first.
  __cxa_thread_atexit_impl(
      [](void *Given) { reinterpret_cast<void (*)()>(Given)(); },
      reinterpret_cast<void *>(Function), &__dso_handle);
}

// The layouts of glibc's locks and other synchronization objects.

inline int typeOf(const pthread_mutex_t &Mutex) {
  return Mutex.__data.__kind & 3;
}
/// How often its owner has locked it.
inline unsigned depthOf(const pthread_mutex_t &Mutex) {
  return typeOf(Mutex) == PTHREAD_MUTEX_RECURSIVE ? Mutex.__data.__count : 1;
}
inline bool isRobust(const pthread_mutex_t &Mutex) {
  return Mutex.__data.__kind & 16;
}
/// The kernel's ID of the thread that holds the lock exclusively, or 0.
inline int ownerOf(const pthread_mutex_t &Mutex) {
  return Mutex.__data.__owner;
}
inline constexpr size_t OwnerInMutex =
    offsetof(pthread_mutex_t, __data.__owner);
inline int ownerOf(const pthread_rwlock_t &Lock) {
  return Lock.__data.__cur_writer;
}
inline uint32_t readersOf(const pthread_rwlock_t &Lock) {
  constexpr unsigned WritePhase = 1, ReaderShift = 3;
  // During a write phase, the count is of readers who wait.
  const unsigned Bits = Lock.__data.__readers;
  return Bits & WritePhase ? 0 : Bits >> ReaderShift;
}
/// Whether a writer that waits keeps new readers out.
inline bool prefersWriters(const pthread_rwlock_t &Lock) {
  return Lock.__data.__flags == PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP;
}
/// Given a lock's first word: whether it is a robust mutex that the exit of
/// that thread releases, or has released.
inline bool passesOnAtExit(int Word, int Thread) {
  constexpr int OwnerDied = 1 << 30;
  return (Word & OwnerDied) || Word == Thread;
}

/// The offset, in a mutex and in a reader-writer lock, of a word that
/// initialization sets to zero and glibc does not use otherwise. That does not
/// hold for a lock that is robust or shared between processes; see
/// hasSpareWord.
inline constexpr size_t SpareInMutex =
                            offsetof(pthread_mutex_t, __data.__list.__next),
                        SpareInReaderWriter =
                            offsetof(pthread_rwlock_t, __data.__pad2);
inline bool hasSpareWord(const pthread_mutex_t &Mutex) {
  constexpr int ProcessShared = 128;
  return !isRobust(Mutex) && !(Mutex.__data.__kind & ProcessShared);
}
inline bool hasSpareWord(const pthread_rwlock_t &Lock) {
  return !Lock.__data.__shared;
}

/// Finds the fields that the next three functions read, in the glibc that is
/// running. Version 2.41 moved those of a condition variable. Returns false if
/// it cannot find them.
bool findMovableFields();
clockid_t clockOf(const pthread_cond_t &Condition);
bool hasWaiters(const pthread_cond_t &Condition);
uint32_t partiesOf(const pthread_barrier_t &Barrier);

/// A semaphore's value is the low half of its first word. Relaxed: this is only
/// a hint, and a caller still has to take the semaphore with a call that may
/// fail.
inline uint32_t valueOf(const sem_t &Semaphore) {
  return reinterpret_cast<const Atomic<uint32_t> &>(Semaphore).load(Relaxed);
}
// Acquire, in both: as pthread_once does.
inline bool isRunning(const pthread_once_t &Once) {
  return atomically(Once).load(Acquire) & 1;
}
inline constexpr pthread_once_t OnceIsDone = 2;
inline bool isDone(const pthread_once_t &Once) {
  return atomically(Once).load(Acquire) & OnceIsDone;
}

} // namespace tmdb::glibc

#endif
