// Announces the runtime to debuggers, and filters and reports events.
#include "debug/Debugger.h"

#include "algorithms/Algorithm.h"
#include "core/Hooks.h"
#include "core/SerialLock.h"
#include "core/Transaction.h"
#include "debug/Trace.h"
#include "support/Options.h"
#include "tm_db/rdm.h"

using namespace tmdb;

constinit DebugRoot __tmdb_debug = [] {
  DebugRoot Root = {};
  Root.AbiVersion = Version;
  Root.ThreadSize = sizeof(Thread);
  return Root;
}();

#ifndef TMDB_WITHOUT_DEBUGGING
[[gnu::used,
  gnu::retain]] const struct tm_db_announcement tm_db_announcement = {
    TM_DB_RDM_VERSION, "tmdb"};
#endif

[[gnu::noinline]] void tm_db_event_hook() {
  // The debugger reads and writes memory here.
  __asm__ volatile("" ::: "memory");
}

namespace tmdb::debug {

void start() {
  __tmdb_debug.Orecs = orecTable();
  __tmdb_debug.SerialOwner = Serial.ownerField();
  __tmdb_debug.BeginHooks = &BeginHooks;
  __tmdb_debug.BuffersWrites = Chosen.BuffersWrites;
  spellAlgorithm(__tmdb_debug.Variant, sizeof(__tmdb_debug.Variant));
  tm_db_event_hook();
}

void obeyAbortRequest(Thread &T, const Site *Source) {
  T.AbortRequested = false;
  if (!isIrrevocable(T))
    retry(T, {.Cause = AbortCause::Requested, .Source = Source});
}

static uint64_t matchingMonitors(const Thread &T, const Event &What) {
  uint64_t Matches = 0;
  for (size_t I = 0; I != MonitorCount; ++I) {
    const Monitor &M = __tmdb_debug.Monitors[I];
    const bool AbortsOther = What.Kind & TM_DB_ABORT_OTHER;
    if ((M.Events & What.Kind) && (!M.Thread || M.Thread == T.Number) &&
        M.isInScope(T) &&
        (!AbortsOther || (M.Deferred == What.Deferred &&
                          (!M.Victim || M.Victim == What.Victim))) &&
        (!M.Block || (T.Outermost.Source &&
                      M.Block == blockId(*T.Outermost.Source, T.Outermost))))
      Matches |= uint64_t{1} << I;
  }
  return Matches;
}

static void stop(Thread &T, const Event &What) {
  T.CurrentEvent = What;
  tm_db_event_hook();
  T.CurrentEvent.Kind = 0;
}

static void report(Thread &T, Event What) {
  if (!isAttached())
    return;
  What.Monitors = matchingMonitors(T, What);
  if (What.Monitors)
    stop(T, What);
}

static void reportDeferred(Thread &T) {
  for (const Event &What : entries(T.DeferredEvents))
    report(T, What);
  T.DeferredEvents.Size = 0;
}

void reportBegin(Thread &T) {
  report(T, {.Kind = T.Retries ? TM_DB_BEGIN_RETRY : TM_DB_BEGIN_FIRST});
}

void reportEnter(Thread &T, const Block &Source, Body Code,
                 const Checkpoint *Resume) {
  report(T, {.Kind = TM_DB_ENTER,
             .Code = Source.Flags & BlockFromItm ? Resume->ReturnAddress
                                                 : std::bit_cast<Word>(Code)});
}

void reportResume(Thread &T, const Checkpoint &Resume) {
  report(T, {.Kind = TM_DB_RESUME, .Code = Resume.ReturnAddress});
}

void reportCommit(Thread &T) {
  if (T.IsTraced)
    noteCommitted(T);
  reportDeferred(T);
  report(T, {.Kind = TM_DB_COMMIT});
}

void reportAbort(Thread &T) {
  if (T.IsTraced)
    findParties(T);
  reportDeferred(T);
  report(T, {.Kind = eventOf(T.LastAbort.Cause), .Where = T.LastAbort.Where});
}

void reportRollback(Thread &T) { report(T, {.Kind = TM_DB_ROLLED_BACK}); }

void reportAbortOther(Thread &T, const Conflict &Met) {
  if (!isAttached())
    return;
  const int Shift =
      static_cast<int>(Met.Type) - static_cast<int>(ConflictType::ReadWrite);
  Event What = {.Kind = uint32_t{TM_DB_ABORT_OTHER_READ_WRITE} << Shift,
                .Victim = peek(Met.Other->Number),
                .Where = Met.Where};
  report(T, What);
  What.Deferred = true;
  if (!matchingMonitors(T, What))
    return;
  makeRoom(T, T.DeferredEvents, "a debugger's deferred events");
  push(T.DeferredEvents, What);
}

void reportSource(const char *File, uint32_t Line, const char *Text) {
  if (!isAttached())
    return;
  if (!hasDescriptor())
    attachThread();
  stop(currentThread(),
       {.Kind = Text ? TM_DB_SOURCE_ASSERTION : TM_DB_SOURCE_BREAKPOINT,
        .Line = Line,
        .File = File,
        .Text = Text});
}

} // namespace tmdb::debug

void tmdb::beforeSleeping() {
  if (hasDescriptor())
    debug::report(currentThread(), {.Kind = TM_DB_WAIT});
}
