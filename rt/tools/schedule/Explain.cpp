// Says who waits for whom, and ends the process.
#include "tools/common/BetweenTools.h"
#include "tools/common/Writer.h"
#include "tools/schedule/Evidence.h"
#include "tools/schedule/Order.h"
#include "tools/schedule/Result.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

namespace tmdb::schedule {

[[gnu::format(printf, 1, 2)]] static void say(const char *Format, ...) {
  auto &Text = result().Explanation;
  const size_t Room = Text.Capacity - Text.Size;
  va_list Arguments;
  va_start(Arguments, Format);
  const size_t Length =
      vsnprintf(Text.Entries + Text.Size, Room, Format, Arguments);
  va_end(Arguments);
  if (Length < Room)
    Text.Size += Length;
}

static void sayWhere(const Location &At) {
  if (!At.File)
    return;
  const char *Slash = strrchr(At.File, '/');
  say(" at %s:%u", Slash ? Slash + 1 : At.File, At.Line);
}

static void sayPoint(const area::Point &P) {
  say("t%u@%s:%u", P.Thread, textInPlan(P.File), P.Line);
  if (P.Visit)
    say("#%u", P.Visit);
}

/// The tool may know a better word for what R waits for, and its name.
static void sayObject(const Runner &R, const char *Noun) {
  const uint32_t Begin = result().Explanation.Size;
  say("%s", Noun);
  if (isGathering())
    evidence().Waits.add(
        {R.For.Object, R.number(), Begin, result().Explanation.Size,
         R.For.What == Awaited::Lock, R.For.What == Awaited::Futex});
}

static void sayLockWait(const Runner &R) {
  const auto [Holder, Hold] = obstacleOf(R);
  say(" for ");
  sayObject(R, "a lock");
  if (Holder && !Hold)
    return say(" behind t%u, which waits to write", Holder->number());
  if (Holder == &R)
    say(" that it took itself");
  else if (Holder)
    say(" that t%u took", Holder->number());
  if (!Holder)
    return;
  sayWhere(Location(Hold->TakenAt));
  if (Holder->Is == Runner::Ended)
    say(" and still held when it ended");
}

static void sayAwaited(const Runner &R) {
  const auto For = [&](const char *Words, const char *Noun) {
    say(" for %s", Words);
    sayObject(R, Noun);
  };
  switch (R.For.What) {
  case Awaited::Lock:
    return sayLockWait(R);
  case Awaited::Condition:
    return For("", "a condition variable");
  case Awaited::Semaphore:
    return For("", "a semaphore");
  case Awaited::Barrier:
    return For("others to reach ", "a barrier");
  case Awaited::Once:
    return For("another thread's call_once on ", "a flag");
  case Awaited::Guard:
    say(" for t%u to initialize ", obstacleOf(R).Holder->number());
    return sayObject(R, "a static");
  case Awaited::Futex:
    return For("", "a futex");
  case Awaited::Join:
    return say(" for t%zu to end", R.For.Object);
  case Awaited::Transaction:
    return R.For.Object ? say(" for t%zu's transaction to end", R.For.Object)
                        : say(" for another transaction to end");
  case Awaited::Descriptor:
    return say(" for a file or socket");
  case Awaited::Retry:
    return say(" in tmdb_retry");
  default:
    return;
  }
}

static void sayState(const Runner &R) {
  say("t%u ", R.number());
  const area::Point *Point = isOrderPending() ? awaitedPoint(R) : nullptr;
  const area::HoldBack *Held = isOrderPending() ? holdBackOf(R) : nullptr;
  if (Point || Held) {
    say("is held");
    sayWhere(R.At);
    say(" until ");
    Point ? sayPoint(*Point) : say("t%u has had the lock", Held->Early.Thread);
  } else if (R.For.What == Awaited::Order) {
    say("is about to exit the program");
  } else if (R.For.What != Awaited::Sleep && !isWaitOver(R)) {
    say("waits");
    sayWhere(R.At);
    sayAwaited(R);
  } else {
    say(!R.Now.Step      ? "has not started"
        : Run.IdleRounds ? "spins"
                         : "is running");
    sayWhere(R.At);
  }
  say("\n");
}

static void sayNextPoint(const area::Point &P, bool HasBegun) {
  const Runner *R = runnerNumbered(P.Thread);
  if (R && R->Is == Runner::Ended)
    return;
  sayPoint(P);
  say(!R         ? " is next, but t%u has not been created\n"
      : HasBegun ? " has begun, but t%u does not finish the line\n"
                 : " is next, but t%u does not reach it\n",
      P.Thread);
}

static void suggestRemedy(const Runner &R) {
  const auto [Holder, Hold] = obstacleOf(R);
  if (Hold && Hold->Acquisition && Holder != &R)
    result().Remedies.add(
        {{R.number(), R.ProbeState->Acquisitions, placeOf(R.At)},
         {Holder->number(), Hold->Acquisition,
          placeOf(Location(Hold->TakenAt))}});
}

void explain(area::Verdict Outcome) {
  result().Explanation.clear();
  result().Remedies.clear();
  noteModules();
  if (Outcome == area::Verdict::Stuck) {
    forEachMissedPoint([](const area::Point &P) {
      say("t%u has ended without reaching ", P.Thread);
      sayPoint(P);
      say("\n");
    });
    forEachNextPoint(
        [](const area::Point &P, bool HasBegun) { sayNextPoint(P, HasBegun); });
  }
  for (const Runner *Each : Run.Live) {
    if (Each->Is == Runner::Ended)
      continue;
    sayState(*Each);
    if (Outcome == area::Verdict::Stuck)
      suggestRemedy(*Each);
  }
}

static const char *headingOf(area::Verdict Outcome) {
  switch (Outcome) {
  case area::Verdict::Deadlock:
    return "deadlock";
  case area::Verdict::Livelock:
    return "livelock";
  case area::Verdict::Stuck:
    return "the order cannot go on";
  default:
    return "the schedule cannot be followed";
  }
}

void endRunAsExplained(area::Verdict Outcome) {
  result().Outcome = Outcome;
  // A thread that waits for its turn may have the stream.
  if (Outcome != area::Verdict::Stuck && !ftrylockfile(stdout))
    fflush(stdout);
  if (plan().IsForDebugger) {
    Writer Out(STDERR_FILENO);
    Out.format("tmdb: %s:\n", headingOf(Outcome));
    Out.write({result().Explanation.Entries, result().Explanation.Size});
    Out.flush();
    __tmdb_schedule_stop();
  }
  if (Outcome != area::Verdict::Stuck)
    RunFailing();
  _exit(1);
}

void endRun(area::Verdict Outcome) {
  explain(Outcome);
  if (isGathering())
    takeSnapshot(0);
  endRunAsExplained(Outcome);
}

void endRunAsDiverged(const Runner &At, const area::Deviation &Wanted,
                      bool CanRun) {
  say("at its step %zu, t%u", At.Now.Step, At.number());
  if (!CanRun) {
    sayWhere(At.At);
    say(" should give way to t%u, which cannot %s\n", Wanted.To,
        Wanted.How == Manner::Plain ? "run"
                                    : "go on in the way that was saved");
  } else {
    say(" should be at %s:%u, but is", textInPlan(Wanted.At.File),
        Wanted.At.Line);
    At.At.File ? sayWhere(At.At) : say(" on no known line");
    say("\n");
  }
  endRunAsExplained(area::Verdict::Diverged);
}

void endRunAsUnsupported(const char *Why) {
  say("%s\n", Why);
  endRunAsExplained(area::Verdict::Unsupported);
}

} // namespace tmdb::schedule

[[gnu::noinline]] void __tmdb_schedule_stop() { tmdb::compilerFence(); }
