// Locks, waits and initializers repeat their order; with probes, so do races.
// RUN: %tmdb_cxx -std=c++20 -O1 -pthread %s -o %t
// RUN: bash %S/Inputs/repeats.sh %t.recording %t
// RUN: %tmdb_cxx -std=c++20 -O1 -pthread -fplugin-arg-tmdb-trace -DRACES %s -o %t
// RUN: bash %S/Inputs/repeats.sh %t.recording %t
#include <atomic>
#include <condition_variable>
#include <cstdio>
#include <future>
#include <mutex>
#include <pthread.h>
#include <semaphore.h>
#include <shared_mutex>
#include <string>
#include <thread>
#include <vector>

using namespace std::chrono_literals;

static constexpr int Threads = 4;
static std::string Trail;
static std::timed_mutex Guard;
static std::shared_mutex Table;
static std::mutex Room;
static std::condition_variable Changed;
static std::once_flag Once;
static sem_t Token;
static pthread_barrier_t Barrier;
static long Version, Tokens;

#ifdef RACES
static volatile long Unguarded;
static std::atomic<long> Tickets;

static long race() {
  const long Before = Unguarded;
  std::this_thread::yield();
  Unguarded = Before + 1;
  return Before + Tickets++;
}
#else
static long race() { return 0; }
#endif

static long round(char Name, int Number) {
  long Seen = race();
  if (const std::unique_lock Tries(Guard, std::try_to_lock); Tries) {
    std::this_thread::yield();
    Trail += Name;
  }
  if (const std::unique_lock Waits(Guard, 10us); Waits)
    Trail += '.';
  if (Number % 4) {
    const std::shared_lock Reads(Table);
    Seen += Version;
  } else {
    const std::unique_lock Writes(Table);
    ++Version;
  }
  sem_wait(&Token);
  Seen += ++Tokens * Number;
  sem_post(&Token);
  std::unique_lock Inside(Room);
  Changed.notify_one();
  return Seen + (Changed.wait_for(Inside, 20us) == std::cv_status::timeout);
}

static void work(char Name) {
  if (pthread_barrier_wait(&Barrier))
    printf("%c leads\n", Name);
  std::call_once(Once, [&] { printf("%c calls once\n", Name); });
  static const std::string First(100, Name);
  long Seen = 0;
  for (int I = 0; I != 100; ++I)
    Seen = Seen % 1'000'003 * 31 + round(Name, I);
  printf("%c saw %ld after %c at %p\n", Name, Seen, First[0],
         static_cast<void *>(&Seen));
}

int main() {
  sem_init(&Token, 0, 1);
  pthread_barrier_init(&Barrier, nullptr, Threads);
  {
    std::vector<std::jthread> Workers(Threads);
    for (int I = 0; I != Threads; ++I)
      Workers[I] = std::jthread(work, 'a' + I);
  }
  puts(Trail.c_str());

  std::promise<int> Answer;
  std::future<int> Asked = Answer.get_future();
  printf("%d\n", Asked.wait_for(1ms) == std::future_status::timeout);
  std::jthread Answers([&] { Answer.set_value(42); });
#ifndef RACES
  // Whether a future must wait is read from an atomic, which only a probe sees.
  Answers.join();
#endif
  printf("%d\n", Asked.wait_for(1h) == std::future_status::ready);
}
