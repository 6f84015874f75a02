// pthread_once and call_once. The initializer is part of the transaction. Other
// threads find the flag in use until the commit, and a rollback clears it.
#include "core/state/Place.h"
#include "lib/Clones.h"
#include "lib/sync/Outside.h"
#include "support/Sanitizers.h"

#include <pthread.h>
#include <sched.h>
#include <setjmp.h>

using namespace tmdb;

namespace {

using Initializer = void (*)(void *);
using LibcxxCallOnce = void (*)(void *Flag, void *Argument, Initializer);

/// libc++'s states, from <mutex>.
constexpr unsigned long LibcxxUnset = 0, LibcxxComplete = ~0UL;

/// ThreadSanitizer has a pthread_once of its own, with other states.
uint32_t doneInC() { return hasThreadSanitizer() ? 1 : 2; }

/// A flag that the transaction has marked as in use.
struct Claim {
  void *Flag;
  /// Null for the C library's.
  LibcxxCallOnce Library;
  /// A nested cancel restores it. It stays false if the initializer throws.
  bool IsDone = false;

  size_t size() const {
    return Library ? sizeof(unsigned long) : sizeof(pthread_once_t);
  }
  // Acquire, and release in giveBack: as in the libraries.
  bool isComplete() const {
    const bool Is =
        Library ? static_cast<Atomic<unsigned long> *>(Flag)->load(Acquire) ==
                      LibcxxComplete
                : static_cast<Futex *>(Flag)->load(Acquire) == doneInC();
    announceAcquire(Flag);
    return Is;
  }
  bool tryToTake() const;
  void giveBack(bool AsDone) const;
};

/// glibc's mark for a flag in use depends on the number of forks so far.
uint32_t glibcInUse() {
  static constinit thread_local pthread_once_t Sample, Seen;
  Sample = PTHREAD_ONCE_INIT;
  pthread_once(&Sample, [] { Seen = Sample; });
  return Seen;
}

/// Only the library can mark the flag, under a mutex of its own. It holds no
/// lock while it calls the initializer, so that may leave by a jump.
[[gnu::noinline]] bool takeLibcxxFlag(LibcxxCallOnce Library, void *Flag) {
  jmp_buf Back;
  if (_setjmp(Back))
    return true;
  Library(Flag, &Back,
          [](void *To) { _longjmp(*static_cast<jmp_buf *>(To), 1); });
  return false;
}

// Relaxed: a failure only leads to another look.
bool Claim::tryToTake() const {
  if (Library)
    return static_cast<Atomic<unsigned long> *>(Flag)->load(Relaxed) ==
               LibcxxUnset &&
           takeLibcxxFlag(Library, Flag);
  Futex &State = *static_cast<Futex *>(Flag);
  const uint32_t InUse = glibcInUse(), Seen = State.load(Relaxed);
  // Another mark is of a thread that a fork has left behind.
  const bool IsOrphaned =
      !hasThreadSanitizer() && Seen != InUse && Seen != doneInC();
  return (!Seen || IsOrphaned) && State.replace(Seen, InUse, Acquire);
}

void Claim::giveBack(bool AsDone) const {
  announceRelease(Flag);
  if (!Library) {
    static_cast<Futex *>(Flag)->store(AsDone ? doneInC() : 0, Release);
    kernel::wake(*static_cast<Futex *>(Flag));
    return;
  }
  static_cast<Atomic<unsigned long> *>(Flag)->store(
      AsDone ? LibcxxComplete : LibcxxUnset, Release);
  // The end of any call wakes the waiters for all flags.
  unsigned long Spare = LibcxxUnset;
  Library(&Spare, nullptr, [](void *) {});
}

template <bool IsFinal> void finish(const Action &Entry) {
  Claim *Own = std::bit_cast<Claim *>(Entry.Details[0]);
  // The block may have gone on to reuse the flag's memory.
  if (!IsFinal || !hasPlainWrite(currentThread(), Own->Flag, Own->size()))
    Own->giveBack(IsFinal && Own->IsDone);
  free(Own);
}

void prepare(Thread &T, bool Commits);
constexpr Participant Initializers = {Stage::Initializers, prepare,
                                      finish<true>};

/// An initializer that does something irrevocable must run in the library's own
/// call, which alone can clear the flag if it throws afterwards.
void prepare(Thread &T, bool Commits) {
  forEachRecord<Claim>(T, Initializers, [&](const Claim &Each) {
    if (Commits || Each.IsDone)
      return;
    if (isIrrevocable(T))
      fatal("an initializer of call_once does something that cannot be undone, "
            "in a block that may be cancelled inside the block at %s",
            Place(T.Outermost.Source).Text);
    retryWithoutDeferring(T);
  });
}

/// Returns false if the caller must leave it all to the library.
bool runOnce(const Claim &Wanted, FunctionRef<void()> Initialize) {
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
    stopDeferring();
    return false;
  }
  // Such a flag is this thread's alone, and is plain data.
  if (isInBlocksFrames(T, Wanted.Flag) || isInNewMemory(T, Wanted.Flag) ||
      hasPlainWrite(T, Wanted.Flag, Wanted.size())) {
    Initialize();
    __tmdb_write(Wanted.Flag, Wanted.Library ? LibcxxComplete : doneInC(),
                 Wanted.size(), nullptr);
    return true;
  }
  Claim *Own = findRecord<Claim>(T, Initializers, Wanted.Flag);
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
  if (!runOnce({Flag, nullptr}, [&] { cloneOf(Function)(); }) &&
      !Claim{Flag, nullptr}.isComplete())
    return pthread_once(Flag, cloneOf(Function));
  return 0;
}

TMDB_EXPORT void __tmdb_lib_call_once(pthread_once_t *Flag,
                                      void (*Function)()) {
  __tmdb_lib_pthread_once(Flag, Function);
}

TMDB_EXPORT void __tmdb_lib_libcxx_call_once(LibcxxCallOnce Library, void *Flag,
                                             void *Argument,
                                             Initializer Function) {
  if (!runOnce({Flag, Library}, [&] { cloneOf(Function)(Argument); }))
    Library(Flag, Argument, cloneOf(Function));
}
