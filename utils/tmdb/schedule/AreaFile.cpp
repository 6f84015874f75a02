// Moves plans and results with pread and pwrite, and only the parts of the area
// that are in use. A mapping would fault if the program shrank the file, or if
// its file system filled up.

#include "utils/tmdb/schedule/AreaFile.h"

#include "llvm/ADT/DenseMap.h"

#include <unistd.h>

using namespace llvm;

namespace tmdb::schedule {

/// Calls Visit with each TextId in a record. The file and this process number
/// strings differently, so each ID is translated on its way in or out.
template <typename Record>
static void forEachText(Record &In, function_ref<void(TextId &)> Visit) {
  const auto VisitAll = [&](auto &...Parts) {
    (forEachText(Parts, Visit), ...);
  };
  if constexpr (std::same_as<Record, TextId>)
    Visit(In);
  else if constexpr (std::same_as<Record, Place>)
    VisitAll(In.File, In.Function);
  else if constexpr (std::same_as<Record, area::OrderPoint>)
    VisitAll(In.File);
  else if constexpr (std::same_as<Record, HoldBack>)
    VisitAll(In.Early, In.Late);
  else if constexpr (std::same_as<Record, Switch>)
    VisitAll(In.FromAt, In.ToAt);
  else if constexpr (std::same_as<Record, area::ResultSummary>)
    VisitAll(In.RunningAt, In.LongWaitAt);
  else if constexpr (requires { In.At; })
    VisitAll(In.At);
}

/// A damaged area may hold any byte where a bool may hold only 0 or 1.
static void repairFlags(std::same_as<bool> auto &...Flags) {
  ((Flags = *reinterpret_cast<const unsigned char *>(&Flags)), ...);
}

static bool isValid(Manner How) { return How <= Manner::ExchangeFails; }

/// Threads are numbered from 1. The numbers may have gaps, so the result's
/// count of threads is no bound.
static bool isThread(uint64_t Number) {
  constexpr uint64_t MostThreads = 1 << 24;
  return Number - 1 < MostThreads;
}

// Each `validate` repairs the flags of a record that came from the file, and
// returns whether its enumerators and counts are safe to use.

static bool validate(const auto &) { return true; }
static bool validate(area::ResultSummary &Read) {
  repairFlags(Read.HasProbes, Read.WasUncontrolled, Read.HasEvidence,
              Read.HasLongWait);
  return Read.Outcome <= Verdict::Unsupported;
}
static bool validate(Deviation &Read) { return isValid(Read.How); }
static bool validate(Switch &Read) {
  repairFlags(Read.IsDeviation);
  return Read.Why <= Reason::Ended && isValid(Read.How);
}
static bool validate(KnownSite &Read) {
  repairFlags(Read.IsShared);
  return true;
}
static bool validate(LoggedStep &Read) {
  repairFlags(Read.IsFreeChoice, Read.IsFutile);
  return isThread(Read.Thread);
}
static bool validate(area::Option &Read) {
  repairFlags(Read.IsUnfair);
  return isThread(Read.Thread) && isValid(Read.How);
}
static bool validate(Touch &Read) {
  return Read.How < area::Use::Creates ||
         (Read.How <= area::Use::Joins && isThread(Read.Address));
}
static bool validate(Event &Read) {
  return Read.Does <= area::EventKind::RollsBack;
}
static bool validate(area::CallStack &Read) {
  return Read.Depth <= Read.MostFrames;
}
static bool validate(area::ParkedThread &Read) {
  return validate(Read.Stack) &&
         (!Read.Stack.Depth || Read.Next.Does <= area::EventKind::Writes);
}
static bool validate(area::MappedFile &Read) {
  Read.Path[sizeof(Read.Path) - 1] = '\0';
  return true;
}

namespace {
/// An area in this process's memory, whose parts are written to and read from
/// the same offsets in the file.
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
  TextId addToPlan(TextId Own);
  TextId takeFromResult(TextId InFile);

  void storeAll(auto &To, const auto &From, StringRef Noun) {
    To.clear();
    for (auto Each : From) {
      forEachText(Each, [&](TextId &Id) { Id = addToPlan(Id); });
      To.add(Each);
    }
    if (To.HasOverflowed)
      Problem = ("it has more than " + Twine(To.Capacity) + " " + Noun).str();
    store(&To, To.end());
  }
  void loadList(auto &List) {
    load(&List, List.begin());
    repairFlags(List.HasOverflowed);
    IsDamaged |= List.Size > List.Capacity;
    load(List.begin(), List.end());
  }
  void adopt(auto &Record) {
    IsDamaged |= !validate(Record);
    forEachText(Record, [&](TextId &Id) { Id = takeFromResult(Id); });
  }
  void loadAll(auto &To, auto &From) {
    loadList(From);
    if (IsDamaged)
      return;
    for (auto &Each : From)
      adopt(Each);
    To.assign(From.begin(), From.end());
    To.HasOverflowed = From.HasOverflowed;
  }
  void loadLog(StepLog &To);
  void loadEvidence(Evidence &To);

  const int Descriptor;
  /// An area is large, but only the pages that are touched take memory. Each
  /// thread keeps its copy, so that those pages fault only once.
  static inline thread_local const std::unique_ptr<area::Area> Copy =
      std::make_unique_for_overwrite<area::Area>();
  DenseMap<TextId, TextId> IdsInPlan;
  std::string Problem;
  bool IsDamaged = false;
};
} // namespace

void AreaCopy::store(const void *Begin, const void *End) {
  const ssize_t Size = offsetOf(End) - offsetOf(Begin);
  // A short write sets no errno, and means that the file system is full.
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

TextId AreaCopy::addToPlan(TextId Own) {
  if (Own == TextId::Empty)
    return Own;
  area::TextTable &All = Copy->Wanted.Strings;
  const auto [Entry, IsNew] = IdsInPlan.try_emplace(Own, TextId{All.Size});
  if (IsNew) {
    for (const char Each : textOf(Own))
      All.add(Each);
    All.add('\0');
  }
  return Entry->second;
}

TextId AreaCopy::takeFromResult(TextId InFile) {
  if (InFile == TextId::Empty)
    return InFile;
  area::TextTable &All = Copy->Got.Strings;
  return idOfText(StringRef(All.begin(), All.end() - All.begin())
                      .substr(static_cast<size_t>(InFile), PATH_MAX)
                      .split('\0')
                      .first);
}

Error AreaCopy::write(const Plan &From, area::ForkRequest Forks) {
  area::Plan &To = Copy->Wanted;
  memcpy(Copy->Magic, area::Magic, sizeof(area::Magic));
  Copy->Version = area::AreaVersion;
  Copy->Forks = Forks;
  static_cast<area::PlanSettings &>(To) = From;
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

  // Cutting the result off and growing the file again fills the result with
  // zeros, which mean empty lists and NotStarted.
  if (ftruncate(Descriptor, offsetOf(&Copy->Got)) != 0 ||
      ftruncate(Descriptor, sizeof(area::Area)) != 0)
    Problem = strerror(errno);
  if (!Problem.empty())
    return createStringError("cannot hand over the schedule: " + Problem);
  return Error::success();
}

void AreaCopy::loadLog(StepLog &To) {
  auto &From = Copy->Got.Log;
  loadAll(To.Steps, From.Steps);
  if (To.Steps.empty())
    return;
  loadAll(To.Options, From.Options);
  loadAll(To.Touches, From.Touches);
  // Each step must have its default option, so drop those that came after the
  // list of options was full.
  while (isCut(To) && !To.Steps.empty() &&
         To.Steps.back().FirstOption >= To.Options.size())
    To.Steps.pop_back();
  size_t Options = To.Options.size(), Touches = To.Touches.size();
  for (const LoggedStep &Each : reverse(To.Steps))
    IsDamaged |= std::exchange(Options, Each.FirstOption) <= Each.FirstOption ||
                 std::exchange(Touches, Each.FirstTouch) < Each.FirstTouch;
}

void AreaCopy::loadEvidence(Evidence &To) {
  auto &From = Copy->Got.Gathered;
  loadAll(To.Events, From.Events);
  std::ranges::rotate(To.Events,
                      std::ranges::min_element(To.Events, {}, &Event::Number));
  loadAll(To.Parked, From.Parked);
  loadAll(To.Snapshots, From.Snapshots);
  loadAll(To.Stacks, From.Stacks);
  loadAll(To.Pages, From.Pages);
  loadAll(To.Files, From.Files);
  loadAll(To.Waits, From.Waits);
  for (const area::Snapshot &Each : To.Snapshots)
    IsDamaged |=
        Each.FirstStack > Each.EndStack || Each.EndStack > To.Stacks.size() ||
        Each.FirstPage > Each.EndPage || Each.EndPage > To.Pages.size();
}

Expected<Result> AreaCopy::read() {
  area::Result &From = Copy->Got;
  Result To;
  load(&From, &From.Explanation);
  if (!IsDamaged && From.Outcome == Verdict::NotStarted)
    return To;
  loadList(From.Strings);
  adopt(static_cast<area::ResultSummary &>(From));
  static_cast<area::ResultSummary &>(To) = From;
  loadAll(To.Explanation, From.Explanation);
  loadAll(To.SuggestedHoldBacks, From.SuggestedHoldBacks);
  loadAll(To.Modules, From.Modules);
  loadAll(To.Sites, From.Sites);
  loadAll(To.Deviations, From.Deviations);
  loadAll(To.Switches, From.Switches);
  loadLog(To.Log);
  if (To.HasEvidence)
    loadEvidence(To.Gathered);
  if (IsDamaged)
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
