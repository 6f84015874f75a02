// shared_ptr and weak_ptr, in and outside transactions at once.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t
// RUN: %tmdb_cxx -O0 -std=c++11 -fsanitize=address %s -o %t && %{run}
// RUN: %speculate --main %t race
// RUN: %tmdb_cxx -O2 -std=c++20 -fsanitize=address %libcxx %s -o %t && %{run}
// RUN: %speculate %t race
#include "Inputs/Agree.h"

#include <memory>

static int Destroyed;

struct Item : std::enable_shared_from_this<Item> {
  ~Item() { ++Destroyed; }
  std::shared_ptr<Item> Next;
};

static std::shared_ptr<Item> First, Second;
static std::weak_ptr<Item> Watcher;

static void countsAreUndone() {
  cancelThenCommit([] {
    First = std::make_shared<Item>();
    First->Next.reset(new Item);
    Watcher = First;
  });
  cancelThenCommit([] {
    EXPECT(First.use_count() == 1);
    Second = Watcher.lock()->shared_from_this();
    EXPECT(First.use_count() == 2);
  });
  EXPECT(First.use_count() == 2 && Destroyed == 0);

  __transaction_atomic {
    First.reset();
    __transaction_atomic {
      Second.reset();
      EXPECT(Destroyed == 2);
      __transaction_cancel;
    }
    EXPECT(Destroyed == 0 && Second.use_count() == 1);
  }
  First = Second;
  cancelThenCommit([] {
    EXPECT(Destroyed == 0 && Watcher.use_count() == 2);
    First = Second = nullptr;
    EXPECT(Destroyed == 2 && !Watcher.lock());
    Watcher.reset();
  });
  EXPECT(Destroyed == 2);
}

static void manyCounts() {
  enum { Count = 300 };
  static std::shared_ptr<Item> Some[Count], Copies[Count];
  for (int I = 0; I != Count; ++I)
    Copies[I] = Some[I] = std::make_shared<Item>();
  Destroyed = 0;
  cancelThenCommit([] {
    for (auto &Each : Some)
      Each.reset();
    for (int I = 0; I < Count; I += 2)
      Copies[I].reset();
    EXPECT(Destroyed == Count / 2);
  });
  EXPECT(Copies[1].use_count() == 1);
}

static int Step;

static void dropSecond(long) {
  awaitCount(&Step, 1);
  Second.reset();
  bump(&Step);
}

/// The other owner goes while the transaction holds a reference.
static void becomeLastOwner(bool Cancel) {
  Step = Destroyed = 0;
  Watcher = Second = std::make_shared<Item>();
  Worker Other;
  start(&Other, dropSecond, 0);
  __transaction_atomic {
    Watcher.lock().reset();
    bump(&Step);
    awaitCount(&Step, 2);
    if (Cancel)
      __transaction_cancel;
  }
  join(&Other);
  EXPECT(Destroyed == 1 && Watcher.expired());
}

enum { Threads = 4, Rounds = 5000 };

static void churn(long Thread) {
  std::shared_ptr<Item> Mine;
  for (int Round = 0; Round != Rounds; ++Round) {
    std::weak_ptr<Item> Weak = Mine;
    __transaction_atomic {
      if (Round % 8 == Thread)
        First = std::make_shared<Item>();
      Mine = First;
      Second = Weak.lock();
      if (Round % 3 == 0)
        __transaction_cancel;
    }
    std::shared_ptr<Item> Copy = Mine;
    Weak = Copy;
    Copy = Weak.lock();
    EXPECT(Copy == Mine);
  }
  __transaction_atomic { Mine.reset(); }
}

static void race() {
  becomeLastOwner(true);
  becomeLastOwner(false);

  Destroyed = 0;
  runThreads(Threads, churn);
  First = Second = nullptr;
  int Created = 0;
  for (int Round = 0; Round != Rounds; ++Round)
    Created += Round % 8 < Threads && Round % 3 != 0;
  EXPECT(Destroyed == Created);
}

int main(int Count, char **) {
  if (Count > 1) {
    race();
  } else {
    countsAreUndone();
    manyCounts();
  }
}
