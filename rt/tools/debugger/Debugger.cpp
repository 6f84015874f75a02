// Filters and reports events.
#include "tools/debugger/Debugger.h"

#include "tm_db/rdm.h"

namespace tmdb::debugger {

static bool isAttached() {
  // Relaxed: a debugger changes memory only while all threads are stopped.
  return atomically(__tmdb_debug.Attached).load(Relaxed);
}

DebuggedThread &dataOf(const Thread &T) {
  Atomic<void *> &Data = Self.dataIn(T);
  // Relaxed: as above.
  if (!Data.own())
    Data.store(mapPages(sizeof(DebuggedThread), "a debugger's journal"),
               Relaxed);
  return *static_cast<DebuggedThread *>(Data.own());
}

static void forgetThread(const Thread &T) {
  if (!Self.dataIn(T).own())
    return;
  DebuggedThread &Own = dataOf(T);
  release(Own.Journal);
  release(Own.DeferredEvents);
  Own.JournalMarks.release();
  Own = {};
}

static uint64_t matchingMonitors(const Thread &T, const DebugEvent &What) {
  const Scope &Outermost = T.Outermost;
  uint64_t Matches = 0;
  for (size_t I = 0; I != MonitorCount; ++I) {
    const Monitor &M = __tmdb_debug.Monitors[I];
    const bool AbortsOther = What.Kind & TM_DB_ABORT_OTHER;
    if ((M.Events & What.Kind) && (!M.Thread || M.Thread == T.Number) &&
        M.isInScope(T.Begun, T.Retries) &&
        (!AbortsOther || (M.Deferred == What.Deferred &&
                          (!M.Victim || M.Victim == What.Victim))) &&
        (!M.Block || (Outermost.Source &&
                      M.Block == blockId(*Outermost.Source,
                                         Outermost.Resume.ReturnAddress))))
      Matches |= uint64_t{1} << I;
  }
  return Matches;
}

static void stop(const Thread &T, const DebugEvent &What) {
  DebugEvent &Current = dataOf(T).CurrentEvent = What;
  tm_db_event_hook();
  Current.Kind = 0;
}

static void report(const Thread &T, DebugEvent What) {
  if (!isAttached())
    return;
  What.Monitors = matchingMonitors(T, What);
  if (What.Monitors)
    stop(T, What);
}

static void reportDeferred(const Thread &T) {
  Log<DebugEvent> &Deferred = dataOf(T).DeferredEvents;
  for (const DebugEvent &What : entries(Deferred))
    report(T, What);
  Deferred.Size = 0;
}

static void reportEnter(const Thread &T, const Block &Source, Body Code,
                        const Checkpoint *Resume) {
  noteBlock(T);
  report(T, {.Kind = TM_DB_ENTER,
             .Code = Source.Flags & BlockFromItm ? Resume->ReturnAddress
                                                 : std::bit_cast<Word>(Code)});
}

static void reportAbortOther(const Thread &T, const Conflict &Met) {
  const int Shift =
      static_cast<int>(Met.Type) - static_cast<int>(ConflictType::ReadWrite);
  DebugEvent What = {.Kind = uint32_t{TM_DB_ABORT_OTHER_READ_WRITE} << Shift,
                     .Victim = Met.Other->Number.sample(),
                     .Where = Met.Where};
  report(T, What);
  What.Deferred = true;
  if (matchingMonitors(T, What))
    append(dataOf(T).DeferredEvents, What, "a debugger's deferred events");
}

static void reportSource(const char *File, uint32_t Line, const char *Text) {
  if (!isAttached())
    return;
  attachThread();
  stop(*ownThread(),
       {.Kind = Text ? TM_DB_SOURCE_ASSERTION : TM_DB_SOURCE_BREAKPOINT,
        .Line = Line,
        .File = File,
        .Text = Text});
}

static void listenToOutcomes() {
  Self.on(events::AttemptStarted, [](const Thread &T) {
    report(T, {.Kind = T.Retries ? TM_DB_BEGIN_RETRY : TM_DB_BEGIN_FIRST});
  });
  Self.on(events::BlockEntered, reportEnter);
  Self.on(events::AbortedOther, reportAbortOther);
  Self.on(events::BeforeCommit, [](const Thread &T) {
    // A debugger may have shown it as invalid.
    if (isAttached())
      request::validation();
    noteCommitting(T);
  });
  Self.on(events::Committed, [](const Thread &T) {
    noteCommitted(T);
    reportDeferred(T);
    report(T, {.Kind = TM_DB_COMMIT});
  });
  Self.on(events::AbortDecided, [](const Thread &T) {
    findParties(T);
    reportDeferred(T);
    report(T, {.Kind = eventOf(T.LastAbort.Cause), .Where = T.LastAbort.Where});
  });
  Self.on(events::RolledBack,
          [](const Thread &T) { report(T, {.Kind = TM_DB_ROLLED_BACK}); });
  Self.on(events::AfterCancel, [](const Thread &T, const Scope &Cancelled) {
    report(T, {.Kind = TM_DB_RESUME, .Code = Cancelled.Resume.ReturnAddress});
  });
  Self.on(events::BeforeSleep, [] {
    if (ownThread())
      report(*ownThread(), {.Kind = TM_DB_WAIT});
  });
  Self.on(events::SourceReached, reportSource);
  Self.on(events::ThreadDetached, forgetThread);
}

void startTool() {
  Self = Tool::enlist(NoSolo | WholeLogs);
  listenToAccesses();
  listenToOutcomes();
  __tmdb_debug.DebuggerTool = Self.Number;
  __tmdb_debug.BuffersWrites = Chosen.BuffersWrites;

  // A debugger that sees this finds the rest done. An earlier one left it to
  // us.
  compilerFence();
  __tmdb_debug.ToolsOn = &Conditions;
  compilerFence();
  if (isAttached())
    Self.turnOn();
  tm_db_event_hook();
}

} // namespace tmdb::debugger
