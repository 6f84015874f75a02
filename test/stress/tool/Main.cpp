// Runs the workload in rounds, and checks the history of each.
#include "Checker.h"
#include "Perturb.h"
#include "Settings.h"
#include "Workload.h"

#include <csignal>
#include <cstring>
#include <iostream>
#include <latch>
#include <thread>
#include <unistd.h>

using namespace tmdb::stress;

/// Names the run and the round, for reports.
static char Place[512];

static void reportSignal(int Signal) {
  const char *Parts[] = {Signal == SIGALRM ? "hang" : "crash", Place};
  for (const char *Text : Parts)
    if (write(STDOUT_FILENO, Text, strlen(Text)) < 0)
      break;
  // The handler is reset by now, so a crash goes on to dump core.
  if (Signal == SIGALRM)
    _exit(1);
}

static void catchHangsAndCrashes() {
  struct sigaction Report = {}, Before = {};
  Report.sa_handler = reportSignal;
  Report.sa_flags = SA_RESETHAND;
  // A sanitizer's handler has more to tell.
  for (const int Signal : {SIGALRM, SIGSEGV, SIGABRT})
    if (!sigaction(Signal, nullptr, &Before) && Before.sa_handler == SIG_DFL)
      sigaction(Signal, &Report, nullptr);
}

static void enterRound(uint64_t Number) {
  const char *Options = getenv("TMDB_OPTIONS");
  snprintf(Place, sizeof(Place),
           " in round %lu of --seed=%lu --threads=%lu with TMDB_OPTIONS=%s\n",
           Number, Given.Seed, Given.Threads, Options ? Options : "");
  alarm(Given.TimeoutSeconds);
}

static void resetCells() {
  const auto ForEachBox = [](auto Visit) {
    for (unsigned Cell = 0; Cell != CellCount; ++Cell)
      if (layoutOf(Cell).Form == Shape::Boxed)
        Visit(*reinterpret_cast<uint64_t **>(cellAddress(Cell)));
  };
  ForEachBox([](uint64_t *Box) { free(Box); });
  for (unsigned Group = 0; Group != GroupCount; ++Group)
    memset(groupAddress(Group), 0, GroupBytes);
  ForEachBox([](uint64_t *&Box) {
    Box = static_cast<uint64_t *>(calloc(1, sizeof(*Box)));
  });
}

static const Workload &workload() {
  return Given.InlineBarriers ? WithInlineBarriers : WithOutOfLineBarriers;
}

static void work(Recorder &R, Random Chance, uint64_t Quota) {
  const auto Run = [&](uint64_t Count) {
    startPerturbing(Chance);
    while (Count--)
      workload().RunOne(R);
  };
  // Some start on another thread, so that threads come and go in mid-round.
  const uint64_t Delegated = Chance.below(8) ? 0 : Chance.below(Quota);
  if (Delegated)
    std::thread(Run, Delegated).join();
  Run(Quota - Delegated);
}

static void runRound(std::span<Recorder> Recorders, Random &Chance,
                     uint64_t Quota) {
  resetCells();
  Round Shared;
  Shared.FirstCell = Chance.below(PublicCells);
  Shared.Cells = PublicCells >> Chance.below(4);
  std::latch Start(Recorders.size());
  std::vector<std::jthread> Threads;
  for (Recorder &R : Recorders) {
    R.startRound(Shared, Threads.size(), Chance.split());
    Threads.emplace_back([&, Own = Chance.split()] {
      Start.arrive_and_wait();
      work(R, Own, Quota);
    });
  }
  Threads.clear();
  workload().ReadAll(Recorders.front());
}

static int stress() {
  constexpr uint64_t RoundSize = 8192;
  std::vector<Recorder> Recorders(Given.Threads);
  std::vector<const ThreadHistory *> Histories;
  Histories.reserve(Recorders.size());
  for (const Recorder &R : Recorders)
    Histories.push_back(&R.history());
  Checker Judge;
  Random Chance(Given.Seed);
  uint64_t Done = 0, Aborts = 0, PrivateUses = 0;
  catchHangsAndCrashes();
  for (uint64_t Number = 1; Done < Given.Transactions; ++Number) {
    enterRound(Number);
    const uint64_t Size = std::min(RoundSize, Given.Transactions - Done);
    runRound(Recorders, Chance, (Size - 1) / Given.Threads + 1);
    if (const auto Violation = Judge.check(Histories)) {
      std::cout << "violation" << Place << *Violation;
      return 1;
    }
    for (const ThreadHistory *Thread : Histories)
      for (const Attempt &A : Thread->Attempts)
        ++(A.Result == Outcome::Aborted   ? Aborts
           : A.Result == Outcome::Private ? PrivateUses
                                          : Done);
    // The look at the final memory.
    --PrivateUses;
  }
  std::cout << "ok: " << Done << " transactions, " << Aborts << " aborts, "
            << PrivateUses << " publications\n";
  return 0;
}

static int checkInput() {
  const std::optional<ThreadHistory> Parsed = parseHistory(std::cin);
  if (!Parsed)
    return 2;
  const auto Violation = Checker().check(std::array{&*Parsed});
  std::cout << (Violation ? "violation\n" + *Violation : "ok\n");
  return Violation ? 1 : 0;
}

int main(int Count, char **Arguments) {
  readCommandLine(Count, Arguments);
  return Given.ChecksInput ? checkInput() : stress();
}
