// Lists what the threads do to memory, for the report of a failure.
#include "tools/schedule/Evidence.h"
#include "tools/common/Crash.h"
#include "tools/schedule/Result.h"
#include "tools/schedule/Scheduler.h"

namespace tmdb::schedule {

using area::EventKind;

static uint64_t EventCount;
/// The thread's write whose new value is still to be read.
static constinit thread_local area::Event *Unfinished = nullptr;

/// Whether the plan asks for a snapshot at this event.
static bool isWanted(const area::Event &Done) {
  return std::ranges::count(plan().SnapshotsAt, Done.Number);
}

static area::Event describe(const ScheduledThread &Own, EventKind Does,
                            uintptr_t Address, size_t Size) {
  area::Event New = {};
  New.Address = Address;
  New.Size = Size;
  New.Thread = Own.number();
  New.Deviations = result().Deviations.Size;
  New.Does = Does;
  return New;
}

static area::Event &addEvent(const ScheduledThread &Own, EventKind Does,
                             uintptr_t Address, size_t Size) {
  // The latest ones matter most, so the list is a ring.
  auto &Events = evidence().Events;
  area::PlacedEvent &New = Events.Entries[EventCount++ % Events.Capacity];
  Events.Size = std::min<uint64_t>(EventCount, Events.Capacity);
  New = {describe(Own, Does, Address, Size), placeOf(Own.At)};
  New.Number = EventCount;
  if (isWanted(New))
    takeSnapshot(EventCount);
  return New;
}

void noteEvent(const ScheduledThread &Own, EventKind Does, uintptr_t Address,
               size_t Size, uint64_t Count) {
  if (isGathering())
    addEvent(Own, Does, Address, Size).Old = Count;
}

static area::ParkedThread *entryOf(const ScheduledThread &Own) {
  auto &Parked = evidence().Parked;
  if (!isGathering() || Own.number() > Parked.Capacity)
    return nullptr;
  for (; Parked.Size < Own.number(); ++Parked.Size)
    Parked.Entries[Parked.Size].Stack.Depth = 0;
  return &Parked.Entries[Own.number() - 1];
}

void noteParking(const ScheduledThread &Own) {
  area::ParkedThread *Entry = entryOf(Own);
  if (!Entry)
    return;
  const EventKind Does = Own.Next.Uses == area::Use::Writes ? EventKind::Writes
                         : Own.Next.Uses == area::Use::Reads
                             ? EventKind::Reads
                             : EventKind::Nothing;
  Entry->Next = describe(Own, Does, Own.Next.Touched, Own.Next.Size);
  captureStack(Own.number(), Entry->Stack);
}

void noteResuming(const ScheduledThread &Own) {
  if (isGathering() && Own.number() <= evidence().Parked.Size)
    evidence().Parked.Entries[Own.number() - 1].Stack.Depth = 0;
}

static bool readValue(const area::Event &Of, uint64_t &Value) {
  return Of.Size <= sizeof(Value) &&
         kernel::readSafely(&Value, Of.Address, Of.Size);
}

static void beforeAccess(const probes::Probe &, uintptr_t Address, size_t Size,
                         uint32_t Flags) {
  const ScheduledThread &Own = *Self;
  const SchedulerScope Inside;
  const EventKind Does = !(Flags & AccessWrites) ? EventKind::Reads
                         : Flags & AccessReads   ? EventKind::Updates
                                                 : EventKind::Writes;
  // Skip the reads of a spin loop, which would push the events that led to it
  // out of the ring.
  if (Does == EventKind::Reads && Own.IsRepeating && Run.IdleRounds)
    return;
  area::Event &New = addEvent(Own, Does, Address, Size);
  if (!isWanted(New))
    return;
  New.HasOld = readValue(New, New.Old);
  if (Does != EventKind::Reads)
    Unfinished = &New;
}

static void afterAccess() {
  if (area::Event *Write = std::exchange(Unfinished, nullptr))
    Write->HasNew = readValue(*Write, Write->New);
}

static void beforeLeaving(const probes::Probe &, uintptr_t Argument,
                          abi::Reach Reaches) {
  const ScheduledThread &Own = *Self;
  const SchedulerScope Inside;
  if (Reaches != abi::Reach::Hooked)
    addEvent(Own, EventKind::Passes, Argument ? Argument : area::LibraryState,
             1);
}

/// The value comes from the runtime, since memory need not hold what a
/// transaction reads or writes.
static void afterAccessInBlock(const Thread &, AccessKind Kind, Access Where,
                               Word Value, const Site *) {
  const ScheduledThread &Own = *Self;
  const SchedulerScope Inside;
  const bool Writes = Kind == AccessKind::Write;
  area::Event &New =
      addEvent(Own, Writes ? EventKind::Writes : EventKind::Reads,
               accessAddress(Where), accessSize(Where));
  New.IsInBlock = true;
  (Writes ? New.HasNew : New.HasOld) = true;
  (Writes ? New.New : New.Old) = Value;
}

template <EventKind Does> static void markAttempt(const Thread &) {
  const ScheduledThread &Own = *Self;
  const SchedulerScope Inside;
  addEvent(Own, Does, 0, 0);
}

static void beforeCrash(int) {
  const SchedulerScope Inside;
  takeSnapshot(0);
}

void startGathering(Tool EvidenceTool) {
  result().HasEvidence = isGathering();
  if (!isGathering())
    return;
  Evidence &All = evidence();
  const auto Clear = [](auto &...Lists) { (Lists.clear(), ...); };
  Clear(All.Events, All.Parked, All.Snapshots, All.Stacks, All.Pages, All.Files,
        All.Waits);
  // Use the unwinder once now. Its first use calls pthread_once, and later
  // ThreadSanitizer would take that call to order one thread before all others.
  captureStack(0, All.Stacks.Entries[0]);
  static CrashHandler AtCrash = {ifScheduled<beforeCrash>};
  addCrashHandler(AtCrash);
  EvidenceTool.on(probes::BeforeAccess, ifScheduled<beforeAccess>);
  EvidenceTool.on(probes::AfterAccess, ifScheduled<afterAccess>);
  EvidenceTool.on(probes::BeforeLeaving, ifScheduled<beforeLeaving>);
  EvidenceTool.on(events::AfterAccess, ifScheduled<afterAccessInBlock>);
  EvidenceTool.on(events::AttemptStarted,
                  ifScheduled<markAttempt<EventKind::BeginsAttempt>>);
  EvidenceTool.on(events::BeforeRollback,
                  ifScheduled<markAttempt<EventKind::RollsBack>>);
  EvidenceTool.turnOn();
}

} // namespace tmdb::schedule
