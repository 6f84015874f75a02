// Copies only the parts of an area that are in use. A mapping would fault if
// the file shrank or its file system filled up.

#include "utils/tmdb/schedule/AreaFile.h"

#include "llvm/ADT/StringMap.h"

#include <unistd.h>

using namespace llvm;

namespace tmdb::schedule {

namespace area = abi::schedule;

/// Any byte may be in a damaged area, and only two are valid in a bool.
static bool isSet(const bool &Flag) {
  return *reinterpret_cast<const unsigned char *>(&Flag);
}

namespace {
/// A private area, whose parts move to and from the same offsets in the file.
class AreaCopy {
public:
  explicit AreaCopy(int Descriptor) : Descriptor(Descriptor) {}

  Error write(const Plan &From, area::ForkRequest Forks);
  Expected<Result> read();

private:
  off_t offsetOf(const void *Part) const {
    return static_cast<const char *>(Part) -
           reinterpret_cast<const char *>(Copy.get());
  }
  void store(const void *Begin, const void *End);
  void load(void *Begin, const void *End);

  uint32_t pack(StringRef Text);
  area::Place pack(const Place &From) {
    return {pack(From.File), pack(From.Function), From.Line};
  }
  area::OrderPoint pack(const OrderPoint &From) {
    return {From.Thread, pack(From.File), From.Line, From.Visit};
  }
  area::Acquisition pack(const Acquisition &From) {
    return {From.Thread, From.Number, pack(From.At)};
  }
  area::HoldBack pack(const HoldBack &From) {
    return {pack(From.Early), pack(From.Late)};
  }
  area::Deviation pack(const Deviation &From) {
    return {From.When, From.To, From.How, pack(From.At)};
  }
  static Precedence pack(Precedence From) { return From; }
  static KnownSite pack(KnownSite From) { return From; }

  std::string unpack(uint32_t Offset) {
    area::Text &All = Copy->Got.Strings;
    const StringRef Text(All.begin(), All.end() - All.begin());
    return Offset ? Text.substr(Offset, PATH_MAX).split('\0').first.str() : "";
  }
  Place unpack(const area::Place &From) {
    return {unpack(From.File), unpack(From.Function), From.Line};
  }
  Acquisition unpack(const area::Acquisition &From) {
    return {From.Thread, From.Number, unpack(From.At)};
  }
  HoldBack unpack(const area::HoldBack &From) {
    return {unpack(From.Early), unpack(From.Late)};
  }
  Deviation unpack(const area::Deviation &From) {
    return {From.When, From.To, unpack(From.How), unpack(From.At)};
  }
  Switch unpack(const area::Switch &From) {
    IsDamaged |= From.Why > Reason::Ended;
    return {From.From,
            From.To,
            From.Why,
            unpack(From.How),
            isSet(From.IsDeviation),
            unpack(From.FromAt),
            unpack(From.ToAt)};
  }
  Manner unpack(Manner From) {
    IsDamaged |= From > Manner::ExchangeFails;
    return From;
  }
  static KnownSite unpack(const KnownSite &From) {
    return {From.Id, From.Visits, isSet(From.IsShared)};
  }
  /// Threads are numbered from 1, and a number may be left out.
  void checkThread(uint64_t Number) {
    constexpr uint64_t MostThreads = 1 << 24;
    IsDamaged |= Number - 1 >= MostThreads;
  }
  LoggedStep unpack(LoggedStep &From) {
    checkThread(From.Thread);
    From.IsFreeChoice = isSet(From.IsFreeChoice);
    From.IsFutile = isSet(From.IsFutile);
    return From;
  }
  area::Option unpack(const area::Option &From) {
    checkThread(From.Thread);
    return {From.Thread, unpack(From.How), From.Cost, isSet(From.IsUnfair)};
  }
  Touch unpack(const Touch &From) {
    IsDamaged |= From.How > area::Use::Joins;
    if (From.How >= area::Use::Creates)
      checkThread(From.Address);
    return From;
  }
  Event unpack(const area::PlacedEvent &From) {
    IsDamaged |= From.What.Does > area::EventKind::RollsBack;
    return {From.What, unpack(From.At)};
  }
  void loadLog(StepLog &To);
  void loadEvidence(Evidence &To);

  void storeAll(auto &To, const auto &From, StringRef Noun) {
    To.clear();
    for (const auto &Each : From)
      To.add(pack(Each));
    if (To.HasOverflowed)
      Problem = ("it has more than " + Twine(To.Capacity) + " " + Noun).str();
    store(&To, To.end());
  }
  void loadList(auto &List) {
    load(&List, List.begin());
    IsDamaged |= List.Size > List.Capacity;
    load(List.begin(), List.end());
  }
  /// Returns whether the list had overflowed.
  bool loadAll(auto &To, auto &From) {
    loadList(From);
    if (!IsDamaged)
      for (auto &Each : From)
        To.push_back(unpack(Each));
    return isSet(From.HasOverflowed);
  }

  const int Descriptor;
  /// Pages that are never touched cost nothing, and the others only once.
  static inline thread_local const std::unique_ptr<area::Area> Copy =
      std::make_unique_for_overwrite<area::Area>();
  StringMap<uint32_t> Offsets;
  std::string Problem;
  bool IsDamaged = false;
};
} // namespace

void AreaCopy::store(const void *Begin, const void *End) {
  const ssize_t Size = offsetOf(End) - offsetOf(Begin);
  errno = ENOSPC;
  if (pwrite(Descriptor, Begin, Size, offsetOf(Begin)) != Size)
    Problem = strerror(errno);
}

void AreaCopy::load(void *Begin, const void *End) {
  const ssize_t Size = offsetOf(End) - offsetOf(Begin);
  if (!Size || pread(Descriptor, Begin, Size, offsetOf(Begin)) == Size)
    return;
  IsDamaged = true;
  memset(Begin, 0, Size);
}

uint32_t AreaCopy::pack(StringRef Text) {
  if (Text.empty())
    return 0;
  area::Text &All = Copy->Wanted.Strings;
  const auto [Entry, IsNew] = Offsets.try_emplace(Text, All.Size);
  if (IsNew) {
    for (const char Each : Text)
      All.add(Each);
    All.add('\0');
  }
  return Entry->second;
}

Error AreaCopy::write(const Plan &From, area::ForkRequest Forks) {
  area::Plan &To = Copy->Wanted;
  memcpy(Copy->Magic, area::Magic, sizeof(area::Magic));
  Copy->Version = abi::schedule::AreaVersion;
  Copy->Forks = Forks;
  To.How = From.How;
  To.IsStrict = From.IsStrict;
  To.ListsSites = From.ListsSites;
  To.LogsSteps = From.LogsSteps;
  To.HasOldPoints = From.HasOldPoints;
  To.IsForDebugger = From.IsForDebugger;
  To.GathersEvidence = From.GathersEvidence;
  for (const auto [Index, Number] : enumerate(To.SnapshotsAt))
    Number = Index < From.SnapshotsAt.size() ? From.SnapshotsAt[Index] : 0;
  To.Seed = From.Seed;
  To.StepLimit = From.StepLimit;
  To.Epoch = From.Epoch;
  To.LongestDelay = std::chrono::nanoseconds(From.LongestDelay).count();
  store(Copy.get(), &To.Points);

  To.Strings.clear();
  To.Strings.add('\0');
  storeAll(To.Points, From.Points, "points");
  storeAll(To.Precedences, From.Precedences, "precedences");
  storeAll(To.HoldBacks, From.HoldBacks, "threads to hold back");
  storeAll(To.Sites, From.Sites, "sites");
  storeAll(To.Deviations, From.Deviations, "switches");
  if (To.Strings.HasOverflowed)
    Problem = "its names are too long";
  store(&To.Strings, To.Strings.end());

  // A result of zeros is empty, and has not started.
  if (ftruncate(Descriptor, offsetOf(&Copy->Got)) != 0 ||
      ftruncate(Descriptor, sizeof(area::Area)) != 0)
    Problem = strerror(errno);
  if (!Problem.empty())
    return createStringError("cannot hand over the schedule: " + Problem);
  return Error::success();
}

void AreaCopy::loadLog(StepLog &To) {
  area::StepLog &From = Copy->Got.Log;
  To.IsCut = loadAll(To.Steps, From.Steps);
  if (To.Steps.empty())
    return;
  To.IsCut |= loadAll(To.Options, From.Options);
  To.IsCut |= loadAll(To.Touches, From.Touches);
  // Each step has at least its default, unless that list is full.
  while (To.IsCut && !To.Steps.empty() &&
         To.Steps.back().FirstOption >= To.Options.size())
    To.Steps.pop_back();
  size_t Options = To.Options.size(), Touches = To.Touches.size();
  for (const LoggedStep &Each : reverse(To.Steps))
    IsDamaged |= std::exchange(Options, Each.FirstOption) <= Each.FirstOption ||
                 std::exchange(Touches, Each.FirstTouch) < Each.FirstTouch;
}

void AreaCopy::loadEvidence(Evidence &To) {
  area::Evidence &From = Copy->Got.Gathered;
  const auto LoadAsItIs = [&](auto &Entries, auto &List) {
    loadList(List);
    Entries.assign(List.begin(), List.end());
  };
  loadAll(To.Events, From.Events);
  std::ranges::rotate(To.Events,
                      std::ranges::min_element(To.Events, {}, &Event::Number));
  LoadAsItIs(To.Parked, From.Parked);
  LoadAsItIs(To.Snapshots, From.Snapshots);
  LoadAsItIs(To.Stacks, From.Stacks);
  LoadAsItIs(To.Pages, From.Pages);
  LoadAsItIs(To.Files, From.Files);
  LoadAsItIs(To.Waits, From.Waits);
  for (const area::ParkedThread &Each : To.Parked)
    IsDamaged |= Each.Stack.Depth > Each.Stack.MostFrames ||
                 (Each.Stack.Depth && Each.Next.Does > area::EventKind::Writes);
  for (const area::CallStack &Each : To.Stacks)
    IsDamaged |= Each.Depth > Each.MostFrames;
  for (const area::Snapshot &Each : To.Snapshots)
    IsDamaged |=
        Each.FirstStack > Each.EndStack || Each.EndStack > To.Stacks.size() ||
        Each.FirstPage > Each.EndPage || Each.EndPage > To.Pages.size();
  for (area::MappedFile &Each : To.Files)
    Each.Path[sizeof(Each.Path) - 1] = '\0';
}

Expected<Result> AreaCopy::read() {
  area::Result &From = Copy->Got;
  Result To;
  load(&From, &From.Explanation);
  if (!IsDamaged && From.Outcome == Verdict::NotStarted)
    return To;
  loadList(From.Strings);
  loadList(From.Explanation);
  To.Outcome = From.Outcome;
  To.HasProbes = isSet(From.HasProbes);
  To.WasUncontrolled = isSet(From.WasUncontrolled);
  To.ThreadCount = From.ThreadCount;
  To.Running = From.Running;
  To.PointsBegun = From.PointsBegun;
  To.Steps = From.Steps;
  To.RunningAt = unpack(From.RunningAt);
  if (isSet(From.HasLongWait))
    To.LongWaitAt = unpack(From.LongWaitAt);
  To.Explanation.assign(From.Explanation.begin(), find(From.Explanation, '\0'));
  loadAll(To.SuggestedHoldBacks, From.SuggestedHoldBacks);
  loadAll(To.Modules, From.Modules);
  loadAll(To.Sites, From.Sites);
  To.LacksDeviations = loadAll(To.Deviations, From.Deviations);
  To.LacksSwitches = loadAll(To.Switches, From.Switches);
  loadLog(To.Log);
  if (isSet(From.HasEvidence))
    loadEvidence(To.Gathered);
  if (IsDamaged || To.Outcome > Verdict::Unsupported)
    return createStringError(
        "the program overwrote the scheduler's records; look for a stray "
        "write with -fsanitize=address");
  return To;
}

Error writePlan(int Descriptor, const Plan &Wanted, area::ForkRequest Forks) {
  return AreaCopy(Descriptor).write(Wanted, Forks);
}

Expected<Result> readResult(int Descriptor) {
  return AreaCopy(Descriptor).read();
}

} // namespace tmdb::schedule
