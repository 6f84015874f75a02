// What a run is told to do, and what came of it: the contents of
// tmdb/abi/ScheduleArea.h, which explains the fields, as plain values.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_PLAN_H
#define TMDB_UTILS_TMDB_SCHEDULE_PLAN_H

#include "tmdb/areas/ScheduleArea.h"

#include <string>
#include <vector>

namespace tmdb::schedule {

using abi::schedule::Moment;
using abi::schedule::Precedence;
using abi::schedule::Reason;
using abi::schedule::SharedSite;
using abi::schedule::Strategy;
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
  Place At;

  bool operator==(const Deviation &) const = default;
};

struct Point {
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

struct Plan {
  Strategy How = Strategy::Follow;
  bool IsStrict = false, ListsChoices = false, IsForDebugger = false;
  uint64_t Seed = 0, StepLimit = DefaultStepLimit;
  int64_t Epoch = 0;
  std::vector<Point> Points;
  std::vector<Precedence> Precedences;
  std::vector<HoldBack> HoldBacks;
  std::vector<SharedSite> SharedSites;
  std::vector<Deviation> Deviations;
};

struct Switch {
  uint32_t From, To;
  Reason Why;
  bool IsDeviation;
  Place FromAt, ToAt;
};

struct Choice {
  Deviation Instead;
  bool Preempts;
};

struct Result {
  Verdict Outcome = Verdict::NotStarted;
  bool HasProbes = false, WasUncontrolled = false;
  /// That list was too long for the area, and lacks its end.
  bool LacksDeviations = false, LacksSwitches = false, LacksChoices = false;
  uint32_t ThreadCount = 0, Running = 0, PointsBegun = 0;
  uint64_t Steps = 0;
  Place RunningAt;
  std::string Explanation;
  std::vector<HoldBack> Remedies;
  std::vector<std::string> Modules;
  std::vector<SharedSite> SharedSites;
  std::vector<Deviation> Deviations;
  std::vector<Switch> Switches;
  std::vector<Choice> Choices;
};

} // namespace tmdb::schedule

#endif
