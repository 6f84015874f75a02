// Records the attempts of transactions: each attempt's snapshots, and how and
// where it ended. Reads and writes are not recorded, since they follow from the
// snapshots. ReplayAttempts.cpp is the other direction.
#include "core/Seam.h"
#include "tools/record/HeapLists.h"
#include "tools/record/Signals.h"
#include "tools/record/Writing.h"

namespace tmdb::record {
namespace {

bool isRecording() { return ThreadMode == Mode::Recording; }

/// Encodes the time that the thread will wait for, as tmdb/areas/Recording.h
/// describes.
uint64_t quiescenceOf(const Thread &T, Word Latest) {
  return isSerial(T) || T.Fast.Bound == T.Quiesced ? 0
                                                   : 1 + Latest - T.Fast.Bound;
}

void writeAbort(const Thread &T) {
  if (!isRecording())
    return;
  const AbortRecord &Why = T.LastAbort;
  const LineRequest Request = Why.Cause == AbortCause::HardwareConflict
                                  ? T.WinningRequest
                                  : LineRequest{};
  if (T.TakenTime)
    write(Kind::Gap, {T.TakenTime - latestTimeWritten()});
  const Word Now = order::latestPlace();
  writeAt(Kind::Abort, Order::Slot, Now,
          {isSerial(T) ? 0 : OwnProgress.position(T),
           Why.Cause == AbortCause::Cancelled ? quiescenceOf(T, Now) : 0,
           static_cast<uint64_t>(Why.Cause), OwnProgress.IsAtCommit,
           static_cast<uint64_t>(Why.Type), Why.ByValidation, Why.Where,
           Why.OtherNumber, Request.Where, Request.Thread, Request.Writes});
}

void beforeAttempt(const Thread &T, RunMode, Needs &Wanted) {
  if (ProcessMode == Mode::Off)
    return;
  if (!isRecording())
    return addWarning("a thread ran a transaction before its start or after "
                      "its end was seen");
  takeSignals();
  if (!T.Retries && !OwnCalls::areUnderWay())
    prepareHeapForTransaction();
  if (!PositionIsLogSize)
    Wanted |= EveryAccess;
  OwnProgress = {};
}

void attemptStarted(const Thread &T) {
  if (!isRecording())
    return;
  if (isSerial(T))
    return writeTicket(Kind::Begin, {tagOf(T), static_cast<uint64_t>(T.Mode)});
  writeAt(Kind::Begin, Order::Slot, T.Snapshot, {tagOf(T), 0, T.InHardware});
}

void beforeAccess(const Thread &, AccessKind, Access, const Site *) {
  ++OwnProgress.Accesses;
}
void beforeLocking(const Thread &, Word) { ++OwnProgress.Accesses; }

void snapshotExtended(const Thread &T) {
  if (isRecording())
    writeAt(Kind::Extend, Order::Slot, T.Snapshot,
            {OwnProgress.position(T), OwnProgress.IsAtCommit});
}

void attemptEnding(const Thread &T) {
  if (!isRecording() || T.State == Status::Aborted)
    return;
  if (isSerial(T))
    return write(Kind::Commit, {});
  writeAt(Kind::Commit, T.TakenTime ? Order::Ticket : Order::None, T.TakenTime,
          {OwnProgress.position(T),
           quiescenceOf(T, T.TakenTime ? T.TakenTime : latestTimeWritten())});
}

void rolledBack(const Thread &T) {
  if (isRecording() && !isSerial(T) && T.AbandonedAt)
    writeAt(Kind::Sync, Order::Ticket, T.AbandonedAt,
            {static_cast<uint64_t>(log::SyncCall::Release)});
}

} // namespace

void listenToRecord(Tool Self) {
  Self.on(events::BeforeAttempt, beforeAttempt);
  Self.on(events::AttemptStarted, attemptStarted);
  Self.on(events::BeforeAccess, beforeAccess);
  Self.on(events::BeforeLocking, beforeLocking);
  Self.on(events::SnapshotExtended, snapshotExtended);
  Self.on(events::BeforeCommit,
          [](const Thread &) { OwnProgress.IsAtCommit = true; });
  Self.on(events::BeforeRollback, writeAbort);
  Self.on(events::AttemptEnding, attemptEnding);
  Self.on(events::RolledBack, rolledBack);
}

void writeInterruptedCommit() {
  if (const Thread *T = ownThread(); T && T->TakenTime > latestTimeWritten())
    attemptEnding(*T);
}

} // namespace tmdb::record
