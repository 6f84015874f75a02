// Sets watches, and reads the history of the accesses to them.
#include "tmdb/debug/History.h"

#include "rdm/modules/tmdb/Operations.h"

#include <cinttypes>
#include <cstring>
#include <span>

namespace tmdb::rdm {

namespace {
struct RemoteHistory : HistoryRoot {
  tm_db_address Address;

  std::span<const WatchedRange> slots() const { return {Watches, SlotsUsed}; }
};
} // namespace

static RemoteHistory readRoot(Target &From) {
  const tm_db_address Address = From.lookUp(HistoryRootSymbol);
  if (!Address)
    From.fail(TM_DB_NOT_SUPPORTED, "the target's runtime keeps no history");
  const RemoteHistory Root = {From.read<HistoryRoot>(Address, "history"),
                              Address};
  if (Root.Version != DebugVersion || Root.EntrySize != sizeof(HistoryEntry))
    From.fail(TM_DB_WRONG_VERSION,
              "the target's history is of another version of tmdb");
  if (Root.SlotsUsed > std::size(Root.Watches) ||
      (Root.Entries && (!Root.Capacity || Root.Capacity > UINT32_MAX)))
    From.fail(TM_DB_DAMAGED, "tmdb's history is damaged");
  return From.ok() ? Root : RemoteHistory{};
}

/// Turns the history tool on, also for the attempts that are already running.
static void listenToTransactions(Target &To, const RemoteHistory &Root) {
  // A runtime that has not started yet will find the watch when it does.
  if (!Root.Tool)
    return;
  switchTool(To, Root.Tool - 1, true);
  for (const RemoteThread &T : To.threads()) {
    To.set(T, "ShowsReads", true);
    To.set(T, "ShowsWrites", true);
    leaveInlineBarriers(To, T);
  }
}

void setWatched(Target &To, tm_db_range Range, bool Watched) {
  RemoteHistory Root = readRoot(To);
  const auto Slots = Root.slots();
  size_t Slot = std::ranges::find_if(Slots,
                                     [&](const WatchedRange &Each) {
                                       return Each.Address == Range.address &&
                                              Each.Size == Range.size;
                                     }) -
                Slots.begin();
  if (Slot == Slots.size() && !Watched)
    To.fail(TM_DB_NOT_FOUND, "0x%" PRIx64 " is not being watched",
            Range.address);
  if (Slot == Slots.size())
    Slot = std::ranges::find(Slots, 0U, &WatchedRange::Size) - Slots.begin();
  if (Slot == std::size(Root.Watches))
    To.fail(TM_DB_TOO_MANY, "at most %zu objects can be watched", Slot);
  if (!To.ok())
    return;

  Root.Watches[Slot] = {Range.address, Watched ? Range.size : 0};
  uint32_t Used = std::max(Slots.size(), Slot + 1);
  while (Used && !Root.Watches[Used - 1].Size)
    --Used;
  To.write(Root.Address + offsetof(HistoryRoot, Watches) +
               Slot * sizeof(WatchedRange),
           Root.Watches[Slot]);
  To.write(Root.Address + offsetof(HistoryRoot, SlotsUsed), Used);
  if (!Watched)
    return;
  To.write<uint8_t>(To.lookUp(TracingSymbol), 1);
  listenToTransactions(To, Root);
}

/// Visits a table, which it reads in large parts, until Visit returns false.
template <typename Record, typename Visitor>
static bool forEachRecord(Target &From, tm_db_address Begin, uint64_t Count,
                          const char *What, Visitor Visit) {
  std::vector<Record> Part;
  for (uint64_t Done = 0; Done != Count; Done += Part.size()) {
    Part.resize(std::min<uint64_t>(Count - Done, 1024));
    From.read(Begin + Done * sizeof(Record), Part.data(),
              Part.size() * sizeof(Record), What);
    if (!From.ok() || !std::ranges::all_of(Part, Visit))
      return false;
  }
  return true;
}

/// Whether any loaded code was compiled with trace probes.
static bool hasProbes(Target &From) {
  bool IsFound = false;
  From.walk(From.firstModule(), "modules", [&](tm_db_address Address) {
    const Module M = From.read<Module>(Address, "module");
    const tm_db_address Begin = remote(M.SitesBegin);
    IsFound = !forEachRecord<Site>(
        From, Begin, (remote(M.SitesEnd) - Begin) / sizeof(Site), "sites",
        [](const Site &Each) {
          return Each.Kind != SiteKind::Traced &&
                 Each.Kind != SiteKind::LibraryTraced;
        });
    return IsFound ? 0 : remote(M.Next);
  });
  return IsFound;
}

static tm_db_history_entry convert(const HistoryEntry &From) {
  tm_db_history_entry To = {};
  To.order = From.Order;
  To.bytes = {From.Address, From.Size};
  To.kind = (From.Flags & AccessReads ? TM_DB_READ : 0) |
            (From.Flags & AccessWrites ? TM_DB_WRITE : 0);
  To.atomic = From.Flags & AccessIsAtomic;
  To.site = remote(From.Source);
  To.has_before = From.HasOld;
  To.has_after = From.HasNew;
  std::memcpy(To.before, From.Old, sizeof(To.before));
  std::memcpy(To.after, From.New, sizeof(To.after));
  To.inexact = From.IsInexact;
  To.id = idOf(From.Thread, From.Begun, From.Retries);
  To.outcome = static_cast<tm_db_outcome>(From.Outcome);
  To.lock_count = From.LockCount;
  std::ranges::transform(From.Locks, To.locks, [](const HistoryLock &Each) {
    return tm_db_held_lock{Each.Address, remote(Each.TakenAt), Each.IsShared};
  });
  return To;
}

void history(Target &From, tm_db_history_summary *Summary,
             tm_db_history_visitor Visit, void *Context) {
  const RemoteHistory Root = readRoot(From);
  for (const WatchedRange &Each : Root.slots())
    if (Each.Size)
      Summary->watches[Summary->watch_count++] = {Each.Address, Each.Size};
  Summary->only_transactions = !hasProbes(From);
  if (!Root.Entries)
    return;
  const uint64_t Kept = std::min(Root.EntryCount, Root.Capacity);
  uint64_t Position = Summary->dropped = Root.EntryCount - Kept;
  const auto VisitSlots = [&](uint64_t First, uint64_t Count) {
    return forEachRecord<HistoryEntry>(
        From, remote(Root.Entries) + First * sizeof(HistoryEntry), Count,
        "history", [&](const HistoryEntry &Each) {
          // Skips an entry that a thread was filling in when it was stopped.
          if (Each.Position != ++Position)
            return true;
          if (Each.Outcome > TM_DB_WAS_CANCELLED || !Each.Size ||
              (Each.Size > sizeof(Each.Old) && (Each.HasOld || Each.HasNew))) {
            From.fail(TM_DB_DAMAGED, "tmdb's history is damaged");
            return false;
          }
          const tm_db_history_entry Entry = convert(Each);
          return Visit(Context, &Entry);
        });
  };
  const uint64_t Oldest = Position % Root.Capacity;
  if (Visit && VisitSlots(Oldest, Kept - Oldest))
    VisitSlots(0, Oldest);
}

} // namespace tmdb::rdm
