// Each thread's latest transaction and latest abort.
#include "rdm/modules/tmdb/Operations.h"

#include <cstdio>

namespace tmdb::rdm {

void describe(Target &From, char *Text, size_t Size) {
  char Variant[128];
  From.readString(From.root().ToolsOn ? remote(From.root().Variant) : 0,
                  Variant, sizeof(Variant));
  std::snprintf(Text, Size, "tmdb%s%s", *Variant ? ", " : "", Variant);
}

void threads(Target &From, tm_db_thread_visitor Visit, void *Context) {
  for (const RemoteThread &T : From.threads())
    if (!Visit(Context, T.Address))
      return;
}

void threadOfLwp(Target &From, int64_t Lwp, tm_db_thread *Result) {
  // The kernel reuses the IDs of ended threads.
  uint32_t Newest = 0;
  for (const RemoteThread &T : From.threads())
    if (T.KernelId == Lwp && T.Number >= Newest) {
      Newest = T.Number;
      *Result = T.Address;
    }
}

tm_db_id idOf(uint32_t Number, uint64_t Begun, uint32_t Retries) {
  return {Number, Begun ? Begun - 1 : 0, Retries};
}

bool hasStarted(Target &From, const RemoteThread &T) {
  if (T.State != Status::Active)
    return T.State != Status::None;
  if (T.WaitsFor == WaitKind::SerialLock || T.WaitsFor == WaitKind::Quiescence)
    return false;
  return !T.isSerial() ? T.Published < LeastIdleSnapshot
                       : From.serialOwner() == T.Address;
}

/// Whether another thread has changed a word that T's attempt has read.
static bool hasChanged(Target &From, const RemoteThread &T, Access Read) {
  const Word Orec = From.orecOf(Read);
  if (T.isAsRead(Orec) || Orec == T.LockWord)
    return false;
  // A writer that buffers can still abort and leave the record as it was.
  return !(Orec & OrecLocked) || !From.root().BuffersWrites ||
         From.thread(Orec & ~OrecLocked).State == Status::Committed;
}

/// Whether an attempt that is Active will have to abort. This repeats the
/// runtime's own validation from outside.
static bool isDoomed(Target &From, const RemoteThread &T) {
  if (!hasStarted(From, T))
    return false;
  if (T.AbortRequested)
    return true;
  if (T.isSerial())
    return false;
  // The threads without a slot share one mark, so the runtime aborts such a
  // reader as soon as any writer has advanced its clock.
  if (T.ReaderBit == SlotlessReaders && T.OwnClock != T.Snapshot &&
      T.ReadNext != T.ReadsBegin)
    return true;
  bool IsDoomed = T.Verdict > LastUnabortedVerdict;
  // Nobody can overwrite a visible read without setting the reader's verdict.
  if (!IsDoomed && !T.ReadsVisibly)
    From.forEachRead(T, [&](Access Read) {
      IsDoomed = IsDoomed || hasChanged(From, T, Read);
    });
  return IsDoomed;
}

static tm_db_state stateOf(Target &From, const RemoteThread &T) {
  switch (T.State) {
  case Status::None:
    return TM_DB_NONE;
  case Status::Active:
    return isDoomed(From, T) ? TM_DB_INVALID : TM_DB_ACTIVE;
  case Status::Committing:
    return TM_DB_UNDECIDED;
  case Status::Committed:
    return TM_DB_COMMITTED;
  case Status::Aborted:
    return TM_DB_ABORTED;
  }
  return TM_DB_NONE;
}

static tm_db_wait waitOf(WaitKind Kind) {
  switch (Kind) {
  case WaitKind::Lock:
    return TM_DB_WAITS_FOR_ADDRESS;
  case WaitKind::Quiescence:
    return TM_DB_WAITS_FOR_QUIESCENCE;
  case WaitKind::SerialLock:
    return TM_DB_WAITS_FOR_SERIAL;
  case WaitKind::Change:
    return TM_DB_WAITS_FOR_CHANGE;
  default:
    return TM_DB_NOT_WAITING;
  }
}

static void describeWait(Target &From, const RemoteThread &T,
                         tm_db_transaction &Result) {
  Result.wait = waitOf(T.WaitsFor);
  if (Result.wait == TM_DB_NOT_WAITING)
    return;
  Result.wait_address = accessAddress(T.WaitWhere);
  const tm_db_address Other =
      Result.wait == TM_DB_WAITS_FOR_SERIAL ? From.serialOwner() : T.WaitOther;
  if (Other)
    Result.wait_thread = From.thread(Other).Number;
  // An attempt that is about to run alone waits for the others to finish, which
  // the runtime also counts as quiescence.
  if (Result.wait == TM_DB_WAITS_FOR_QUIESCENCE && T.State == Status::Active)
    Result.wait = TM_DB_WAITS_FOR_SERIAL;
}

void latest(Target &From, tm_db_thread Key, tm_db_transaction *Result) {
  const RemoteThread T = From.thread(Key);
  Result->lwp = T.KernelId;
  Result->id.thread = T.Number;
  Result->state = stateOf(From, T);
  if (Result->state == TM_DB_NONE)
    return;
  Result->id = idOf(T.Number, T.Begun, T.Retries);
  Result->running = T.Depth != 0;
  Result->serial = T.isSerial() && hasStarted(From, T);
  Result->emulated_hardware = !T.isSerial() && T.InHardware;
  Result->block = outermostBlock(From, T);
  describeWait(From, T, *Result);
}

static const char *detailOf(AbortCause Cause) {
  switch (Cause) {
  case AbortCause::OutOfMemory:
    return "a log could not grow";
  case AbortCause::Irrevocable:
    return "to become irrevocable";
  case AbortCause::Exclusive:
    return "to run alone";
  case AbortCause::Retry:
    return "tmdb_retry";
  case AbortCause::HardwareConflict:
    return "emulated hardware: conflict";
  case AbortCause::HardwareCapacity:
    return "emulated hardware: capacity";
  case AbortCause::Cancelled:
    return "cancelled";
  default:
    return "";
  }
}

static tm_db_party partyOf(const Party &Who, uint8_t Kind) {
  return {.id = idOf(Who.Number, Who.Begun, Who.Retries),
          .has_id = Who.Begun != 0,
          .kind = Kind,
          .address = accessAddress(Who.Where),
          .size = static_cast<uint32_t>(
              Who.Where ? std::popcount(byteMask(Who.Where)) : 0),
          .site = remote(Who.Source)};
}

/// Whether the debugger tool's OwnParty, OtherParty and Noticed belong to the
/// thread's last abort, and not to an earlier one.
static bool hasAbortDetails(const RemoteThread &T) {
  return T.OwnParty.Begun == T.AbortBegun &&
         T.OwnParty.Retries == T.AbortRetries;
}

static tm_db_site siteOfAbort(const RemoteThread &T) {
  return hasAbortDetails(T) ? T.Noticed : T.AbortSite;
}

/// The aborted attempt's side of the conflict, and then the other thread's.
/// They start from the core's record of the abort, and add what the debugger
/// tool has found.
static std::pair<Party, Party> partiesOf(const RemoteThread &T) {
  Party Own = {
      .Begun = T.AbortBegun, .Retries = T.AbortRetries, .Number = T.Number};
  Party Other = {.Number = T.OtherNumber};
  (T.Cause == AbortCause::ByOther ? Other : Own).Where = T.AbortWhere;
  if (Own.Where && !T.ByValidation)
    Own.Source = std::bit_cast<const Site *>(siteOfAbort(T));
  if (!hasAbortDetails(T))
    return {Own, Other};
  if (T.OwnParty.Where) {
    Own.Where = T.OwnParty.Where;
    Own.Source = T.OwnParty.Source;
  }
  return {Own, T.OtherParty.Where ? T.OtherParty : Other};
}

void lastAbort(Target &From, tm_db_thread Key, tm_db_abort *Result) {
  const RemoteThread T = From.thread(Key);
  if (!T.AbortBegun) {
    From.fail(TM_DB_NOT_FOUND, "thread %u has not aborted", T.Number);
    return;
  }
  Result->cause = eventOf(T.Cause);
  std::snprintf(Result->detail, sizeof(Result->detail), "%s",
                detailOf(T.Cause));
  Result->emulated_hardware = T.Cause == AbortCause::HardwareConflict ||
                              T.Cause == AbortCause::HardwareCapacity;
  Result->noticed = siteOfAbort(T);

  static_assert(TM_DB_WRITE_WRITE == int(ConflictType::WriteWrite));
  uint8_t OwnKind = 0, OtherKind = 0;
  if (T.AbortType != ConflictType::None &&
      T.AbortType <= ConflictType::WriteWrite) {
    Result->type = static_cast<tm_db_conflict_type>(T.AbortType);
    const bool OwnReads = victimRead(T.Cause, T.AbortType);
    OwnKind = OwnReads ? TM_DB_READ : TM_DB_WRITE;
    OtherKind = OwnReads || T.AbortType == ConflictType::WriteWrite
                    ? TM_DB_WRITE
                    : TM_DB_READ;
  }
  const auto [Own, Other] = partiesOf(T);
  Result->own = partyOf(Own, OwnKind);
  Result->other = partyOf(Other, OtherKind);
}

} // namespace tmdb::rdm
