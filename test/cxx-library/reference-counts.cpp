// No other thread sees what an attempt does to a reference count until it has
// committed, and every thread sees it from then on.
// DEFINE: %{sources} = %s %S/Inputs/Outsider.cpp
// RUN: %tmdb_cxx -O0 -fsanitize=address %{sources} -o %t && %speculate --main %t
// RUN: %tmdb_cxx -O2 -static %{sources} -o %t && %speculate --main %t
// RUN: %tmdb_cxx -O2 %libcxx %{sources} -o %t && %speculate %t

// Such a file still works without the runtime.
// RUN: %clangxx -fplugin=%plugin -O2 -I%S/../Inputs -DALONE %{sources} -o %t && %t
#include "Harness.h"

#include <initializer_list>
#include <memory>

bool canLock(const std::weak_ptr<int> &Weak);
long useCount(const std::weak_ptr<int> &Weak);
void drop(std::shared_ptr<int> &Owner);
void drop(std::weak_ptr<int> &Weak);

static std::shared_ptr<int> First, Second;
static std::weak_ptr<int> Weak;
static int Destroyed;
static pthread_t Destroyer;

PURE static pthread_t self() { return pthread_self(); }

static void makeObject() {
  Destroyed = 0;
  Weak = First = std::shared_ptr<int>(new int, [](const int *Object) {
    ++Destroyed;
    Destroyer = self();
    delete Object;
  });
}

#ifdef ALONE
int main() {
  makeObject();
  EXPECT(canLock(Weak) && useCount(Weak) == 1);
  drop(First);
  EXPECT(Destroyed == 1 && !canLock(Weak) && useCount(Weak) == 0);
}
#else
#include <signal.h>
#include <sys/wait.h>
#include <tmdb/tmdb.h>

static Worker Other;

static void expectCount(long Count) { EXPECT(useCount(Weak) == Count); }
static void expectLock(long Succeeds) { EXPECT(canLock(Weak) == Succeeds); }

PURE static void runToEnd(void (*Function)(long), long Argument) {
  start(&Other, Function, Argument);
  join(&Other);
}

static void countsShowOnlyCommits() {
  makeObject();
  __transaction_atomic {
    Second = First;
    runToEnd(expectCount, 1);
    First = Second = nullptr;
    EXPECT(Destroyed == 1 && Weak.expired());
    runToEnd(expectCount, 1);
    __transaction_cancel;
  }
  EXPECT(Destroyed == 0 && useCount(Weak) == 1);
  drop(First);
}

static void lockWaitsForOutcome(bool Cancel) {
  makeObject();
  __transaction_atomic {
    First.reset();
    EXPECT(runUntilBlocked(&Other, expectLock, Cancel));
    if (Cancel)
      __transaction_cancel;
  }
  join(&Other);
  EXPECT(Destroyed == !Cancel);
  drop(First);
}

PURE static bool canLockPurely() { return canLock(Weak); }

static void lockInPureFunction(long) {
  __transaction_atomic { EXPECT(canLockPurely()); }
}

static void pureLockWaitsToo() {
  makeObject();
  __transaction_atomic {
    First.reset();
    EXPECT(runUntilBlocked(&Other, lockInPureFunction, 0));
    __transaction_cancel;
  }
  join(&Other);
  drop(First);
}

/// Under a lock, the other thread would find the pointer expired, and end.
static void blockWaitsForLocker() {
  makeObject();
  __transaction_atomic {
    First.reset();
    runToEnd(expectLock, false);
  }
}

static void dropAsLastOwner(long) {
  drop(First);
  EXPECT(Destroyed == 1 && pthread_equal(Destroyer, pthread_self()));
}

/// The block's own reference never existed, or was gone first.
static void lastOwnerDestroys(bool Cancel) {
  makeObject();
  if (!Cancel)
    Second = First;
  __transaction_atomic {
    Second = Cancel ? Weak.lock() : nullptr;
    EXPECT(runUntilBlocked(&Other, dropAsLastOwner, 0));
    if (Cancel)
      __transaction_cancel;
  }
  join(&Other);
}

static int Step;

PURE static bool readsAreSticky() {
  return !hasOption("lazy") && !hasOption("visible") && !hasOption("back") &&
         !hasOption("extend") && !hasOption("priority");
}

/// Delays the end of a commit that changes Second, and so the settling of its counts.
static void linger(long) {
  __transaction_atomic {
    // Such a commit waits only for its readers. Other algorithms would see a conflict.
    if (readsAreSticky())
      EXPECT(Second != nullptr);
    bump(&Step);
    awaitCount(&Step, 2);
  }
}

static void dropSecond(long) {
  __transaction_atomic { Second.reset(); }
}

static Worker Lingerer, Committer;

static void commitWithoutSettling() {
  makeObject();
  Second = First;
  Step = 0;
  start(&Lingerer, linger, 0);
  awaitCount(&Step, 1);
  EXPECT(runUntilBlocked(&Committer, dropSecond, 0));
}

static void dropFirst(long Cancel) {
  __transaction_atomic {
    EXPECT(!Second && First.use_count() == 1);
    First.reset();
    EXPECT(Destroyed == 1);
    bump(&Step);
    if (Cancel)
      __transaction_cancel;
  }
}

static void commitsShowAtOnce(bool Cancel) {
  if (hasOption("privatization=0"))
    return;
  commitWithoutSettling();
  EXPECT(useCount(Weak) == 1);
  runToEnd(dropFirst, Cancel);
  join(&Lingerer);
  join(&Committer);
  EXPECT(Destroyed == !Cancel && useCount(Weak) == Cancel);
  drop(First);
  EXPECT(Destroyed == 1);
}

static void awaitSoleOwnership(long) {
  __transaction_atomic {
    if (Weak.use_count() > 1)
      tmdb_retry();
  }
}

static void retryWakes(bool InBlock) {
  makeObject();
  Second = First;
  EXPECT(runUntilBlocked(&Other, awaitSoleOwnership, 0));
  if (InBlock)
    dropSecond(0);
  else
    drop(Second);
  join(&Other);
  drop(First);
}

static int Deallocated;

/// Every control block has the same address.
template <typename Type> struct OneSlot {
  using value_type = Type;
  OneSlot() = default;
  template <typename From> OneSlot(const OneSlot<From> &) {}
  Type *allocate(size_t) {
    alignas(Type) static char Slot[sizeof(Type)];
    return reinterpret_cast<Type *>(Slot);
  }
  void deallocate(Type *, size_t) { ++Deallocated; }
};

static void memoryIsReused() {
  First = std::allocate_shared<int>(OneSlot<int>(), 0);
  for (const bool Cancel : {true, false}) {
    __transaction_atomic {
      for (int Round = 1; Round != 100; ++Round) {
        First = Second = nullptr;
        Second = First = std::allocate_shared<int>(OneSlot<int>(), Round);
        EXPECT(First.use_count() == 2);
      }
      if (Cancel)
        __transaction_cancel;
    }
    EXPECT(*First == (Cancel ? 0 : 99) && First.use_count() == 2 - Cancel);
  }
  First = Second = nullptr;
}

static void dropLastWeak(long) {
  drop(Weak);
  EXPECT(Deallocated == 1);
}

static void lastWeakPointerDeallocates() {
  static std::weak_ptr<int> Spare;
  Weak = Spare = std::allocate_shared<int>(OneSlot<int>(), 0);
  Deallocated = 0;
  __transaction_atomic {
    Spare.reset();
    EXPECT(runUntilBlocked(&Other, dropLastWeak, 0));
  }
  join(&Other);
}

static void forkAndDrop() {
  const pid_t Child = fork();
  if (!Child) {
    drop(First);
    _exit(Destroyed != 1);
  }
  int Status = -1;
  EXPECT(waitpid(Child, &Status, 0) == Child && Status == 0);
}

/// The committer is held in a signal handler until after the fork, so it has not
/// settled its claim.
static void childSettlesClaims() {
  // With sticky reads, the fork would wait for that committer.
  if (hasOption("privatization=0") || readsAreSticky())
    return;
  commitWithoutSettling();
  signal(SIGUSR1, [](int) {
    bump(&Step);
    awaitCount(&Step, 3);
  });
  pthread_kill(Committer.Handle, SIGUSR1);
  join(&Lingerer);
  forkAndDrop();
  bump(&Step);
  join(&Committer);
  drop(First);
}

static std::shared_ptr<int> Kept;

PURE static void keep(const std::shared_ptr<int> &Object) { Kept = Object; }

static void pureCopyOutlastsCancel() {
  __transaction_atomic {
    const auto New = std::make_shared<int>(7);
    __transaction_atomic {
      keep(std::shared_ptr<int>(New));
      __transaction_cancel;
    }
  }
  EXPECT(Kept.use_count() == 1 && *Kept == 7);
}

int main() {
  alarm(60);
  countsShowOnlyCommits();
  for (const bool Way : {false, true}) {
    lockWaitsForOutcome(Way);
    lastOwnerDestroys(Way);
    commitsShowAtOnce(Way);
    retryWakes(Way);
  }
  pureLockWaitsToo();
  blockWaitsForLocker();
  lastWeakPointerDeallocates();
  childSettlesClaims();
  memoryIsReused();
  pureCopyOutlastsCancel();
}
#endif
