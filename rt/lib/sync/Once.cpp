// pthread_once and call_once. The initializer is part of the transaction. Other
// threads find the flag in use until the commit, and a rollback clears it.
#include "core/state/Place.h"
#include "lib/Clones.h"
#include "lib/sync/Deferral.h"
#include "support/OnceFlags.h"
#include "support/Sanitizers.h"

#include <pthread.h>
#include <sched.h>
#include <setjmp.h>

using namespace tmdb;

namespace {

using Initializer = void (*)(void *);
using LibcxxCallOnce = void (*)(void *Flag, void *Argument, Initializer);

/// A flag that the transaction has marked as in use.
struct ClaimedFlag {
  void *Flag;
  /// libc++'s __call_once, or null if the flag is the C library's.
  LibcxxCallOnce Library;
  /// The initializer has returned. A nested cancel restores this field, and it
  /// stays false if the initializer throws.
  bool IsDone = false;

  size_t size() const {
    return Library ? sizeof(unsigned long) : sizeof(pthread_once_t);
  }
  // Acquire, with the release in giveBack: as in the libraries, a thread that
  // finds the flag complete sees what the initializer wrote.
  bool isComplete() const {
    const bool Is =
        Library ? static_cast<Atomic<unsigned long> *>(Flag)->load(Acquire) ==
                      once::LibcxxDone
                : once::isDone(*static_cast<pthread_once_t *>(Flag));
    announceAcquire(Flag);
    return Is;
  }
  bool tryToTake() const;
  void giveBack(bool AsDone) const;
};

/// The value that marks a flag as in use. In glibc it depends on the number of
/// forks so far, so this runs an initializer that reads its own flag.
uint32_t inUseValue() {
  static constinit thread_local pthread_once_t Sample, Seen;
  Sample = PTHREAD_ONCE_INIT;
  pthread_once(&Sample, [] { Seen = Sample; });
  return Seen;
}

/// Marks a flag of libc++ as in use, and returns false if it is complete
/// instead. Only the library can mark the flag, under a mutex of its own. So
/// this passes it an initializer that jumps straight back. The library holds no
/// lock while it calls an initializer, so the jump is safe.
[[gnu::noinline]] bool takeLibcxxFlag(LibcxxCallOnce Library, void *Flag) {
  jmp_buf Back;
  if (_setjmp(Back))
    return true;
  Library(Flag, &Back,
          [](void *To) { _longjmp(*static_cast<jmp_buf *>(To), 1); });
  return false;
}

// Relaxed, in both loads: they only decide whether to try, and the caller looks
// again after a failure.
bool ClaimedFlag::tryToTake() const {
  if (Library)
    return static_cast<Atomic<unsigned long> *>(Flag)->load(Relaxed) ==
               once::LibcxxUnset &&
           takeLibcxxFlag(Library, Flag);
  Futex &State = *static_cast<Futex *>(Flag);
  const uint32_t InUse = inUseValue(), Done = once::doneValue(),
                 Seen = State.load(Relaxed);
  // Any other value was left by a thread that was in the initializer at a fork,
  // and does not exist in this process.
  const bool IsOrphaned =
      !hasThreadSanitizer() && Seen != InUse && Seen != Done;
  return (!Seen || IsOrphaned) && State.replace(Seen, InUse, Acquire);
}

void ClaimedFlag::giveBack(bool AsDone) const {
  announceRelease(Flag);
  if (!Library) {
    static_cast<Futex *>(Flag)->store(AsDone ? once::doneValue() : 0, Release);
    kernel::wake(*static_cast<Futex *>(Flag));
    return;
  }
  static_cast<Atomic<unsigned long> *>(Flag)->store(
      AsDone ? once::LibcxxDone : once::LibcxxUnset, Release);
  // Wake the waiters by running an empty initializer. In libc++, the end of any
  // call wakes the waiters for all flags.
  unsigned long Spare = once::LibcxxUnset;
  Library(&Spare, nullptr, [](void *) {});
}

template <bool IsFinal> void finish(const Action &Entry) {
  ClaimedFlag *Own = std::bit_cast<ClaimedFlag *>(Entry.Details[0]);
  // The block may have gone on to reuse the flag's memory.
  if (!IsFinal || !hasPlainWrite(currentThread(), Own->Flag, Own->size()))
    Own->giveBack(IsFinal && Own->IsDone);
  free(Own);
}

void prepare(Thread &T, bool Commits);
constexpr Participant Initializers = {Stage::Initializers, prepare,
                                      finish<true>};

/// Deals with an initializer that is still running when the transaction becomes
/// irrevocable. It must run again inside the library's own call, since only the
/// library could clear the flag if it throws afterwards.
void prepare(Thread &T, bool Commits) {
  forEachRecord<ClaimedFlag>(T, Initializers, [&](const ClaimedFlag &Each) {
    if (Commits || Each.IsDone)
      return;
    if (isIrrevocable(T))
      fatal("an initializer of call_once does something that cannot be undone, "
            "in a block that may be cancelled inside the block at %s",
            Place(T.Outermost.Source).Text);
    retryWithoutDeferring(T, reasons::Initializer);
  });
}

/// Returns false if the caller must call the library's own function instead.
bool runOnce(const ClaimedFlag &Wanted, FunctionRef<void()> Initialize) {
  Thread &T = currentThread();
  if (!canUndo(T))
    return false;
  if (Chosen.BuffersWrites)
    becomeSerial();
  // The read conflicts with a block that is setting the flag.
  readWithinWord<ReadPurpose::Synchronization>(Wanted.Flag, Wanted.size());
  if (Wanted.isComplete())
    return true;
  if (mustNotDefer(T)) {
    stopDeferring(reasons::Initializer);
    return false;
  }
  // A flag that the transaction has created is this thread's alone, so it is
  // treated as ordinary data.
  if (isInBlocksFrames(T, Wanted.Flag) || isInNewMemory(T, Wanted.Flag) ||
      hasPlainWrite(T, Wanted.Flag, Wanted.size())) {
    Initialize();
    __tmdb_write(Wanted.Flag,
                 Wanted.Library ? once::LibcxxDone : once::doneValue(),
                 Wanted.size(), nullptr);
    return true;
  }
  ClaimedFlag *Own = findRecord<ClaimedFlag>(T, Initializers, Wanted.Flag);
  if (!Own) {
    reserve(T, Initializers, Wanted.Flag, Wanted.size());
    while (!Wanted.tryToTake()) {
      if (Wanted.isComplete())
        return true;
      if (!isIrrevocable(T))
        backOff(T);
      sched_yield();
    }
    Own = &addRecord(T, Initializers, finish<false>, Wanted.Flag, Wanted);
  }
  if (!Own->IsDone) {
    Initialize();
    setUndoably(Own->IsDone, true);
  }
  return true;
}

} // namespace

TMDB_EXPORT int __tmdb_lib_pthread_once(pthread_once_t *Flag,
                                        void (*Function)()) {
  if (!runOnce({Flag, nullptr},
               [&] { cloneOf(Function, reasons::Initializer)(); }) &&
      !ClaimedFlag{Flag, nullptr}.isComplete())
    return pthread_once(Flag, cloneOf(Function, reasons::Initializer));
  return 0;
}

TMDB_EXPORT void __tmdb_lib_call_once(pthread_once_t *Flag,
                                      void (*Function)()) {
  __tmdb_lib_pthread_once(Flag, Function);
}

TMDB_EXPORT void __tmdb_lib_libcxx_call_once(LibcxxCallOnce Library, void *Flag,
                                             void *Argument,
                                             Initializer Function) {
  if (!runOnce({Flag, Library},
               [&] { cloneOf(Function, reasons::Initializer)(Argument); }))
    Library(Flag, Argument, cloneOf(Function, reasons::Initializer));
}
