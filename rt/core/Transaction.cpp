// The life of a transaction: begin, nesting, commit, retry and cancel.
#include "core/Transaction.h"

#include "algorithms/Eager.h"
#include "core/Checkpoint.h"
#include "core/Contention.h"
#include "core/SerialLock.h"
#include "core/Statistics.h"
#include "support/Report.h"

#include <algorithm>
#include <tuple>

extern "C" [[gnu::weak, gnu::visibility("default")]] void
__asan_handle_no_return();

namespace tmdb {

static bool mayCancel(const Block &Source) {
  return (Source.Flags & BlockMayCancel) != 0;
}

/// ASan must forget the frames that a jump to a checkpoint drops.
static void announceJump() {
  if (__asan_handle_no_return)
    __asan_handle_no_return();
}

static void startAttempt(Thread &T) {
  clearAccessLogs(T);
  T.Depth = 1;
  T.State = Status::Active;
}

static bool tryToSpeculate(Thread &T) {
  eager::begin(T);
  return !Serial.isHeld();
}

/// For an attempt that has begun, and then found the serial lock held.
static void speculateAfterSerial(Thread &T) {
  for (unsigned Round = 0; Round != SerialLock::Patience; ++Round) {
    publishProgress(T, Idle);
    Serial.waitForRelease(T, Round);
    if (tryToSpeculate(T))
      return;
  }
  // Serial transactions keep coming, so queue among them for a turn to start.
  publishProgress(T, Idle);
  Serial.lock(T);
  eager::begin(T);
  Serial.unlock();
}

/// Returns the body to run.
static Body enterSerial(Thread &T, RunMode Mode) {
  parkIdleThreadsAtTimes(T.Begun);
  Serial.lock(T);
  quiesce(T, Idle);
  T.Mode = Mode;
  disableInlineBarriers(T);
  T.RunsPlain = T.Plain && Mode != RunMode::Exclusive;
  return T.RunsPlain ? T.Plain : T.Instrumented;
}

static void leaveSerial(Thread &T) {
  T.IrrevocableDepth = 0;
  T.Depth = 0;
  Serial.unlock();
}

/// A serial transaction leaves its mode behind, for a debugger to see.
static void resetMode(Thread &T) {
  T.Mode = RunMode::Speculative;
  enableInlineBarriers(T);
}

static void leaveSpeculation(Thread &T) {
  T.Depth = 0;
  publishProgress(T, Idle);
}

static bool callOutermost(Thread &T, Body Chosen) {
  return __tmdb_call_body(T.Context, Chosen, &T.Outermost.Resume);
}

// The rarer ways to begin stay out of line, so that __tmdb_run needs no frame.

[[gnu::noinline]] static bool runSerial(Thread &T, RunMode Mode) {
  return callOutermost(T, enterSerial(T, Mode));
}

[[gnu::noinline]] static bool runAfterSerial(Thread &T) {
  speculateAfterSerial(T);
  return callOutermost(T, T.Instrumented);
}

[[gnu::noinline]] static bool runAfterParking(Thread &T) {
  unpark(T);
  return tryToSpeculate(T) ? callOutermost(T, T.Instrumented)
                           : runAfterSerial(T);
}

[[gnu::noinline]] static bool runFirst(const Block *Source, void *Context,
                                       Body Instrumented, Body Plain) {
  attachThread();
  return __tmdb_run(Source, Context, Instrumented, Plain);
}

static void becomeIrrevocable(Thread &T, const Site *At, const Block *Whole) {
  if (!isSerial(T))
    retry(T, {AbortCause::Irrevocable, 0, At, nullptr});
  T.IrrevocableDepth = T.Depth;
  T.IrrevocableSite = At;
  T.IrrevocableBlock = Whole;
}

static bool needsBarriers(const Thread &T) {
  return !isSerial(T) || T.Nested.Size || !T.RunsPlain;
}

[[gnu::noinline]] static bool runNested(const Block *Source, void *Context,
                                        Body Instrumented, Body Plain) {
  Thread &T = currentThread();
  if (T.InUndoAction)
    fatal("the block at %s:%u began while a transaction was being undone; a "
          "deallocation function must not use transactions",
          Source->File.get(), Source->Line);
  if (!Instrumented)
    becomeIrrevocable(T, nullptr, Source);
  if (mayCancel(*Source)) {
    Scope &New = openScope(T, *Source);
    ++T.Depth;
    return __tmdb_call_body(Context, Instrumented, &New.Resume);
  }
  ++T.Depth;
  const bool RunPlain = !Instrumented || (Plain && !needsBarriers(T));
  (RunPlain ? Plain : Instrumented)(Context);
  return true;
}

/// Closes the nested blocks deeper than Depth.
static void closeNested(Thread &T, uint32_t Depth) {
  T.Depth = Depth;
  T.IrrevocableDepth = std::min(T.IrrevocableDepth, Depth);
  while (T.Nested.Size && T.Nested[T.Nested.Size - 1].OuterDepth >= Depth)
    --T.Nested.Size;
}

static void abortAttempt(Thread &T, const AbortRecord &Why) {
  T.LastAbort = Why;
  T.State = Status::Aborted;
  rollBack(T, T.Outermost);
  T.Nested.Size = 0;
  if (isSerial(T))
    return leaveSerial(T);
  eager::abandon(T);
  leaveSpeculation(T);
}

/// The work may run transactions, so the aborted one is set aside meanwhile.
static void runPostponed(Thread &T) {
  if (!T.Postponed.Size)
    return;
  auto Latest = std::tie(T.Outermost, T.Context, T.Instrumented, T.Plain,
                         T.Retries, T.Conflicts, T.LastAbort, T.State);
  const auto Saved = std::apply(
      [](const auto &...Fields) { return std::tuple(Fields...); }, Latest);
  logPostponed(T);
  runCommitActions(T);
  Latest = Saved;
}

void retry(Thread &T, const AbortRecord &Why) {
  abortAttempt(T, Why);
  eager::forgetReads(T);
  count(T.Counts.Aborts[static_cast<size_t>(Why.Cause)]);
  runPostponed(T);
  const RunMode Mode = prepareRetry(T);

  ++T.Retries;
  resetMode(T);
  startAttempt(T);
  Body Chosen = T.Instrumented;
  if (Mode != RunMode::Speculative)
    Chosen = enterSerial(T, Mode);
  else if (!tryToSpeculate(T))
    speculateAfterSerial(T);
  announceJump();
  __tmdb_call_body_again(T.Context, Chosen, &T.Outermost.Resume);
}

static const Scope *findCancelTarget(Thread &T, bool Outer) {
  const Block &Outermost = *T.Outermost.Source;
  if (!Outer) {
    if (T.Nested.Size)
      return &T.Nested[T.Nested.Size - 1];
    return mayCancel(Outermost) ? &T.Outermost : nullptr;
  }
  if (mayCancel(Outermost) && (Outermost.Flags & BlockOuter))
    return &T.Outermost;
  for (size_t I = 0; I != T.Nested.Size; ++I)
    if (T.Nested[I].Source->Flags & BlockOuter)
      return &T.Nested[I];
  return nullptr;
}

[[noreturn]] static void reportIrrevocableCancel(const Thread &T,
                                                 const Site &Cancel) {
  const Site *At = T.IrrevocableSite;
  const Block *Whole = T.IrrevocableBlock;
  fatal("the cancel at %s:%u cannot undo the irrevocable %s at %s:%u",
        Cancel.File.get(), Cancel.Line, At ? "operation" : "block",
        At ? At->File.get() : Whole->File.get(), At ? At->Line : Whole->Line);
}

} // namespace tmdb

using namespace tmdb;

bool __tmdb_run(const Block *Block, void *Context, Body Instrumented,
                Body Plain) {
  if (!hasDescriptor()) [[unlikely]]
    return runFirst(Block, Context, Instrumented, Plain);
  Thread &T = currentThread();
  if (T.Depth) [[unlikely]]
    return runNested(Block, Context, Instrumented, Plain);

  T.Outermost.Source = Block;
  T.Context = Context;
  T.Instrumented = Instrumented;
  T.Plain = Plain;
  T.Retries = 0;
  count(T.Begun);
  startAttempt(T);

  if (!Instrumented) [[unlikely]]
    return runSerial(T, RunMode::Irrevocable);
  // Relaxed: see updateSolo.
  if (__atomic_load_n(&Solo, __ATOMIC_RELAXED) && Plain)
    return runSerial(T, RunMode::Solo);
  if (isSerial(T)) [[unlikely]]
    resetMode(T);
  if (!eager::tryBegin(T)) [[unlikely]]
    return runAfterParking(T);
  if (Serial.isHeld()) [[unlikely]]
    return runAfterSerial(T);
  return __tmdb_call_body(Context, Instrumented, &T.Outermost.Resume);
}

void __tmdb_commit() {
  Thread &T = currentThread();
  if (T.Depth != 1) [[unlikely]]
    return closeNested(T, T.Depth - 1);

  if (isSerial(T)) {
    T.State = Status::Committed;
    count(T.Counts.Commits[static_cast<size_t>(T.Mode)]);
    leaveSerial(T);
  } else {
    eager::commit(T);
    count(T.Counts.Commits[static_cast<size_t>(RunMode::Speculative)]);
    leaveSpeculation(T);
    eager::awaitPrivacy(T);
  }
  if (hasActions(T))
    runCommitActions(T);
}

void __tmdb_cancel(bool Outer, const Site *Site) {
  Thread &T = currentThread();
  const Scope *Target = findCancelTarget(T, Outer);
  if (!Target)
    fatal("the cancel at %s:%u is not inside %s block", Site->File.get(),
          Site->Line, Outer ? "an [[outer]]" : "an atomic");
  if (Target->OuterDepth < T.IrrevocableDepth)
    reportIrrevocableCancel(T, *Site);

  count(T.Counts.Cancels);
  if (Target == &T.Outermost) {
    abortAttempt(T, {AbortCause::Cancelled, 0, Site, nullptr});
    eager::awaitPrivacy(T);
    runPostponed(T);
  } else {
    // The reads stay, since they led to the cancel. So do the locks: without
    // the records' old times, releasing them would invalidate those reads.
    rollBack(T, *Target);
    forgetOldValues(T, *Target);
    closeNested(T, Target->OuterDepth);
    logPostponed(T);
  }
  announceJump();
  __tmdb_resume(0, &Target->Resume);
}

void __tmdb_become_irrevocable(const Site *Site) {
  Thread &T = currentThread();
  becomeIrrevocable(T, Site, T.Outermost.Source);
}
