// All the policy on how attempts run. The shortcuts in Begin.cpp skip this
// file, and must agree with it. They are its answers, worked out in advance for
// the default algorithm with no tool on, or with a waiver.
#include "core/Plan.h"

#include "core/algorithms/Contention.h"
#include "core/events/Events.h"
#include "core/events/Waivers.h"

namespace tmdb {

static RunMode firstMode(const Thread &T, uint32_t Now, Needs Wanted) {
  if (!T.Instrumented)
    return RunMode::Irrevocable;
  return (Now & MayRunSolo) && !(Wanted & NoSolo) ? RunMode::Solo
                                                  : RunMode::Speculative;
}

static RunMode modeToRetryIn(const Thread &T) {
  if (T.LastAbort.Cause == AbortCause::Irrevocable)
    return RunMode::Irrevocable;
  if (T.LastAbort.Cause == AbortCause::Exclusive)
    return RunMode::Exclusive;
  return lacksMemory(T) || hasLostTooOften(T) ? RunMode::Progress
                                              : RunMode::Speculative;
}

static bool runsPlain(const Thread &T, RunMode Mode, uint32_t Now,
                      Needs Wanted) {
  if (!T.Instrumented)
    return true;
  if (Mode == RunMode::Speculative || Mode == RunMode::Exclusive || !T.Plain)
    return false;
  return lacksMemory(T) ||
         !((Now & NeedsClones) || (Wanted & BarriersWhenAlone));
}

static Path pathOf(RunMode Mode, uint32_t Now, bool RunsPlain) {
  if (Now & ToolsOn)
    return Path::General;
  if (Mode == RunMode::Solo)
    return RunsPlain ? Path::Solo : Path::SoloLogged;
  return Mode == RunMode::Speculative && !(Now & OtherAlgorithm)
             ? Path::Default
             : Path::General;
}

/// The plan of an attempt with a waiver. It is the plan that the attempt would
/// have with no tool on, except that speculative writes send an event.
static Plan planWaived(Thread &T, RunMode Mode, uint32_t Now) {
  const bool RunsPlain = runsPlain(T, Mode, Now, 0);
  const Path Usual = pathOf(Mode, Now & ~ToolsOn, RunsPlain);
  T.PathTaken = Usual == Path::Default ? Path::Waived : Usual;
  T.ShowsReads = false;
  T.ShowsWrites = Mode == RunMode::Speculative;
  return {Mode, RunsPlain, /*IsOrdered=*/false};
}

Plan planAttempt(Thread &T) {
  const uint32_t Now = conditions();
  T.Audience = Now & ToolsOn;
  Needs Wanted = needsOf(T.Audience);
  const RunMode Mode = T.Retries ? modeToRetryIn(T) : firstMode(T, Now, Wanted);
  // BeforeAttempt may still add to the needs, but that cannot change the path:
  // with any tool on, the path is General.
  T.PathTaken = pathOf(Mode, Now, runsPlain(T, Mode, Now, Wanted));
  T.TakenTime = 0;
  // Relaxed: see heedAbortRequest.
  T.AbortRequested.store(false, Relaxed);
  if (T.Audience && !T.Retries && Mode <= RunMode::Solo)
    if (Waiver *Given =
            findWaiver(waiverKey(T.Outermost), waiverTerms(T.Audience, Mode))) {
      OwnWaivers->use(*Given);
      return planWaived(T, Mode, Now);
    }
  events::BeforeAttempt(T, Mode, Wanted);
  T.ShowsReads = Wanted & EveryRead;
  T.ShowsWrites = Wanted & EveryWrite;
  return {Mode, runsPlain(T, Mode, Now, Wanted), (Wanted & TotalOrder) != 0};
}

} // namespace tmdb

void __tmdb_enable_retry() {
  tmdb::setConditions(tmdb::MayRetry, tmdb::MayRetry);
}

void __tmdb_require_clones() {
  tmdb::setConditions(tmdb::ClonesRequired, tmdb::ClonesRequired);
}
