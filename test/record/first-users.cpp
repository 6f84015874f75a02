// What only the first thread to ask does, the same thread does in a replay,
// though another is quicker there: initializing a static variable, even with
// the C++ library inside the executable; reading the time zone; loading a
// library. A thread that slept on a future does so again.
//
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: echo 'long T; long time(long *); int rand(void); \
// RUN:   __attribute__((constructor)) void load(void) { T = time(0) + rand(); }' \
// RUN:   | %tmdb_cc -shared -fPIC -xc - -o plugin.so
// RUN: %tmdb_cxx -O1 -static-libstdc++ -I%S/Inputs %s -o program
// RUN: tmdb record -o run -- ./program > recorded 2> errors
// RUN: FileCheck %s < recorded && not grep warning errors
// RUN: rm plugin.so && echo r > choice && tmdb replay run | cmp - recorded
//
// RUN: tmdb record -o run -- ./program polling 2>&1 \
// RUN:   | FileCheck %s --check-prefix=POLLING
// POLLING: may not replay: its threads may meet through atomics alone
// POLLING-SAME: -fplugin-arg-tmdb-trace

#include "Choice.h"

#include <atomic>
#include <cstdio>
#include <ctime>
#include <dlfcn.h>
#include <future>
#include <random>
#include <thread>
#include <unistd.h>

long Total;

/// Runs Use in two threads. The caller spins to be second while recording, but
/// not in a replay.
template <typename Callable> static void race(bool IsReplay, Callable Use) {
  std::atomic<bool> IsUsed = false;
  std::thread First([&] {
    usleep(1000);
    Use("first");
    IsUsed = true;
  });
  while (!IsReplay && !IsUsed) {
  }
  Use("second");
  First.join();
}

int main(int Count, char **) {
  __transaction_atomic { ++Total; }
  std::promise<int> Promise;
  std::future<int> Future = Promise.get_future();
  if (Count > 1) {
    std::thread([&] { Promise.set_value(1); }).join();
    return Future.get() != 1;
  }
  const bool IsReplay = Choice;

  // CHECK: static by first
  race(IsReplay, [](const char *Name) {
    static const int Once =
        printf("static by %s: %u\n", Name, std::random_device()());
    return Once;
  });
  race(IsReplay, [](const char *) {
    const time_t Start = 0;
    tm Parts = {};
    localtime_r(&Start, &Parts);
  });
  // CHECK-NEXT: loaded
  static void *Library;
  race(IsReplay, [](const char *) { dlopen("./plugin.so", RTLD_NOW); });
  Library = dlopen("./plugin.so", RTLD_NOW);
  printf("loaded: %ld\n", *static_cast<long *>(dlsym(Library, "T")));

  // CHECK-NEXT: future: 1 after 3 timeouts
  std::atomic<int> Timeouts = 0;
  std::thread Setter([&] {
    while (!IsReplay && Timeouts != 3) {
    }
    Promise.set_value(1);
  });
  for (; Timeouts != 3; ++Timeouts)
    if (Future.wait_for(std::chrono::milliseconds(1)) ==
        std::future_status::ready)
      break;
  printf("future: %d after %d timeouts\n", Future.get(), Timeouts.load());
  Setter.join();
}
