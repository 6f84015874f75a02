// Atomic counters, flags and reference counts, in and outside blocks at once.
// DEFINE: %{run} = env TMDB_OPTIONS=stats=1 %t 2>&1 | FileCheck %s \
// DEFINE:   && %each_variant --main --check %s %t && %t irrevocable
// RUN: %tmdb_cxx -O0 -g -std=c++17 -fsanitize=address %libcxx %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -std=c++17 -pthread %s -o %t && %{run}
// RUN: %each_variant %t
// RUN: env TMDB_OPTIONS=solo=0 %t irrevocable 2>&1 | FileCheck %s --check-prefix=WHY
// CHECK: commits.serial.irrevocable: 0{{$}}
#include "Harness.h"

#include <atomic>
#include <new>
#include <tmdb/tmdb.h>
#include <utility>

static std::atomic<long> Hits, Tickets, Serials;
static std::atomic<short> Small;
static std::atomic<bool> Flag;
static std::atomic<double> Ratio;
static std::atomic<long *> Cursor;
static long Plain[4], Destroyed, Made, TicketSum;

PURE static long peekAt(const std::atomic<long> &Counter) { return Counter; }
PURE static void addOutside(std::atomic<long> &Counter) { Counter += 100; }

static void countersAndFlags() {
  __transaction_atomic {
    ++Hits;
    Small.fetch_sub(3);
    Flag = true;
    Ratio = 0.5;
    Cursor = Plain;
    Cursor += 2;
    __transaction_atomic {
      Hits = 50;
      Small++;
      __transaction_cancel;
    }
    EXPECT(Hits == 1 && Small == -3 && Flag && Ratio == 0.5);
    EXPECT(peekAt(Hits) == 0 && Cursor == Plain + 2);
  }
  EXPECT(Hits == 1 && Small == -3 && Flag && Ratio == 0.5);
  __transaction_atomic {
    ++Hits;
    Flag = false;
    addOutside(Hits);
    __transaction_cancel;
  }
  EXPECT(Hits == 101 && Flag && Cursor == Plain + 2);

  // A result that has been used must still be true at the commit.
  static int Attempts;
  long Ticket;
  __transaction_atomic {
    Ticket = Tickets++;
    if (bump(&Attempts) == 1)
      addOutside(Tickets);
  }
  EXPECT(Ticket == 100 && Tickets == 101);
}

struct Object {
  Object() {
    __transaction_atomic { ++Made; }
  }
  ~Object() {
    __transaction_atomic { ++Destroyed; }
  }
  void release() {
    if (Count.fetch_sub(1, std::memory_order_acq_rel) == 1)
      delete this;
  }
  /// As Abseil does it.
  void releaseQuickly() {
    if (Count.load(std::memory_order_acquire) == 1 || --Count == 0)
      delete this;
  }
  Object *share() {
    Count.fetch_add(1, std::memory_order_relaxed);
    return this;
  }

  std::atomic<int> Count{1};
};

PURE static int countOf(const Object *Held) { return Held->Count; }
/// The first time that it is asked, another owner goes.
PURE static void dropOutside(Object *Held, int *Times) {
  if (bump(Times) == 1)
    --Held->Count;
}

static void references() {
  Object *First = new Object, *Second = new Object;
  __transaction_atomic {
    First->release();
    // A weak reference must not revive it now.
    EXPECT(Destroyed == 1 && countOf(First) == 0);
    __transaction_cancel;
  }
  EXPECT(!Destroyed && First->Count == 1);

  // The block's reference turns out to be the last only at the commit.
  static int Times;
  First->share();
  Second->share();
  __transaction_atomic {
    First->release();
    Second->releaseQuickly();
    dropOutside(Second, &Times);
  }
  EXPECT(Destroyed == 1 && First->Count == 1);

  // What was left to do to a count must not be done to the next in its place.
  __transaction_atomic {
    First->share();
    new (&First->Count) std::atomic<int>(1);
    EXPECT(First->Count == 1);
  }
  EXPECT(First->Count == 1);
  First->release();
}

constexpr long Rounds = 2000;
static Object *Slots[2];

static void work(long Index) {
  for (long I = 0; I != Rounds; ++I) {
    Object *Own;
    __transaction_atomic { Own = Slots[I % 2]->share(); }
    if (!Index) {
      ++Hits;
      const long Ticket = Tickets++;
      __transaction_atomic { TicketSum += Ticket; }
    } else {
      __transaction_atomic {
        ++Hits;
        Slots[0]->share()->releaseQuickly();
        for (Object *&Slot : Slots)
          std::exchange(Slot, new Object)->release();
        if (I % 2)
          __transaction_cancel;
      }
      __transaction_atomic { TicketSum += Tickets++; }
    }
    Own->release();
  }
}

static void contend() {
  Hits = Tickets = 0;
  for (Object *&Slot : Slots)
    Slot = new Object;
  runThreads(3, work);
  for (Object *Slot : Slots)
    Slot->release();
  EXPECT(Made == Destroyed && Hits == 2 * Rounds);
  EXPECT(TicketSum == 3 * Rounds * (3 * Rounds - 1) / 2);
}

static void irrevocable() {
  static long Sum;
  Tickets = Serials = 1;
  // WHY: atomics.cpp:[[#@LINE+1]] becomes irrevocable (use of the results of updates to two atomics)
  __transaction_atomic { Sum = Tickets++ + Serials++; }
  EXPECT(Sum == 2 && Tickets == 2 && Serials == 2);
  __transaction_relaxed {
    ++Hits;
    EXPECT(peekAt(Hits) == 1);
  }
  __transaction_relaxed {
    __transaction_atomic { ++Hits; }
    if (Sum)
      getppid();
    EXPECT(peekAt(Hits) == 2);
  }
}

int main(int Argc, char **) {
  if (Argc > 1)
    return irrevocable(), 0;
  countersAndFlags();
  references();
  contend();
}
