// The steps that probes and locks come to.
#include "core/Seam.h"
#include "platform/Glibc.h"
#include "tools/schedule/Order.h"
#include "tools/schedule/Turns.h"

#include <string.h>

namespace tmdb::schedule {

using trace::Probe;

static constexpr uintptr_t NearbyStack = 1024;

static Step stepOf(const Probe &At) {
  Step Next = {.Code = At.ReturnAddress, .SiteId = siteIdOf(At.Source)};
  if (At.Source->Kind != SiteKind::Traced)
    return Next;
  Next.Line = Location(At.Source);
  Next.Frame = Next.VisitFrame = inTransaction() ? FrameInsideBlock : At.Frame;
  return Next;
}

static uint64_t valueWritten(const Runner &Own) {
  uint64_t Value = 0;
  memcpy(&Value, std::bit_cast<const void *>(Own.Written), Own.WrittenSize);
  return Value;
}

static void reachAccess(const Probe &At, uintptr_t Address, size_t Size,
                        uint32_t Flags) {
  Step Next = stepOf(At);
  Next.Touched = Address;
  Next.IsAccess = true;
  Next.Writes = Flags & AccessWrites;
  Next.Size = Size;
  // A load and a store may have one site, and a copy's two probes one address.
  Next.SiteId += Flags;
  Next.Code ^= uint64_t{Flags} << 56;
  arrive(Next);
  Runner &Own = *Self;
  Own.Written = Next.Writes ? Address : 0;
  // Library code that is not optimized keeps its variables in memory, and they
  // change at each round of a spin loop.
  Own.WritesShared = Next.Line.File || (Flags & AccessIsAtomic) ||
                     Address - At.Frame > NearbyStack;
  // A spin lock's exchange writes what was there. Reading is as safe as the
  // write.
  Own.WrittenSize = (Flags & AccessReads) && Size <= sizeof(Own.OldValue) &&
                            Address >= PageSize
                        ? Size
                        : 0;
  if (Own.Written && Own.WrittenSize)
    Own.OldValue = valueWritten(Own);
}

static void finishAccess() {
  Runner &Own = *Self;
  if (Own.Written && Own.WritesShared &&
      (!Own.WrittenSize || valueWritten(Own) != Own.OldValue))
    reportChange();
  Own.Written = 0;
}

static void reachCall(const Probe &At) {
  Step Next = stepOf(At);
  // The call may set up, unseen, what the new thread uses.
  Next.IsPoint = std::exchange(Self->HasJustCreated, false);
  if (Next.IsPoint || isOrderPending())
    arrive(Next);
  else
    noteLine(Next.Line);
}

void listenToProbes(Tool Scheduler) {
  Scheduler.on(trace::ProbesLoaded, [] {
    const Visit Inside;
    if (Run.Area)
      result().HasProbes = true;
  });
  Scheduler.on(trace::BeforeAccess, ifScheduled<reachAccess>);
  Scheduler.on(trace::AfterAccess, ifScheduled<finishAccess>);
  Scheduler.on(trace::BeforeCall, ifScheduled<reachCall>);
}

// An unlock is worth a preemption only if some thread tries the lock. Calling
// one a read and the other a write lets the table of sharing find that out.

void reachLock(uintptr_t Lock, bool IsTry) {
  Step Next = operationOn(Lock, Awaited::Lock, 1 + IsTry);
  Next.IsAccess = true;
  Next.Writes = IsTry;
  Next.Size = 1;
  arrive(Next);
}

static bool holds(uintptr_t Lock) {
  return std::ranges::count(trace::OwnTrace.Held, Lock,
                            &trace::HeldLock::Address);
}

long releaseLock(const hooks::Call &Made) {
  const long Error = Made.perform();
  if (Error || holds(Made.object()))
    return Error;
  // The thread has unlocked what another held.
  const Visit Inside;
  for (Runner *Each : Run.Live)
    if (Each->Trace && Each->Is != Runner::Away &&
        trace::forgetHold(Each->Trace->Held, Made.object()))
      break;
  return 0;
}

/// Whether glibc answers at once if the holder asks again.
static bool answersHolder(const hooks::Call &Made) {
  if (Made.Kind != abi::LockKind::Mutex)
    return Made.Kind == abi::LockKind::ReaderWriter &&
           glibc::ownerOf(*Made.pointer<pthread_rwlock_t>());
  const int Type = glibc::typeOf(*Made.pointer<pthread_mutex_t>());
  return Type == PTHREAD_MUTEX_RECURSIVE || Type == PTHREAD_MUTEX_ERRORCHECK;
}

/// The thread never blocks in the lock: it waits for its turn, and then only
/// tries.
long takeLock(const hooks::Call &Made, Deadline Until) {
  if (holds(Made.object()) && answersHolder(Made))
    return Made.perform();
  // A try can still fail: another process may hold it, or a thread that is not
  // scheduled.
  for (bool IsRetry = false;; IsRetry = true) {
    Step Next = operationOn(Made.object(), Awaited::Lock);
    Next.Yields = IsRetry;
    const bool IsFree =
        arrive(Next, {Awaited::Lock, Made.object(),
                      Made.Does == hooks::Action::LockShared, Until.Time});
    Self->Acquired = trace::OwnTrace.Acquisitions;
    if (!IsFree || (IsRetry && Until.Time <= now()))
      return ETIMEDOUT;
    if (const long Error = Made.perform(hooks::Form::Try); Error != EBUSY)
      return Error;
  }
}

} // namespace tmdb::schedule
