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

/// Whether Address is in the caller's stack, above Here. It may say yes
/// wrongly.
inline bool isInStackAbove(uintptr_t Here, uintptr_t Address) {
  // A thread's own record lies above its stack, except for the first thread.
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

// The layouts of its locks and the like.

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
/// The kernel's number for the thread that holds it alone, or 0.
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
/// From a lock's first word: whether it is robust and that thread's exit frees
/// it.
inline bool passesOnAtExit(int Word, int Thread) {
  constexpr int OwnerDied = 1 << 30;
  return (Word & OwnerDied) || Word == Thread;
}

/// Where each has a word that its construction zeroes and nothing else uses,
/// unless it is robust or another process shares it.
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

/// Finds the fields that the next three read, in the glibc that runs: 2.41
/// moved a condition's. False if their layouts are unknown.
bool findMovableFields();
clockid_t clockOf(const pthread_cond_t &Condition);
bool hasWaiters(const pthread_cond_t &Condition);
uint32_t partiesOf(const pthread_barrier_t &Barrier);

/// The low half of its first word. Relaxed: only a try takes it.
inline uint32_t valueOf(const sem_t &Semaphore) {
  return reinterpret_cast<const Atomic<uint32_t> &>(Semaphore).load(Relaxed);
}
// Acquire, in both: as pthread_once does.
inline bool isRunning(const pthread_once_t &Once) {
  return atomically(Once).load(Acquire) & 1;
}
inline bool isDone(const pthread_once_t &Once) {
  return atomically(Once).load(Acquire) & 2;
}

} // namespace tmdb::glibc

#endif
