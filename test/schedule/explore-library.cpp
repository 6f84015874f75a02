// Bugs written with the C++ library's threads, on both libraries.
//
// DEFINE: %{build} = %tmdb_cxx -std=c++20 -g -pthread -fplugin-arg-tmdb-trace
// RUN: %{build} -O1 %s -o %t.gnu
// RUN: %{build} -O0 -stdlib=libc++ -static-libstdc++ %s -o %t.llvm
// DEFINE: %{try} = bash -c 'for bug in count wake future; do                  \
// DEFINE:   tmdb explore --runs 196 -o "$0.schedule" -- "$0" $bug;            \
// DEFINE:   tmdb replay "$0.schedule";                                        \
// DEFINE:   tmdb explore --runs 40 -o "$0.none" -- "$0" $bug fixed; done 2>&1'
// RUN: %{try} %t.gnu | FileCheck %s --implicit-check-not=warning
// RUN: %{try} %t.llvm | FileCheck %s --implicit-check-not=warning
//
// CHECK: found exit status 3
// CHECK: * t{{.}} is preempted t{{.}} explore-library.cpp:
// CHECK: the replay ended in exit status 3
// CHECK: No failure in 40 runs
// CHECK: found a deadlock
// CHECK: explore-library.cpp:{{[0-9]+}} for the condition variable loseWakeUp::Changed
// CHECK: the replay ended in a deadlock
// CHECK: No failure in 40 runs
// CHECK: found exit status 4
// CHECK: the replay ended in exit status 4
// CHECK: No failure in 40 runs

#include <atomic>
#include <condition_variable>
#include <future>
#include <mutex>
#include <string_view>
#include <thread>

static int loseUpdate(bool IsFixed) {
  std::atomic<int> Total = 0;
  const auto Add = [&] {
    if (IsFixed)
      ++Total;
    else
      Total = Total + 1;
  };
  std::thread First(Add), Second(Add);
  First.join();
  Second.join();
  return Total == 2 ? 0 : 3;
}

static int loseWakeUp(bool IsFixed) {
  std::mutex Lock;
  std::condition_variable Changed;
  std::atomic<bool> IsReady = false;
  std::thread Producer([&] {
    std::unique_lock Guard(Lock, std::defer_lock);
    if (IsFixed)
      Guard.lock();
    IsReady = true;
    Changed.notify_one();
  });
  {
    std::unique_lock Guard(Lock);
    while (!IsReady)
      Changed.wait(Guard);
  }
  Producer.join();
  return 0;
}

static int promiseTooEarly(bool IsFixed) {
  std::promise<void> Done;
  std::future<void> Awaited = Done.get_future();
  std::atomic<int> Answer = 0;
  const auto Worker = std::async(std::launch::async, [&] {
    if (IsFixed)
      Answer = 42;
    Done.set_value();
    Answer = 42;
  });
  if (Awaited.wait_for(std::chrono::hours(1)) != std::future_status::ready)
    return 5;
  const int Seen = Answer;
  Worker.wait();
  return Seen == 42 ? 0 : 4;
}

int main(int Count, char **Words) {
  const std::string_view Bug = Words[1];
  const bool IsFixed = Count > 2;
  return Bug == "count"  ? loseUpdate(IsFixed)
         : Bug == "wake" ? loseWakeUp(IsFixed)
                         : promiseTooEarly(IsFixed);
}
