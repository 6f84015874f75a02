// Writes the result's explanation of who waits for whom, and ends a run that
// cannot go on.
#include "tools/common/BetweenTools.h"
#include "tools/common/Writer.h"
#include "tools/schedule/Evidence.h"
#include "tools/schedule/ForcedOrder.h"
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

static void sayPoint(const area::OrderPoint &P) {
  say("t%u@%s:%u", P.Thread, textInPlan(P.File), P.Line);
  if (P.Visit)
    say("#%u", P.Visit);
}

/// Says what Who waits for. It also records where the noun stands in the text,
/// since the command may replace it with a better word and the object's name.
static void sayObject(const ScheduledThread &Who, const char *Noun) {
  const uint32_t Begin = result().Explanation.Size;
  say("%s", Noun);
  if (isGathering())
    evidence().Waits.add(
        {Who.For.Object, Who.number(), Begin, result().Explanation.Size,
         Who.For.What == Awaited::Lock, Who.For.What == Awaited::Futex});
}

static void sayLockWait(const ScheduledThread &Who) {
  const auto [Holder, Hold] = obstacleOf(Who);
  say(" for ");
  sayObject(Who, "a lock");
  if (Holder && !Hold)
    return say(" behind t%u, which waits to write", Holder->number());
  if (Holder == &Who)
    say(" that it took itself");
  else if (Holder)
    say(" that t%u took", Holder->number());
  if (!Holder)
    return;
  sayWhere(Location(Hold->TakenAt));
  if (Holder->Is == ScheduledThread::Ended)
    say(" and still held when it ended");
}

static void sayAwaited(const ScheduledThread &Who) {
  const auto For = [&](const char *Words, const char *Noun) {
    say(" for %s", Words);
    sayObject(Who, Noun);
  };
  switch (Who.For.What) {
  case Awaited::Lock:
    return sayLockWait(Who);
  case Awaited::Condition:
    return For("", "a condition variable");
  case Awaited::Semaphore:
    return For("", "a semaphore");
  case Awaited::Barrier:
    return For("others to reach ", "a barrier");
  case Awaited::Once:
    return For("another thread's call_once on ", "a flag");
  case Awaited::Guard:
    say(" for t%u to initialize ", obstacleOf(Who).Holder->number());
    return sayObject(Who, "a static");
  case Awaited::Futex:
    return For("", "a futex");
  case Awaited::Join:
    return say(" for t%zu to end", Who.For.Object);
  case Awaited::Transaction:
    return Who.For.Object
               ? say(" for t%zu's transaction to end", Who.For.Object)
               : say(" for another transaction to end");
  case Awaited::Descriptor:
    return say(" for a file or socket");
  case Awaited::Retry:
    return say(" in tmdb_retry");
  default:
    return;
  }
}

static void sayState(const ScheduledThread &Who) {
  say("t%u ", Who.number());
  const area::OrderPoint *Point =
      isOrderPending() ? awaitedPoint(Who) : nullptr;
  const area::HoldBack *Held = isOrderPending() ? holdBackOf(Who) : nullptr;
  if (Point || Held) {
    say("is held");
    sayWhere(Who.At);
    say(" until ");
    Point ? sayPoint(*Point) : say("t%u has had the lock", Held->Early.Thread);
  } else if (Who.For.What == Awaited::Order) {
    say("is about to exit the program");
  } else if (Who.For.What != Awaited::Sleep && !isWaitOver(Who)) {
    say("waits");
    sayWhere(Who.At);
    sayAwaited(Who);
  } else {
    say(!Who.Now.Step    ? "has not started"
        : Run.IdleRounds ? "spins"
                         : "is running");
    sayWhere(Who.At);
  }
  say("\n");
}

static void sayNextPoint(const area::OrderPoint &P, bool HasBegun) {
  const ScheduledThread *Who = threadNumbered(P.Thread);
  if (Who && Who->Is == ScheduledThread::Ended)
    return;
  sayPoint(P);
  say(!Who       ? " is next, but t%u has not been created\n"
      : HasBegun ? " has begun, but t%u does not finish the line\n"
                 : " is next, but t%u does not reach it\n",
      P.Thread);
}

/// If Who waits for a lock, another run could hold the lock's owner back until
/// Who has had it.
static void suggestHoldBack(const ScheduledThread &Who) {
  const auto [Holder, Hold] = obstacleOf(Who);
  if (Hold && Hold->Acquisition && Holder != &Who)
    result().SuggestedHoldBacks.add(
        {{Who.number(), Who.ProbeState->Acquisitions, placeOf(Who.At)},
         {Holder->number(), Hold->Acquisition,
          placeOf(Location(Hold->TakenAt))}});
}

void explain(area::Verdict Outcome) {
  result().Explanation.clear();
  result().SuggestedHoldBacks.clear();
  noteModules();
  if (Outcome == area::Verdict::Stuck) {
    forEachMissedPoint([](const area::OrderPoint &P) {
      say("t%u has ended without reaching ", P.Thread);
      sayPoint(P);
      say("\n");
    });
    forEachNextPoint([](const area::OrderPoint &P, bool HasBegun) {
      sayNextPoint(P, HasBegun);
    });
  }
  for (const ScheduledThread *Each : Run.Live) {
    if (Each->Is == ScheduledThread::Ended)
      continue;
    sayState(*Each);
    if (Outcome == area::Verdict::Stuck)
      suggestHoldBack(*Each);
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
  // Only try the stream's lock, since a thread that will never run again may
  // hold it.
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

void endRunAsDiverged(const ScheduledThread &At, const area::Deviation &Wanted,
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
