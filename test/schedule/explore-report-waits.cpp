// A deadlock's report calls each of the C++ library's waits what it is.
//
// RUN: %tmdb_cxx -std=c++20 -g -O0 -pthread -fplugin-arg-tmdb-trace %s -o %t
// RUN: %exits_with 1 tmdb explore -o %t.schedule -- %t | FileCheck %s

#include <barrier>
#include <functional>
#include <future>
#include <latch>
#include <semaphore>
#include <thread>

struct Gate {
  std::latch Opened{1};
};

static int initialize(Gate &Way) {
  static int Once = (Way.Opened.wait(), 1);
  return Once;
}

int main() {
  const auto Way = std::make_unique<Gate>();
  std::binary_semaphore Slots(0);
  std::barrier Phase(2);
  std::atomic<bool> IsSet = false;
  std::promise<int> Promise;
  std::future<int> Answer = Promise.get_future();
  // CHECK: t1 waits at explore-report-waits.cpp:[[#@LINE+21]] for t8 to end
  bool IsStopped = false;
  const auto Start = [](std::function<void()> Work) {
    std::thread(Work).detach();
  };
  // CHECK: t2 waits at {{.*}} for the latch main::Way->Opened
  // CHECK: t3 waits at {{.*}} for t2 to initialize the static initialize{{.*}}Once
  Start([&] { initialize(*Way); });
  Start([&] { initialize(*Way); });
  // CHECK: t4 waits at {{.*}} for the semaphore main::Slots
  Start([&] { Slots.acquire(); });
  // CHECK: t5 waits at {{.*}} for the barrier main::Phase
  Start([&] { Phase.arrive_and_wait(); });
  // CHECK: t6 waits at {{.*}} for the atomic main::IsSet
  Start([&] { IsSet.wait(false); });
  // CHECK: t7 waits at {{.*}} for the future main::Answer
  Start([&] { Answer.get(); });
  std::jthread Last([&](const std::stop_token &Stop) {
    std::stop_callback OnStop(Stop, [&] { IsStopped = true; });
    Slots.acquire();
  });
}
