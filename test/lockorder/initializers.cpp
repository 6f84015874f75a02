// Statics, once flags and futures, and how a report shows C++ frames.
// RUN: %tmdb_cxx -fplugin-arg-tmdb-lockorder -g -O0 -pthread %s -o %t.1
// RUN: %tmdb_cxx -fplugin-arg-tmdb-lockorder -g -O1 -pthread %s -o %t.2 \
// RUN:   -stdlib=libc++ -static-libstdc++
// DEFINE: %{prefix} =
// DEFINE: %{scenario} =
// DEFINE: %{options} =
// DEFINE: %{run} = env TMDB_OPTIONS=%{options} bash %S/Inputs/status.sh
// DEFINE: %{check} = %{scenario} | FileCheck %s --check-prefix=%{prefix}
// DEFINE: %{both} = %{run} %t.1 %{check} && %{run} %t.2 %{check}
#include "Scenarios.h"

#include <future>
#include <mutex>

static std::mutex Config;
static void lockConfig() { const std::lock_guard Holds(Config); }

/// Each way to run something once. Every Tag has its own flag.
template <int Tag> static void runOnce(long Way, void (*Initialize)()) {
  static std::once_flag Standard;
  static pthread_once_t Posix;
  if (Way == 0) {
    [[maybe_unused]] static const int Registry = (Initialize(), 1);
  } else if (Way == 1) {
    std::call_once(Standard, Initialize);
  } else {
    pthread_once(&Posix, Initialize);
  }
}

template <int Tag> static void initialize(long Way) {
  runOnce<Tag>(Way, lockConfig);
}
template <int Tag> static void useUnderLock(long Way) {
  const std::lock_guard Holds(Config);
  runOnce<Tag>(Way, [] {});
}

// The second thread finds the work done, and never waits.
// REDEFINE: %{prefix} = CYCLE
// REDEFINE: %{scenario} = cycles
// REDEFINE: %{options} = lock_continue=1
// RUN: %{both}
// REDEFINE: %{options} =
// CYCLE:      lock-order cycle: static Registry -> Config -> static Registry
// CYCLE:        took static Registry at {{.*}}initializers.cpp:24 in runOnce<0>
// CYCLE-NEXT:   then wanted Config at {{.*}}initializers.cpp:17 in lockConfig
// CYCLE-NEXT:     ... [[#]] library frame
// CYCLE-NEXT:     #0 lockConfig {{.*}}initializers.cpp:17
// CYCLE-NEXT:     #1 runOnce<0> {{.*}}initializers.cpp:24
// CYCLE:      lock-order cycle: Standard -> Config -> Standard
// CYCLE:      lock-order cycle: Posix -> Config -> Posix
// CYCLE:      made 3 reports
// RUN: not env TMDB_OPTIONS=lock_full_stacks=1 %t.1 cycles 2>&1 \
// RUN:   | FileCheck %s --check-prefix=FULL --implicit-check-not=/../
// FULL: #[[#]] std::mutex::lock() /usr{{(/aarch64-linux-gnu)?}}/include/c++/
SCENARIO(cycles) {
  for (long Way = 0; Way != 3; ++Way) {
    onThread(initialize<0>, Way);
    onThread(useUnderLock<0>, Way);
  }
}

// The thread with the lock comes first, but lets the other one initialize.
// REDEFINE: %{prefix} = LATE
// REDEFINE: %{scenario} = overtaken
// RUN: %{both}
// LATE: {{lock-order cycle|deadlock}}
// LATE: static Registry
// LATE: status 66
template <int Tag> static void race() {
  static int HasLock;
  Worker Late;
  start(&Late, [](long) { awaitCount(&HasLock, 1), initialize<Tag>(0); }, 0);
  awaitCount(&Late.Started, 1);
  {
    const std::lock_guard Holds(Config);
    bump(&HasLock);
    runOnce<Tag>(0, [] {});
  }
  join(&Late);
}
// It waits only so long, which a busy machine may miss once.
SCENARIO(overtaken) { race<5>(), race<6>(), race<7>(), race<8>(); }

// RUN: %t.1 passedBefore throwing && %t.2 passedBefore throwing
SCENARIO(passedBefore) {
  for (long Way = 0; Way != 3; ++Way) {
    onThread(initialize<1>, Way);
    initialize<1>(Way);
    useUnderLock<1>(Way);
    onThread([](long Way) { onThread(useUnderLock<1>, Way); }, Way);
  }
}

SCENARIO(throwing) {
  for (long Way = 0; Way != 2; ++Way) {
    for (int Round = 0; Round != 2; ++Round) {
      try {
        runOnce<2>(Way, [] { throw 1; });
      } catch (int) {
        lockConfig();
      }
    }
    onThread(useUnderLock<2>, Way);
  }
}

// REDEFINE: %{prefix} = STUCK
// REDEFINE: %{scenario} = stuckAtGuard
// RUN: %{both}
// REDEFINE: %{scenario} = stuckAtFlag
// RUN: %{both}
// STUCK:     deadlock: 2 threads
// STUCK-DAG: waits for Config
// STUCK-DAG: waits for {{static Registry|Standard}}
// STUCK:     status 66
static void getStuck(long Way) {
  static Worker Other;
  const std::lock_guard Holds(Config);
  start(&Other, initialize<3>, Way);
  awaitBlockedOn(&Other, Config.native_handle());
  initialize<3>(Way);
}
SCENARIO(stuckAtGuard) { getStuck(0); }
SCENARIO(stuckAtFlag) { getStuck(1); }

// REDEFINE: %{prefix} = AGAIN
// REDEFINE: %{scenario} = reentered
// RUN: %{both}
// AGAIN: self-deadlock: thread 1 waits for Standard
// AGAIN: #2 reentered::lambda
SCENARIO(reentered) {
  runOnce<4>(1, [] {
    initialize<4>(1);
    puts("unreachable");
  });
}

// REDEFINE: %{prefix} = FUTURE
// REDEFINE: %{scenario} = future
// RUN: %if !emulated %{ %{both} %}
// FUTURE:      deadlock: 2 threads
// FUTURE:      took Config at
// FUTURE-NEXT: waits for a future at {{.*}}initializers.cpp:[[#@LINE+14]]
// FUTURE:      waits for Config
// FUTURE:      status 66
SCENARIO(future) {
  static std::promise<void> Promise;
  static Worker Other;
  const auto Fulfil = [](long) {
    lockConfig();
    Promise.set_value();
  };
  std::future<void> Done = Promise.get_future();
  const std::lock_guard Holds(Config);
  start(&Other, Fulfil, 0);
  awaitBlockedOn(&Other, Config.native_handle());
  Done.get();
}

int main(int Argc, char **Argv) { return runScenarios(Argc, Argv); }
