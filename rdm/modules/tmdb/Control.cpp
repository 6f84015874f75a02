// Attaching, monitors, events and aborts: all that changes the target.
#include "rdm/modules/tmdb/Operations.h"

#include <cstddef>

namespace tmdb::rdm {

static tm_db_address monitorAddress(const Target &In, unsigned Handle) {
  return In.rootAddress() + offsetof(DebugRoot, Monitors) +
         Handle * sizeof(Monitor);
}

void leaveInlineBarriers(Target &To, const RemoteThread &T) {
  To.set<Word>(T, "ReadLimit", 0);
  To.set<Word>(T, "UndoLimit", 0);
  To.set(T, "Path", GeneralPath);
}

void switchTool(Target &To, uint32_t Number, bool IsOn) {
  // A runtime that has not started yet turns the tool on when it does, if it
  // finds that a debugger has attached or added a watch.
  const tm_db_address Address = remote(To.root().ToolsOn);
  if (!Address)
    return;
  const unsigned Bit = 1U << Number % 16;
  const unsigned Others = To.read<uint16_t>(Address, "set of tools") & ~Bit;
  To.write<uint16_t>(Address, IsOn ? Others | Bit : Others);
  if (IsOn)
    for (const RemoteThread &T : To.threads()) {
      To.set<uint16_t>(T, "Audience", T.Audience | Bit);
      To.set(T, "Path", GeneralPath);
    }
}

void setAttached(Target &To, bool Attached) {
  To.write(To.rootAddress() + offsetof(DebugRoot, Attached), Attached);
  switchTool(To, To.root().DebuggerTool, Attached);
  if (!Attached)
    for (unsigned Handle = 0; Handle != MonitorCount; ++Handle)
      if (To.root().Monitors[Handle].Events)
        removeMonitor(To, Handle);
}

static RemoteThread threadNumbered(Target &In, uint32_t Number) {
  for (const RemoteThread &T : In.threads())
    if (T.Number == Number)
      return T;
  return {};
}

void addMonitor(Target &To, const tm_db_monitor *Wanted, unsigned *Handle) {
  Monitor New = {};
  New.Events = Wanted->events;
  New.Thread = Wanted->thread;
  New.Victim = Wanted->victim;
  New.Deferred = Wanted->deferred;
  New.Block = Wanted->block;
  if (!New.Events)
    To.fail(TM_DB_BAD_ARGUMENT, "a monitor needs an event");
  if (Wanted->scope != TM_DB_SCOPE_DEFAULT) {
    const RemoteThread T = threadNumbered(To, Wanted->thread);
    if (!T.Depth)
      To.fail(TM_DB_NOT_FOUND,
              "that scope needs a thread that is in a transaction");
    New.MatchesBegun = true;
    New.MatchesRetries = Wanted->scope == TM_DB_SCOPE_TRANSACTION;
    New.Begun = T.Begun;
    New.Retries = T.Retries;
  }

  const auto &Monitors = To.root().Monitors;
  *Handle = std::ranges::find(Monitors, 0U, &Monitor::Events) - Monitors;
  if (*Handle == MonitorCount)
    To.fail(TM_DB_TOO_MANY, "at most %zu monitors can be set", MonitorCount);
  To.write(monitorAddress(To, *Handle), New);
}

static bool exists(Target &In, unsigned Handle) {
  if (Handle >= MonitorCount || !In.root().Monitors[Handle].Events)
    In.fail(TM_DB_NOT_FOUND, "there is no monitor %u", Handle);
  return In.ok();
}

void removeMonitor(Target &To, unsigned Handle) {
  if (exists(To, Handle))
    To.write(monitorAddress(To, Handle), Monitor{});
}

void isMonitoring(Target &From, unsigned Handle, bool *Result) {
  if (!exists(From, Handle))
    return;
  const Monitor &M = From.root().Monitors[Handle];
  if (!M.MatchesBegun) {
    *Result = true;
    return;
  }
  const RemoteThread T = threadNumbered(From, M.Thread);
  *Result = T.Depth && M.isInScope(T.Begun, T.Retries);
}

void currentEvent(Target &From, tm_db_thread Key, tm_db_event *Result) {
  const RemoteThread T = From.thread(Key);
  const DebugEvent &What = T.CurrentEvent;
  if (!What.Kind) {
    From.fail(TM_DB_NOT_FOUND, "thread %u is reporting no event", T.Number);
    return;
  }
  Result->kind = static_cast<tm_db_event_kind>(What.Kind);
  Result->monitors = What.Monitors;
  Result->id = idOf(T.Number, T.Begun, T.Retries);
  Result->victim = What.Victim;
  Result->address = accessAddress(What.Where);
  Result->deferred = What.Deferred;
  Result->code = What.Code;
  Result->place.line = What.Line;
  From.readString(remote(What.File), Result->place.file,
                  sizeof(Result->place.file));
  From.readString(remote(What.Text), Result->text, sizeof(Result->text));
}

void requestAbort(Target &To, tm_db_thread Key) {
  const RemoteThread T = To.thread(Key);
  if (T.State == Status::Committing)
    To.fail(TM_DB_NOT_AVAILABLE_NOW, "thread %u is deciding whether it commits",
            T.Number);
  if (!T.Depth || T.State != Status::Active || !hasStarted(To, T))
    To.fail(TM_DB_NOT_FOUND, "thread %u has no attempt to abort", T.Number);
  if (T.isSerial() && (T.RunsPlain || T.IrrevocableDepth))
    To.fail(TM_DB_NOT_SUPPORTED, "thread %u's transaction is irrevocable",
            T.Number);
  To.set(T, "AbortRequested", true);
  leaveInlineBarriers(To, T);
}

} // namespace tmdb::rdm
