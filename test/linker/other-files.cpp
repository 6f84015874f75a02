// A block may call whatever tmdb compiled, with no annotation, however it is
// linked.
// RUN: rm -rf %t && mkdir %t && cd %t
// DEFINE: %{run} = env TMDB_OPTIONS=solo=0:stats=1 ./a.out 2>&1 | FileCheck %s --implicit-check-not=warning && ./a.out
// RUN: %tmdb_cxx -O2 -c %s -o main.o
// RUN: %tmdb_cxx -O2 -fPIC -c %S/Inputs/Shop.cpp -o shop.o && ar rc "libs (1).a" shop.o
// RUN: %tmdb_cxx main.o "libs (1).a" && %{run}
// RUN: %tmdb_cxx -fuse-ld=lld -Wl,--gc-sections -static main.o "libs (1).a" && %{run}
// RUN: %tmdb_cxx -shared shop.o -o libshop.so
// RUN: %tmdb_cxx -fuse-ld=gold main.o ./libshop.so && %{run}
// RUN: %tmdb_cxx -r main.o shop.o -o both.o && %tmdb_cxx both.o && %{run}
// RUN: %tmdb_cxx -O0 -g -fsanitize=address %s %S/Inputs/Shop.cpp && %{run}
// RUN: %tmdb_cxx -O1 -fuse-ld=lld -flto -stdlib=libc++ %s %S/Inputs/Shop.cpp && %{run}
// CHECK: commits.serial.irrevocable: 0{{$}}
#include "Harness.h"
#include "Inputs/Shop.h"

#include <stdexcept>

enum { Threads = 4, Rounds = 500 };
static std::unique_ptr<Account> Savings;
static std::function<void(long)> Adder;
static long Hooked;

void hook() { ++Hooked; }

static void work(long) {
  for (int Round = 0; Round != 2 * Rounds; ++Round)
    __transaction_atomic {
      EXPECT(takeTicket() == total() + 1);
      Adder(1);
      Savings->add(2);
      callBack();
      if (Round % 2)
        __transaction_cancel;
    }
  EXPECT(ticketsOfThread() == Rounds);
}

static void deleterAndStringsAreUndone() {
  std::shared_ptr<long> Counted = makeCounted();
  Label Kept(1);
  for (const bool Cancels : {true, false}) {
    __transaction_atomic {
      Counted.reset();
      Kept.append(Label(2).Text);
      EXPECT(countDeleted() == 1);
      if (Cancels)
        __transaction_cancel;
    }
    EXPECT(countDeleted() == !Cancels);
    EXPECT(Kept.Text == (Cancels ? "1" : "1, and then 2"));
  }
}

static void clonesSeeTheSameAddresses() {
  const long *const Constant = addressOfConstant();
  const auto Static = addressOfStatic();
  __transaction_atomic {
    EXPECT(addressOfConstant() == Constant && addressOfStatic() == Static);
    Static(5);
    makeAccount()->add(1);
    try {
      throwIf(true);
      EXPECT(false);
    } catch (const std::runtime_error &) {
      __transaction_cancel;
    }
  }
}

int main() {
  Savings = makeAccount();
  Adder = makeAdder();
  runThreads(Threads, work);
  deleterAndStringsAreUndone();
  clonesSeeTheSameAddresses();
  constexpr long Commits = long{Threads} * Rounds;
  EXPECT(total() == Commits && Hooked == Commits &&
         Savings->sum() == 2 * Commits);
}
