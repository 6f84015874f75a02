// The schedule area: a temporary file through which the `tmdb` command tells
// the runtime's scheduler what to do, and learns what happened.
//
// The command writes a Plan into the file and starts the program. The runtime
// maps the file, follows the plan, and keeps the Result up to date at each
// step, so the result is there even if the program crashes or is killed.
//
// The records here are the only definitions of a plan and a result. Those that
// hold lists are templates: the file uses the fixed-size List below, and the
// command uses vectors (see utils/tmdb/schedule/Plan.h).
//
// Users never keep an area, so its layout may change with AreaVersion.
// docs/internals/scheduler.md explains the terms.
#ifndef TMDB_AREAS_SCHEDULEAREA_H
#define TMDB_AREAS_SCHEDULEAREA_H

#include "tmdb/abi/Metadata.h"
#include "tmdb/areas/Evidence.h"

#include <stddef.h>

namespace tmdb::abi::schedule {

inline constexpr char Magic[8] = {'t', 'm', 'd', 'b', 'p', 'l', 'a', 'n'};
/// Raise this when a layout changes, here or in Evidence.h.
inline constexpr uint32_t AreaVersion = 5;

template <typename Entry, size_t Most> struct List {
  static constexpr size_t Capacity = Most;

  /// Returns the new entry, or null if the list is full.
  Entry *add(const Entry &New) {
    if (Size >= Capacity) {
      HasOverflowed = true;
      return nullptr;
    }
    Entries[Size] = New;
    return &Entries[Size++];
  }
  void clear() { Size = 0, HasOverflowed = false; }
  Entry *begin() { return Entries; }
  Entry *end() { return Entries + (Size < Capacity ? Size : Capacity); }

  uint32_t Size;
  bool HasOverflowed;
  Entry Entries[Capacity];
};

/// C strings, one after another. The plan and the result each have a table.
using TextTable = List<char, size_t{1} << 20>;
/// Stands for a string. In the file, it is an offset in the TextTable of the
/// plan or result that holds the record.
enum class TextId : uint32_t { Empty };

/// A line of the source. Line is 0 if it is unknown.
struct Place {
  TextId File, Function;
  uint32_t Line;

  bool operator==(const Place &) const = default;
};

/// A moment at which the scheduler chooses who runs next. Thread has reached
/// its Step-th scheduling point. Round counts its later stops that are no
/// points, such as a wait inside the runtime, and is 0 at the point itself.
struct Moment {
  uint32_t Thread;
  uint32_t Round;
  uint64_t Step;

  bool operator==(const Moment &) const = default;
};

/// How a thread goes on when the scheduler chooses it.
enum class Manner : uint8_t {
  Plain,
  /// The thread takes a wake-up that an older waiter would have had.
  TakesWakeUp,
  /// The thread repeats its loop until that ends, and lets no other run.
  SpinsOn,
  // The rare manners. The standards allow them, but programs seldom meet them.
  WakesSpuriously,
  TimesOutEarly,
  ExchangeFails,
};

/// A thread that spins on gives way after this many steps.
inline constexpr uint32_t LongestSpin = 100'000;

/// A choice other than the default, which reports call a forced switch. By
/// default a thread runs until it blocks, sleeps, spins or ends, and then the
/// thread that has waited longest runs.
struct Deviation {
  Moment When;
  uint32_t To;
  Manner How;
  /// Where When.Thread was. A strict plan checks the line.
  Place At;

  bool operator==(const Deviation &) const = default;
};

/// A place in the code where threads come to a scheduling point.
struct KnownSite {
  /// This is the same in every run of one binary.
  uint64_t Id;
  /// How often a run reached the site after it was known to be shared.
  uint64_t Visits;
  /// The site has touched memory that another thread touched too, with at least
  /// one write. A site that is no access, such as a lock, always counts as
  /// shared. Only shared sites are worth a preemption.
  bool IsShared;
};

/// One point of a forced order: a visit of a thread to a line.
struct OrderPoint {
  uint32_t Thread;
  /// This must match the end of a site's path, in whole components.
  TextId File;
  uint32_t Line;
  /// Which of the thread's visits to the line, from 1. With 0, it is the first
  /// one after the thread's earlier points have begun.
  uint32_t Visit;
};

/// The point First must end before the point Second begins. Both are indices
/// into the plan's points, and First is the smaller.
struct Precedence {
  uint32_t First, Second;
};

/// A thread's Number-th call that may wait for a lock, counted from 1.
struct Acquisition {
  uint32_t Thread;
  uint32_t Number;
  Place At;
};

/// Late's thread may not take its lock until Early's thread has taken its own.
struct HoldBack {
  Acquisition Early, Late;
};

enum class Strategy : uint32_t {
  /// Make the default choices, except at the plan's deviations. A deviation is
  /// skipped if its moment never comes, or its thread cannot run.
  Follow,
  /// Choose at random, from the seed and the known sites.
  Search,
  /// Force the plan's points to happen in order. With seed 0, other threads run
  /// only as far as the next point needs. With any other they run at random.
  Order,
};

inline constexpr uint64_t DefaultStepLimit = 5'000'000;
inline constexpr uint64_t DefaultLongestDelayMs = 2000;

/// The part of a plan that has a fixed size.
struct PlanSettings {
  Strategy How = Strategy::Follow;
  /// With Follow, the run ends as Diverged if a deviation's thread cannot run,
  /// or if its moment comes at another line.
  bool IsStrict = false;
  /// Fill in the result's Sites.
  bool ListsSites = false;
  /// Fill in the result's Log.
  bool LogsSteps = false;
  /// The plan is from a saved run of version 1 or 2. The scheduler must leave
  /// out the points that version 3 added, or the steps' numbers would differ.
  bool HasOldPoints = false;
  /// Call __tmdb_schedule_stop at the last point of an order. Before ending a
  /// run, print the explanation on standard error and call that function too.
  bool IsForDebugger = false;
  /// Fill in the result's Gathered.
  bool GathersEvidence = false;
  /// The numbers of the events that get a snapshot. Unused entries are 0.
  uint64_t SnapshotsAt[MostSnapshots - 1] = {};
  uint64_t Seed = 0;
  /// 0 means no limit. The limit also lapses once an order has happened.
  uint64_t StepLimit = DefaultStepLimit;
  /// What the real-time clock reads at the start, in seconds.
  int64_t Epoch = 0;
  /// How long a busy machine is assumed to keep a ready thread from running. A
  /// sleep or timeout that is due within this time may end at any moment.
  uint64_t LongestDelayMs = DefaultLongestDelayMs;
};

template <template <typename, size_t> class ListOf>
struct BasicPlan : PlanSettings {
  ListOf<OrderPoint, 1024> Points;
  ListOf<Precedence, 16384> Precedences;
  ListOf<HoldBack, 256> HoldBacks;
  /// The shared sites come first.
  ListOf<KnownSite, 16384> Sites;
  ListOf<Deviation, 65536> Deviations;
};

struct Plan : BasicPlan<List> {
  TextTable Strings;
};

enum class Verdict : uint32_t {
  /// No process has begun to follow the plan.
  NotStarted,
  /// The process is running, or it exited or crashed by itself.
  Running,
  // With the rest, the runtime wrote an explanation and exited with status 1.
  Deadlock,
  /// The step limit was reached.
  Livelock,
  /// The next point of the order cannot be reached.
  Stuck,
  /// The program did not behave as a strict plan expected.
  Diverged,
  /// The program cannot be scheduled, as when it is linked statically.
  Unsupported,
};

/// Why a thread stopped running.
enum class Reason : uint32_t { Preempted, Blocked, Slept, Spun, Ended };

/// A change of the running thread, or a deviation. From equals To if a
/// deviation let the same thread go on.
struct Switch {
  uint32_t From, To;
  Reason Why;
  Manner How;
  bool IsDeviation;
  /// Where each thread's next step is. A thread that has not started has no
  /// place.
  Place FromAt, ToAt;
};

/// One way in which the run could go on from a moment.
struct Option {
  uint32_t Thread;
  Manner How;
  /// How many preemptions this choice counts as, in an exhaustive search.
  uint8_t Cost;
  /// The choice ends a yield or sleep ahead of a thread that has waited longer.
  bool IsUnfair;
};

/// What a step does with something that other threads can reach.
enum class Use : uint8_t {
  Reads,
  Writes,
  Frees,
  /// Changes a lock, a similar object or a PseudoAddress. This conflicts as a
  /// write does, but not with AnyMemory.
  OperatesOn,
  /// Like OperatesOn, but conflicts as a read does.
  DependsOn,
  /// Gives the address to a function that may have no probes.
  Passes,
  // With the rest, the touch's address is a thread's number.
  Creates,
  Ends,
  Joins,
};

/// Stands for shared state that has no address, so that steps can conflict on
/// it. The values lie in the first page, which is never mapped.
enum PseudoAddress : uint64_t {
  /// All of the program's memory. Each read and write depends on this.
  AnyMemory = 8,
  /// What code without probes keeps for itself, such as a stream's buffer.
  LibraryState = 16,
  VirtualTime = 24,
  /// The right to run a transaction, which an irrevocable one takes away.
  Transactions = 32,
  /// The numbers that new threads get.
  ThreadTable = 40,
  /// Whether a thread has ended, which a timed or tried join can observe.
  ThreadEnds = 48,
  /// The pending requests of pthread_cancel.
  Cancellations = 56,
};

struct Touch {
  uint64_t Address;
  uint32_t Size;
  Use How;
};

/// A choice, and all that the chosen thread then did up to the next choice.
/// While there is only one thread, a choice with one option is not logged.
struct LoggedStep {
  Moment When;
  uint32_t Thread;
  Manner How;
  /// Any thread could have been chosen without a preemption.
  bool IsFreeChoice;
  /// The thread spun on, and its loop did not end.
  bool IsFutile;
  /// The step's options and touches run from these indices to those of the next
  /// step. The first option is the default.
  uint32_t FirstOption, FirstTouch;
  /// The address that the thread began to wait for as the step ended, or 0.
  uint64_t AwaitsNext;
};

/// What the exhaustive search needs to know of a run.
template <template <typename, size_t> class ListOf> struct BasicStepLog {
  ListOf<LoggedStep, 262144> Steps;
  ListOf<Option, 1048576> Options;
  ListOf<Touch, 1048576> Touches;
};

struct PlacedEvent : Event {
  Place At;
};

/// Evidence.h describes the entries.
template <template <typename, size_t> class ListOf> struct BasicEvidence {
  /// The latest events. In the file the list is a ring.
  ListOf<PlacedEvent, 131072> Events;
  /// Thread N has the entry N - 1.
  ListOf<ParkedThread, 256> Parked;
  ListOf<Snapshot, MostSnapshots> Snapshots;
  ListOf<CallStack, 1024> Stacks;
  ListOf<MemoryPage, MostSnapshots * Snapshot::MostPages> Pages;
  ListOf<MappedFile, 256> Files;
  ListOf<ExplainedWait, 1024> Waits;
};

/// The part of a result that has a fixed size.
struct ResultSummary {
  Verdict Outcome = Verdict::NotStarted;
  /// Some code has trace probes.
  bool HasProbes = false;
  /// A thread blocked or computed where the scheduler cannot see, and was left
  /// to run beside the others. So the run may not repeat.
  bool WasUncontrolled = false;
  bool HasEvidence = false;
  uint32_t ThreadCount = 0;
  uint64_t Steps = 0;
  /// The running thread and its latest line, which locate a crash.
  uint32_t Running = 0;
  Place RunningAt = {};
  /// The order has happened once this equals the number of its points.
  uint32_t PointsBegun = 0;
  /// Some timeout or sleep was too long to end early. The place is the first's.
  bool HasLongWait = false;
  Place LongWaitAt = {};
};

template <template <typename, size_t> class ListOf>
struct BasicResult : ResultSummary {
  /// Lines of text that say who waits for whom, or why else the run ended. They
  /// are also written if the program exits before an order has happened.
  ListOf<char, 65536> Explanation;
  /// For a run that is Stuck: each would avoid one of the waits for a lock.
  ListOf<HoldBack, 256> SuggestedHoldBacks;
  /// For an order: the paths of the loaded files that have sites.
  ListOf<TextId, 1024> Modules;
  /// The plan's sites, and those that this run found.
  ListOf<KnownSite, 16384> Sites;
  /// A plan with these repeats the run, unless the strategy was Order.
  ListOf<Deviation, 65536> Deviations;
  ListOf<Switch, 65536> Switches;
  BasicStepLog<ListOf> Log;
  BasicEvidence<ListOf> Gathered;
};

struct Result : BasicResult<List> {
  TextTable Strings;
};

/// Asks the process that the command starts to become a fork server, which
/// forks each run and so saves loading the program again. The command sends a
/// byte on the socket to start a run, and gets two RunStatus messages: when the
/// run begins, and when it has ended. A process that cannot be a server closes
/// the socket, and is itself the run.
struct ForkRequest {
  /// The ID of the command's process, or 0 if there is no request.
  int32_t Parent;
  int32_t Socket;
};

struct RunStatus {
  /// The run's process, which leads a process group.
  int32_t Process;
  int32_t HasEnded, WaitStatus;
};

/// The whole file, which the option `schedule_area` names. A process claims it
/// unless another living process has. The process resets the result, and never
/// changes the plan.
struct Area {
  /// The magic and the version come first in every version.
  char Magic[8];
  uint32_t Version;
  ForkRequest Forks;
  Plan Wanted;
  Result Got;
};

} // namespace tmdb::abi::schedule

/// Does nothing. A debugger puts a breakpoint here.
extern "C" [[gnu::visibility("default")]] void __tmdb_schedule_stop();

#endif
