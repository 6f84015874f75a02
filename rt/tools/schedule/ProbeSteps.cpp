// Turns the trace probes into steps, and keeps track of when a thread runs code
// that has no probes.
#include "core/Seam.h"
#include "support/LoadedFile.h"
#include "tools/schedule/ForcedOrder.h"
#include "tools/schedule/Scheduler.h"
#include "tools/schedule/StepLog.h"

#include <string.h>

namespace tmdb::schedule {

using probes::Probe;

/// An address this close above a probe's frame is taken for a local variable.
static constexpr uintptr_t NearbyStack = 1024;

/// A call of a function that may have no probes. If the function does have
/// them, the thread's next probe is deeper in the stack than the caller's.
struct UnprobedCall {
  /// The frame of the caller's probes, or 0 once the thread is back in code
  /// with probes.
  uintptr_t Frame;
  Reach Reaches;
  /// The function's symbol, if that is known.
  const char *Callee = "";
};
/// The thread's latest such call. A thread starts in one, since its first
/// function may have no probes either.
static constinit thread_local UnprobedCall OpenCall = {UINTPTR_MAX,
                                                       Reach::AnyMemory};

/// Whether libc or libm defines the function. Any other library may share
/// variables with the program by name, and so touch any memory.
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
  // The thread has come to a step from inside the function, which therefore has
  // no probes. With the lowest frame, the next probe logs the function again
  // even if that probe is in a callback.
  OpenCall.Frame = 1;
}

void reachProbedCode(uintptr_t Frame) {
  if (!probes::hasProbes())
    return;
  if (Frame >= OpenCall.Frame)
    noteUnprobedStep();
  OpenCall.Frame = 0;
}

/// Whether the function of an entry in Callers is still on the stack. One that
/// has returned can leave its entry behind, as a static's constructor does
/// before a `main` without probes. While the function is in a call, the stack
/// slot that held its probe's return address holds that call's, which lies in
/// the same function.
static bool isStillCalling(const Probe &Latest) {
  constexpr uintptr_t LongestFunction = 16384;
  const uintptr_t Return = std::bit_cast<const uintptr_t *>(Latest.Frame)[1];
  return Return + LongestFunction - Latest.ReturnAddress < 2 * LongestFunction;
}

/// Keeps Callers up to date. A probe in a library's header is shown at the line
/// of the user's call. That is usually the user's latest line, but not after
/// the library has called the user's code back, so this restores it.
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
  /// The return address of the callback's first probe, or 0 if there is no such
  /// call.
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

/// Logs the library's touches again each time that it has run between
/// callbacks, and when it has returned.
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
  // Mix in the flags, since a load and a store may have one site, and the two
  // probes of a copy may have one return address.
  Next.SiteId += Flags;
  Next.Code ^= uint64_t{Flags} << 56;
  ScheduledThread &Own = *Self;
  // A copy has a probe for its source and then one for its target. It reads the
  // source only after both, so the second step touches the source too.
  const Step Source = std::exchange(Own.IsInAccess, true) ? Own.Next : Step{};
  arrive(Next);
  noteTouch(Source.Touched, Source.Size, area::Use::Reads);
  if (IsWeak && !Own.Next.IsWeakExchange)
    probes::OwnExchange = probes::Exchange::Failing;
  Own.Written = Next.Writes ? Address : 0;
  // A write by library code to its own locals is no change that could end
  // another thread's spin. Unoptimized code makes such writes in each round of
  // a spin loop.
  Own.WritesShared = Next.Line.File || (Flags & AccessIsAtomic) ||
                     Address - At.Frame > NearbyStack;
  // A spin lock's exchange writes the value that was there, which is no change
  // either. So keep the old value to compare. Reading it here faults only if
  // the program's own access would.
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
  // The first call after creating a thread is a point, since it may be one
  // without probes that sets up what the new thread uses.
  Next.IsPoint = std::exchange(Self->HasJustCreated, false);
  if (Next.IsPoint || isOrderPending())
    arrive(Next);
  else
    noteLine(Next.Line);
}

/// For a call of a function that may have no probes. The random search treats
/// it as a write to what its argument points to, or to LibraryState if it has
/// no such argument.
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
