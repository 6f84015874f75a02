// Runs each case in one block, in a process of its own, and prints its figures.

#include "../Resident.h"
#include "Case.h"

#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace bench;

static double threadMilliseconds() {
  timespec Now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &Now);
  return 1e3 * double(Now.tv_sec) + 1e-6 * double(Now.tv_nsec);
}

static void makeInput() {
  Numbers = new long[N];
  Text = new char[8 * N + 1];
  unsigned Seed = 1;
  for (long I = 0; I < N; ++I) {
    Numbers[I] = rand_r(&Seed) % 10'000'000;
    std::snprintf(Text + 8 * I, 9, "%7ld ", Numbers[I]);
  }
}

/// The outer block runs solo if the options let it, and the inner ones never.
static long run(Step Run, long Steps, long StepsInBlock) {
  long Sum = 0;
  BENCH_BLOCK {
    for (long First = 0; First < Steps; First += StepsInBlock)
      BENCH_BLOCK {
        for (long I = First; I < First + StepsInBlock; ++I)
          Sum += Run(I);
        if (Never)
          BENCH_CANCEL;
      }
  }
  return Sum;
}

static void measure(const Case &Which) {
  // The first block starts the runtime.
  run(Which.Run, 0, 1);
  const double MemoryBefore = peakMebibytes();
  if (Which.HasInput)
    makeInput();
  const long Steps = Which.Repeats ? N : 1;
  const long StepsInBlock = std::getenv("BENCH_BLOCK_FOR_EACH") ? 1 : Steps;
  const double Start = threadMilliseconds();
  const long Sum = run(Which.Run, Steps, StepsInBlock);
  const double Time = threadMilliseconds() - Start;
  std::printf(R"("%1$s ms": %2$f, "%1$s MiB": %3$f, "%1$s sum": %4$ld, )",
              Which.Name, Time, peakMebibytes() - MemoryBefore, Sum);
}

int main(int, char **Argv) {
  N = std::strtol(Argv[1], nullptr, 10);
  // Some cases recurse N deep.
  rlimit Stack;
  getrlimit(RLIMIT_STACK, &Stack);
  Stack.rlim_cur = Stack.rlim_max;
  setrlimit(RLIMIT_STACK, &Stack);

  std::setvbuf(stdout, nullptr, _IONBF, 0);
  std::printf("{");
  for (const Case &Which : Cases) {
    if (fork() == 0) {
      measure(Which);
      _exit(0);
    }
    if (int Status = 0; wait(&Status) < 0 || Status) {
      std::fprintf(stderr, "the case %s failed\n", Which.Name);
      return 1;
    }
  }
  std::printf("\"n\": %ld}\n", N);
}
