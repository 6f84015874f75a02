// The steps that probes come to.
#include "core/Seam.h"
#include "support/LoadedFile.h"
#include "tools/schedule/ForcedOrder.h"
#include "tools/schedule/Scheduler.h"
#include "tools/schedule/StepLog.h"

#include <string.h>

namespace tmdb::schedule {

using probes::Probe;

static constexpr uintptr_t NearbyStack = 1024;

/// The call that a thread has made of a function that may have no probes. If it
/// has, the next probe is deeper in the stack.
struct UnprobedCall {
  /// That of the caller's probes, or 0 once the thread is back.
  uintptr_t Frame;
  Reach Reaches;
  /// The function's symbol, if that is known.
  const char *Callee = "";
};
/// A thread's first function may have none either.
static constinit thread_local UnprobedCall OpenCall = {UINTPTR_MAX,
                                                       Reach::AnyMemory};

/// Any other library may share variables with the program by name.
static bool isInCLibrary(const char *Function) {
  return *Function && (areDefinedTogether(Function, "getpid") ||
                       areDefinedTogether(Function, "cos"));
}

static void noteLibrary(const UnprobedCall &Call) {
  notePseudoTouch(area::LibraryState, true);
  if (Call.Reaches == Reach::AnyMemory || !isInCLibrary(Call.Callee))
    notePseudoTouch(area::AnyMemory, true);
}

void noteUnprobedStep() {
  if (!OpenCall.Frame || !isLogging())
    return;
  noteLibrary(OpenCall);
  // Now it is known, even if the function calls back before it returns.
  OpenCall.Frame = 1;
}

void reachProbedCode(uintptr_t Frame) {
  if (!probes::hasProbes())
    return;
  if (Frame >= OpenCall.Frame)
    noteUnprobedStep();
  OpenCall.Frame = 0;
}

/// A function that has returned may leave an entry, as a static's constructor
/// does before a `main` without probes. While it is in a call, the place of its
/// probe's return address holds that call's, which is in the same function.
static bool isStillCalling(const Probe &Latest) {
  constexpr uintptr_t LongestFunction = 16384;
  const uintptr_t Return = std::bit_cast<const uintptr_t *>(Latest.Frame)[1];
  return Return + LongestFunction - Latest.ReturnAddress < 2 * LongestFunction;
}

/// A library's probe is at the line of the user's call. Once the library has
/// called the user's code back, that is no longer the latest line.
static void followReturns(const Probe &At) {
  auto &Callers = Self->Callers;
  const bool IsUsers = At.Source && At.Source->Kind == SiteKind::Traced;
  const size_t Before = Callers.Count;
  while (Callers.Count &&
         Callers.Latest[Callers.Count - 1].Frame < At.Frame + IsUsers)
    --Callers.Count;
  if (IsUsers) {
    Callers.Count = std::min(Callers.Count + 1, std::size(Callers.Latest));
    Callers.Latest[Callers.Count - 1] = At;
  } else if (Callers.Count && Callers.Count != Before && !plan().HasOldPoints &&
             isStillCalling(Callers.Latest[Callers.Count - 1])) {
    probes::OwnState.Latest = Callers.Latest[Callers.Count - 1].Source;
    noteLine(Location(probes::OwnState.Latest));
  }
}

/// A call of a library that has called the program back, as qsort does. The
/// library runs again before each further callback, and before it returns.
static constinit thread_local struct {
  UnprobedCall Call;
  /// The callback's first probe.
  uintptr_t Entry;
} CalledBack = {};

static bool isInOtherFile(const char *Function, uintptr_t Code) {
  const void *Defined = *Function ? findDefinition(Function) : nullptr;
  bool IsOther = false;
  forEachLoadedFile([&](const LoadedFile &File) {
    IsOther |= Defined && File.contains(Defined) &&
               !File.contains(std::bit_cast<const void *>(Code));
  });
  return IsOther;
}

static void followCallbacks(const Probe &At) {
  if (At.Frame < OpenCall.Frame && !CalledBack.Entry &&
      isInOtherFile(OpenCall.Callee, At.ReturnAddress))
    CalledBack = {OpenCall, At.ReturnAddress};
  const bool HasReturned = At.Frame >= CalledBack.Call.Frame;
  if (!CalledBack.Entry ||
      (!HasReturned && At.ReturnAddress != CalledBack.Entry))
    return;
  noteLibrary(CalledBack.Call);
  if (HasReturned)
    CalledBack = {};
}

static void reachProbe(const Probe &At) {
  if (isLogging())
    followCallbacks(At);
  reachProbedCode(At.Frame);
  followReturns(At);
}

static Step stepOf(const Probe &At) {
  reachProbe(At);
  Step Next = {.Code = At.ReturnAddress, .SiteId = siteIdOf(At.Source)};
  if (At.Source->Kind != SiteKind::Traced)
    return Next;
  Next.Line = Location(At.Source);
  Next.Frame = Next.VisitFrame = inTransaction() ? FrameInsideBlock : At.Frame;
  return Next;
}

static uint64_t valueWritten(const ScheduledThread &Own) {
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
  if (Size)
    Next.Uses = Next.Writes ? area::Use::Writes : area::Use::Reads;
  const bool IsWeak = probes::OwnExchange == probes::Exchange::Weak;
  Next.IsWeakExchange = IsWeak;
  // A load and a store may have one site, and a copy's two probes one address.
  Next.SiteId += Flags;
  Next.Code ^= uint64_t{Flags} << 56;
  ScheduledThread &Own = *Self;
  // A copy reads its source only after the probe of its target.
  const Step Source = std::exchange(Own.IsInAccess, true) ? Own.Next : Step{};
  arrive(Next);
  noteTouch(Source.Touched, Source.Size, area::Use::Reads);
  if (IsWeak && !Own.Next.IsWeakExchange)
    probes::OwnExchange = probes::Exchange::Failing;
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
  ScheduledThread &Own = *Self;
  if (Own.Written && Own.WritesShared &&
      (!Own.WrittenSize || valueWritten(Own) != Own.OldValue))
    reportChange();
  Own.Written = 0;
  Own.IsInAccess = false;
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

/// To the random search, such a call writes what its argument points to or,
/// without one, something that all such calls share.
static void reachUnprobedCall(const Probe &At, uintptr_t Argument,
                              Reach Reaches) {
  Step Next = stepOf(At);
  Next.SiteId += AccessIsAtomic;
  Next.Frame = 0;
  Next.Touched = Argument ? Argument : area::LibraryState;
  Next.Size = 1;
  Next.IsAccess = Next.Writes = true;
  const bool IsPrimitive = Reaches == Reach::Primitive;
  Next.Uses = IsPrimitive ? area::Use::OperatesOn : area::Use::Passes;
  if (!plan().HasOldPoints)
    arrive(Next);
  if (Reaches != Reach::Hooked && !IsPrimitive)
    OpenCall = {At.Frame, Reaches, At.Source->Detail.get()};
}

void listenToProbes(Tool Scheduler) {
  Scheduler.on(probes::ProbesLoaded, [] {
    const SchedulerScope Inside;
    if (Run.Area)
      result().HasProbes = true;
  });
  Scheduler.on(probes::BeforeAccess, ifScheduled<reachAccess>);
  Scheduler.on(probes::AfterAccess, ifScheduled<finishAccess>);
  Scheduler.on(probes::BeforeCall, ifScheduled<reachCall>);
  Scheduler.on(probes::BeforeLeaving, ifScheduled<reachUnprobedCall>);
  Scheduler.on(probes::BeforeHookedCall, ifScheduled<reachProbe>);
}

} // namespace tmdb::schedule
