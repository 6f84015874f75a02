// The steps that probes and lock hooks come to.
#include "core/Seam.h"
#include "tools/schedule/Order.h"
#include "tools/schedule/Sharing.h"
#include "tools/schedule/Turns.h"

#include <string.h>

namespace tmdb::schedule {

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

void reachAccess(const Probe &At, uintptr_t Address, size_t Size,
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

void finishAccess() {
  Runner &Own = *Self;
  if (Own.Written && Own.WritesShared &&
      (!Own.WrittenSize || valueWritten(Own) != Own.OldValue)) {
    const Visit Inside;
    noteChange();
  }
  Own.Written = 0;
}

void reachCall(const Probe &At) {
  Step Next = stepOf(At);
  // The call may set up, unseen, what the new thread uses.
  Next.IsPoint = std::exchange(Self->HasJustCreated, false);
  if (Next.IsPoint || isOrderPending())
    arrive(Next);
  else
    noteLine(Next.Line);
}

// An unlock is worth a preemption only if some thread tries the lock. Calling
// one a read and the other a write lets the table of sharing find that out.

static void reachLockAccess(uintptr_t Lock, bool IsTry) {
  Step Next = operationOn(Lock, Awaited::Lock, 1 + IsTry);
  Next.IsAccess = true;
  Next.Writes = IsTry;
  Next.Size = 1;
  arrive(Next);
}

void reachTry(uintptr_t Lock) { reachLockAccess(Lock, true); }
void reachUnlock(uintptr_t Lock) { reachLockAccess(Lock, false); }

void releaseForOther(uintptr_t Lock) {
  const Visit Inside;
  for (Runner *Each : Run.Live)
    if (Each->Trace && Each->Is != Runner::Away &&
        trace::forgetHold(Each->Trace->Held, Lock))
      return;
}

bool awaitLock(uintptr_t Lock, bool IsShared, Deadline Until, bool IsRetry) {
  Step Next = operationOn(Lock, Awaited::Lock);
  Next.Yields = IsRetry;
  const bool IsFree = arrive(Next, {Awaited::Lock, Lock, IsShared, Until.Time});
  Self->Acquired = trace::OwnTrace.Acquisitions;
  return IsFree && !(IsRetry && Until.Time <= now());
}

} // namespace tmdb::schedule
