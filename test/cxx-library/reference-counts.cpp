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

/// Delays the end of every later commit, and so the settling of its counts.
static void linger(long) {
  __transaction_atomic {
    bump(&Step);
    awaitCount(&Step, 2);
  }
}

static void dropSecond(long) {
  __transaction_atomic { Second.reset(); }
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
  makeObject();
  Second = First;
  Step = 0;
  Worker Lingerer, Committer;
  start(&Lingerer, linger, 0);
  awaitCount(&Step, 1);
  EXPECT(runUntilBlocked(&Committer, dropSecond, 0));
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

/// Every control block has the same address.
template <typename Type> struct OneSlot {
  using value_type = Type;
  OneSlot() = default;
  template <typename From> OneSlot(const OneSlot<From> &) {}
  Type *allocate(size_t) {
    alignas(Type) static char Slot[sizeof(Type)];
    return reinterpret_cast<Type *>(Slot);
  }
  void deallocate(Type *, size_t) {}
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

int main() {
  alarm(60);
  countsShowOnlyCommits();
  for (const bool Way : {false, true}) {
    lockWaitsForOutcome(Way);
    lastOwnerDestroys(Way);
    commitsShowAtOnce(Way);
    retryWakes(Way);
  }
  memoryIsReused();
}
#endif
