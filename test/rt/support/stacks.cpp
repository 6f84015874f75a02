// Stacks get their names, and the program never notices the symbolizer.
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: %clangxx %internal_flags -g -O1 %s %archive -rdynamic -o program
// RUN: ./program | FileCheck %s

// RUN: cp program 'a "b"' && cp program "\"it's\" {a}\\"
// RUN: './a "b"' | FileCheck %s
// RUN: "./\"it's\" {a}\\" | FileCheck %s

// RUN: printf '#!/bin/sh\nls /proc/self/fd/ > fds\n' > dies
// RUN: chmod +x dies
// RUN: sh -c 'TMDB_OPTIONS=symbolizer=./dies ./program 7< dies' \
// RUN:   | FileCheck %s --check-prefix=BARE
// RUN: grep 2 fds && not grep 7 fds
// RUN: env TMDB_OPTIONS=symbolizer=missing ./program \
// RUN:   | FileCheck %s --check-prefix=BARE
// RUN: env TMDB_OPTIONS=symbolizer=llvm-symbolizer ./program | FileCheck %s

// BARE-COUNT-4: _Z5outerv :0 in {{.*}}program+0x

#include "tools/common/Stacks.h"
#include "Harness.h"
#include "core/Startup.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <sys/wait.h>
#include <utility>

using namespace tmdb;

[[gnu::noinline]] static void printCallers() {
  int Depth = 0;
  const auto Caller = reinterpret_cast<uintptr_t>(__builtin_return_address(0));
  unwindFrom(Caller, [&](uintptr_t Address) {
    if (Depth++ == 0)
      symbolize(Address, [](const Frame &Each) {
        dprintf(STDOUT_FILENO, "%s %s:%u in %s+0x%zx\n", Each.Function,
                Each.File, Each.Line, Each.Module, Each.ModuleOffset);
      });
  });
  EXPECT(Depth > 2);
}

[[gnu::always_inline]] static inline void inlined() {
  // CHECK: inlined() {{.*}}stacks.cpp:[[#@LINE+1]] in {{.*}}+0x
  printCallers();
}

// CHECK-NEXT: outer() {{.*}}stacks.cpp:[[#@LINE+2]] in
// CHECK-COUNT-3: outer() {{.*}}stacks.cpp:[[#@LINE+1]] in
[[gnu::noinline, clang::disable_tail_calls]] void outer() { inlined(); }

template <typename> void hasLongName() {}

static void checkLongName() {
  void (*Function)() = hasLongName<std::make_integer_sequence<int, 2000>>;
  symbolize(reinterpret_cast<uintptr_t>(Function) + 1, [](const Frame &Each) {
    EXPECT(strlen(Each.Function) > 8192 && strstr(Each.Function, "1999"));
  });
}

static void checkUnknownAddress() {
  int Visits = 0;
  unwindFrom(8, [&](uintptr_t Address) {
    symbolize(Address, [&](const Frame &Each) {
      EXPECT(Each.ReturnAddress == 8 && !*Each.Function && !*Each.Module);
      ++Visits;
    });
  });
  EXPECT(Visits == 1);
}

int main() {
  startRuntime();
  signal(SIGCHLD, [](int) { abort(); });
  pthread_atfork([] { EXPECT(signal(SIGCHLD, SIG_DFL) == SIG_DFL); }, nullptr,
                 nullptr);
  close(STDIN_FILENO);
  errno = EDOM;
  outer();
  EXPECT(errno == EDOM);
  EXPECT(waitpid(-1, nullptr, __WALL | WNOHANG) < 0 && errno == ECHILD);
  EXPECT(open("/dev/null", O_RDONLY) == STDIN_FILENO);
  checkLongName();
  checkUnknownAddress();

  // As a daemon does, which then reuses the numbers.
  closefrom(STDERR_FILENO + 1);
  const int Reused = open("/dev/null", O_RDWR);
  outer();
  EXPECT(fcntl(Reused, F_GETFD) == 0);

  signal(SIGCHLD, SIG_DFL);
  if (fork() == 0) {
    outer();
    return 0;
  }
  int Status = 1;
  EXPECT(wait(&Status) > 0 && Status == 0);
  outer();
}
