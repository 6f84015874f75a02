// What a run is told to do, and what came of it: the contents of
// tmdb/areas/ScheduleArea.h, which explains the fields, as plain values.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_PLAN_H
#define TMDB_UTILS_TMDB_SCHEDULE_PLAN_H

#include "tmdb/areas/ScheduleArea.h"

#include "llvm/ADT/ArrayRef.h"

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace tmdb::schedule {

using abi::schedule::KnownSite;
using abi::schedule::LoggedStep;
using abi::schedule::Manner;
using abi::schedule::Moment;
using abi::schedule::Precedence;
using abi::schedule::Reason;
using abi::schedule::Strategy;
using abi::schedule::Touch;
using abi::schedule::Verdict;

/// Escape its strings, like all in a Result, before they reach a terminal.
struct Place {
  std::string File, Function;
  uint32_t Line = 0;

  bool operator==(const Place &) const = default;
};

struct Deviation {
  Moment When;
  uint32_t To;
  Manner How;
  Place At;

  bool operator==(const Deviation &) const = default;
};

struct OrderPoint {
  uint32_t Thread;
  std::string File;
  uint32_t Line, Visit;
};

struct Acquisition {
  uint32_t Thread, Number;
  Place At;

  bool operator==(const Acquisition &) const = default;
};

struct HoldBack {
  Acquisition Early, Late;

  bool operator==(const HoldBack &) const = default;
};

inline constexpr uint64_t DefaultStepLimit = 5'000'000;
inline constexpr std::chrono::seconds DefaultLongestDelay{2};

struct Plan {
  Strategy How = Strategy::Follow;
  bool IsStrict = false, ListsSites = false, LogsSteps = false;
  bool HasOldPoints = false, IsForDebugger = false;
  bool GathersEvidence = false;
  std::vector<uint64_t> SnapshotsAt;
  uint64_t Seed = 0, StepLimit = DefaultStepLimit;
  int64_t Epoch = 0;
  std::chrono::milliseconds LongestDelay = DefaultLongestDelay;
  std::vector<OrderPoint> Points;
  std::vector<Precedence> Precedences;
  std::vector<HoldBack> HoldBacks;
  /// The shared ones come first.
  std::vector<KnownSite> Sites;
  std::vector<Deviation> Deviations;
};

struct Switch {
  uint32_t From, To;
  Reason Why;
  Manner How;
  bool IsDeviation;
  Place FromAt, ToAt;
};

/// Its reader has checked that all of its indices and threads are valid.
struct StepLog {
  llvm::ArrayRef<abi::schedule::Option> optionsOf(size_t Step) const {
    return entriesOf(Options, Step, &LoggedStep::FirstOption);
  }
  llvm::ArrayRef<Touch> touchesOf(size_t Step) const {
    return entriesOf(Touches, Step, &LoggedStep::FirstTouch);
  }
  template <typename Entry>
  llvm::ArrayRef<Entry> entriesOf(const std::vector<Entry> &All, size_t Step,
                                  uint32_t LoggedStep::*First) const {
    return llvm::ArrayRef(All)
        .take_front(Step + 1 < Steps.size() ? Steps[Step + 1].*First
                                            : All.size())
        .drop_front(Steps[Step].*First);
  }

  std::vector<LoggedStep> Steps;
  std::vector<abi::schedule::Option> Options;
  std::vector<Touch> Touches;
  /// The run was too long, and the log lacks its end.
  bool IsCut = false;
};

struct Event : abi::schedule::Event {
  Place At;
};

/// Its reader has checked all indices but those into the explanation.
struct Evidence {
  /// In their order.
  std::vector<Event> Events;
  std::vector<abi::schedule::ParkedThread> Parked;
  std::vector<abi::schedule::Snapshot> Snapshots;
  std::vector<abi::schedule::CallStack> Stacks;
  std::vector<abi::schedule::MemoryPage> Pages;
  std::vector<abi::schedule::MappedFile> Files;
  std::vector<abi::schedule::ExplainedWait> Waits;
  /// The events of another run, without forced switches, if that passed.
  std::vector<Event> Passing;
};

struct Result {
  Verdict Outcome = Verdict::NotStarted;
  bool HasProbes = false, WasUncontrolled = false;
  /// That list was too long for the area, and lacks its end.
  bool LacksDeviations = false, LacksSwitches = false;
  uint32_t ThreadCount = 0, Running = 0, PointsBegun = 0;
  uint64_t Steps = 0;
  Place RunningAt;
  std::optional<Place> LongWaitAt;
  std::string Explanation;
  std::vector<HoldBack> SuggestedHoldBacks;
  std::vector<std::string> Modules;
  std::vector<KnownSite> Sites;
  std::vector<Deviation> Deviations;
  std::vector<Switch> Switches;
  StepLog Log;
  Evidence Gathered;
};

} // namespace tmdb::schedule

#endif
