// Starts the debugger tool, and reports to the debugger the events that its
// monitors ask for.
#include "tools/debugger/Debugger.h"

#include "tm_db/rdm.h"

namespace tmdb::debugger {

static bool isAttached() {
  // Relaxed: a debugger changes memory only while all threads are stopped.
  return atomically(__tmdb_debug.Attached).load(Relaxed);
}

DebuggedThread &dataOf(const Thread &T) {
  Atomic<void *> &Data = Self.dataIn(T);
  // Relaxed: no other thread uses the pointer, and a debugger reads it only
  // while all threads are stopped.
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

/// Returns a mask with bit N set if monitor N asks for the event.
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

/// Runs into the debugger's breakpoint, with the event where it can be read.
static void stopAtHook(const Thread &T, const DebugEvent &What) {
  DebugEvent &Current = dataOf(T).CurrentEvent = What;
  tm_db_event_hook();
  Current.Kind = 0;
}

static void report(const Thread &T, DebugEvent What) {
  if (!isAttached())
    return;
  What.Monitors = matchingMonitors(T, What);
  if (What.Monitors)
    stopAtHook(T, What);
}

static void reportDeferred(const Thread &T) {
  Log<DebugEvent> &Deferred = dataOf(T).DeferredEvents;
  for (const DebugEvent &What : entries(Deferred))
    report(T, What);
  Deferred.Size = 0;
}

/// Tells a debugger that is stepping where the block's code begins. A block of
/// GCC's has no function of its own, and runs from its checkpoint.
static void reportEnter(const Thread &T, const Block &Source, Body Code,
                        const Checkpoint *Resume) {
  noteBlockEntered(T);
  report(T, {.Kind = TM_DB_ENTER,
             .Code = Source.Flags & BlockFromItm ? Resume->ReturnAddress
                                                 : std::bit_cast<Word>(Code)});
}

/// Reports the abort at once, and keeps it for the end of T's attempt if a
/// deferred monitor asks for it.
static void reportAbortOther(const Thread &T, const Conflict &Met) {
  // The three events are in the same order as the types of conflict.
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

/// Reports tmdb_break_on_commit or, if there is a Text, a failed
/// tmdb_assert_on_commit. These stop the program without a monitor.
static void reportSource(const char *File, uint32_t Line, const char *Text) {
  if (!isAttached())
    return;
  attachThread();
  stopAtHook(*ownThread(),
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
    // An attempt whose reads have changed can sometimes still commit, as of its
    // snapshot. But a debugger shows such an attempt as invalid, so it is made
    // to abort.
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

  // Setting ToolsOn tells a debugger that the runtime has started, so the
  // fences keep it after the stores above and before the test below. A debugger
  // that comes later turns the tool on itself. One that came earlier could only
  // set Attached, and so the tool is turned on here.
  compilerFence();
  __tmdb_debug.ToolsOn = &Conditions;
  compilerFence();
  if (isAttached())
    Self.turnOn();
  tm_db_event_hook();
}

} // namespace tmdb::debugger
