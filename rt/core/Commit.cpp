// The end of a block that succeeds.
#include "algorithms/Algorithm.h"
#include "core/Attempt.h"
#include "core/Exits.h"
#include "core/Hooks.h"
#include "core/Observers.h"
#include "core/Sanitizers.h"
#include "core/Statistics.h"
#include "core/Watch.h"
#include "debug/Debugger.h"
#include "debug/Trace.h"
#include "profile/Profiler.h"
#include "support/Options.h"
#include "support/Report.h"

namespace tmdb {

void awaitPrivacyInGeneral(Thread &T) {
  if (Options.Privatization)
    return snapshot::awaitPrivacy(T);
  // A deferred free must still wait for the attempts that can reach its object.
  if (std::ranges::any_of(entries(T.Actions).subspan(T.Outermost.ActionMark),
                          [](const Action &Each) {
                            return Each.OnCommit || Each.OnFinal ||
                                   Each.OnSettle;
                          }))
    quiesce(T, std::max(T.Snapshot, T.Fast.Bound));
  T.Quiesced = T.Fast.Bound;
  doChoresAtTimes(T.Begun);
}

static void runActions(Thread &T) {
  // An action may switch stacks, and come back in any order or not at all.
  unlinkFrameOf(T.Outermost);
  runCommitActions(T);
}

[[gnu::noinline]] static void finishWithListeners(Thread &T,
                                                  uint32_t Listeners) {
  if (T.IsProfiled)
    profile::endAttempt(T, true);
  if (Listeners != ProfilerListens) {
    wakeWatchers(T);
    announceEnd();
  }
  if (hasActions(T))
    runActions(T);
  becomeIdle(T);
}

[[gnu::noinline]] static void finishWithCleanUp(Thread &T) {
  runActions(T);
  becomeIdle(T);
}

static void finish(Thread &T) {
  if (const uint32_t Listeners = commitListeners()) [[unlikely]]
    return finishWithListeners(T, Listeners);
  if (hasActions(T) || T.HasLargeLogs) [[unlikely]]
    return finishWithCleanUp(T);
  markIdle(T);
}

static void leaveSpeculation(Thread &T) {
  count(T.Counts.Commits[static_cast<size_t>(RunMode::Speculative)]);
  publishProgress(T, Idle);
  stress::step();
}

static void commitSerial(Thread &T) {
  setState(T, Status::Committed);
  count(T.Counts.Commits[static_cast<size_t>(T.Mode)]);
  leaveSerial(T);
}

[[gnu::noinline]] static void commitInGeneral(Thread &T) {
  // A debugger may have sent it here.
  T.IsProfiled = false;
  notify<&Observer::beforeStep>(T);
  debug::heedAbortRequest(T, nullptr);
  if (isSerial(T)) {
    setState(T, Status::Committed);
    notify<&Observer::attemptEnding>(T);
    commitSerial(T);
    return debug::reportCommit(T);
  }
  // A reader could commit as of its snapshot, although a debugger has shown it
  // as invalid.
  if (debug::isAttached() && !IsReplayed && !followsASchedule())
    snapshot::validate(T, nullptr);
  if (T.IsTraced)
    debug::noteCommitting(T);
  Chosen.Commit(T);
  notify<&Observer::attemptEnding>(T);
  if (T.InHardware)
    count(T.Counts.HardwareCommits);
  leaveSpeculation(T);
  debug::reportCommit(T);
  awaitPrivacyInGeneral(T);
}

[[gnu::noinline]] static void commitSpeculative(Thread &T) {
  DefaultAlgorithm::commit(T);
  leaveSpeculation(T);
  snapshot::awaitPrivacy(T);
  finish(T);
}

[[gnu::noinline]] static void commitAndFinish(Thread &T) {
  commitInGeneral(T);
  finish(T);
}

[[gnu::noinline]] static void commitNestedInGeneral(Thread &T) {
  if (!T.Depth) [[unlikely]]
    fatal("a jump led back into a block that had ended; do not switch stacks "
          "in one");
  const Scope *Oldest = oldestRevocableScope(T);
  closeNested(T, T.Depth - 1);
  if (canUndo(T))
    return;
  if (Oldest)
    finalizeActions(T, Oldest->ActionMark);
  // A solo block may run any number of blocks that keep old values.
  if (T.RunsPlain && !T.Nested.Size)
    clearAccessLogs(T);
}

static void commitNested(Thread &T) {
  // Most neither have a scope nor contain anything irrevocable.
  if (T.IrrevocableDepth >= T.Depth ||
      innermostScope(T).OuterDepth == T.Depth - 1) [[unlikely]]
    return commitNestedInGeneral(T);
  --T.Depth;
}

} // namespace tmdb

using namespace tmdb;

// All but the shortest way stay out of line, so that it needs no frame.
void __tmdb_commit() {
  Thread &T = currentThread();
  if (T.Depth != 1) [[unlikely]]
    return commitNested(T);

  // Unlikely only so that the solo way, which is shortest, takes no branch.
  if (T.Mode != RunMode::Solo) [[unlikely]]
    return T.IsGeneral ? commitAndFinish(T) : commitSpeculative(T);
  if (firstObserver()) [[unlikely]]
    if (!T.IsProfiled)
      return commitAndFinish(T);
  commitSerial(T);
  finish(T);
}
