// The standard mutexes and call_once, in blocks. Nothing here calls tmdb_retry,
// so only the locks make a block keep its barriers when it runs alone.
// DEFINE: %{run} = env TMDB_OPTIONS=stats=1 %t 2>&1 | FileCheck %s \
// DEFINE:   && env TMDB_OPTIONS=turns=always %t \
// DEFINE:   && %each_variant --main --check %s %t
// RUN: %tmdb_cxx -O0 -std=c++17 -pthread %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -std=c++17 -pthread %libcxx %s -o %t && %{run}
// CHECK: commits.serial.irrevocable: 0{{$}}
#include "Harness.h"

#include <mutex>
#include <shared_mutex>
#include <tmdb/tmdb.h>

struct Sink {
  virtual void put() = 0;
};

template <typename Mutex> struct Counter : Sink {
  void put() override {
    std::lock_guard<Mutex> Guard(Lock);
    ++Count;
  }
  Mutex Lock;
  long Count = 0;
};

struct Cache : Counter<std::shared_mutex> {
  void put() override {
    {
      std::shared_lock<std::shared_mutex> Guard(Lock);
      EXPECT(Count >= 0);
    }
    Counter::put();
  }
};

static Counter<std::mutex> Plain;
static Counter<std::recursive_mutex> Recursive;
static Counter<std::timed_mutex> Timed;
static Cache Shared;
static Sink *Sinks[] = {&Plain, &Recursive, &Timed, &Shared};
static std::once_flag Once;
static long Total, Initialized;
constexpr long Rounds = 1000;

static void work(long Index) {
  for (long I = 0; I != Rounds; ++I) {
    if (!Index) {
      for (Sink *Each : Sinks)
        Each->put();
      std::lock_guard<std::mutex> Guard(Plain.Lock);
      __transaction_atomic { ++Total; }
      continue;
    }
    __transaction_atomic {
      ++Total;
      Sinks[I % 4]->put();
      EXPECT(!tmdb_is_irrevocable());
    }
    __transaction_atomic {
      std::call_once(Once, [&] { Initialized += I; });
      std::scoped_lock Both(Plain.Lock, Recursive.Lock);
      Recursive.put();
      if (I != 7)
        __transaction_cancel;
    }
  }
}

static void throwOnce() {
  static std::once_flag Flag;
  static int Calls;
  const auto Initialize = [] {
    if (++Calls < 3)
      throw 1;
  };
  for (int I = 0; I != 2; ++I)
    __transaction_atomic {
      for (int J = 0; J != 2; ++J)
        try {
          std::call_once(Flag, Initialize);
        } catch (int) {
        }
    }
  std::call_once(Flag, Initialize);
  EXPECT(Calls == 3);
}

int main() {
  __transaction_atomic {
    Cache Local;
    Local.put();
    auto *New = new Counter<std::recursive_mutex>;
    New->put();
    EXPECT(Local.Count + New->Count == 2);
    New->~Counter();
    operator delete(New);
  }
  throwOnce();
  runThreads(3, work);
  EXPECT(Total == 3 * Rounds && Initialized == 7);
  constexpr long Each = Rounds + Rounds / 2;
  EXPECT(Plain.Count == Each && Timed.Count == Each && Shared.Count == Each);
  EXPECT(Recursive.Count == Each + 2);
}
