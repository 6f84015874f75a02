// The file through which a tool tells the runtime's scheduler what to do, and
// learns what happened, however the process ends. Users never keep one.
#ifndef TMDB_AREAS_SCHEDULEAREA_H
#define TMDB_AREAS_SCHEDULEAREA_H

#include "tmdb/abi/Metadata.h"
#include "tmdb/areas/Evidence.h"

#include <stddef.h>

namespace tmdb::abi::schedule {

inline constexpr char Magic[8] = {'t', 'm', 'd', 'b', 'p', 'l', 'a', 'n'};
/// Follows the magic in every version. Raise it when this file changes.
inline constexpr uint32_t AreaVersion = 4;

template <typename Entry, size_t Most> struct List {
  static constexpr size_t Capacity = Most;

  /// Null if it is full.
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

/// C strings, named by their offsets. Offset 0 stands for none.
using Text = List<char, size_t{1} << 20>;

/// The strings are in the Text of the plan or the result that holds it.
struct Place {
  uint32_t File, Function, Line;
};

/// A moment at which the scheduler chooses who runs next: Thread has reached
/// its Step-th point, and has already been there Round times.
struct Moment {
  uint32_t Thread;
  uint32_t Round;
  uint64_t Step;

  bool operator==(const Moment &) const = default;
};

/// How a thread goes on when it gets the turn.
enum class Manner : uint8_t {
  Plain,
  /// It takes a wake-up that an older waiter would have had.
  TakesWakeUp,
  /// It goes round its loop until that ends, instead of giving way.
  SpinsOn,
  // The standards allow the rest, but a program rarely meets them.
  WakesSpuriously,
  TimesOutEarly,
  ExchangeFails,
};

/// The most steps of a loop that spins on.
inline constexpr uint32_t LongestSpin = 100'000;

/// A choice other than the default. By default a thread runs until it blocks,
/// sleeps, spins or ends, and then the one that has waited longest does.
struct Deviation {
  Moment When;
  uint32_t To;
  Manner How;
  /// Where the thread was. Its line is checked if the plan is strict.
  Place At;
};

/// A place in the code where threads come to a point.
struct KnownSite {
  /// The same in every run of one program.
  uint64_t Id;
  /// In a result, how often it was reached while known to be shared.
  uint64_t Visits;
  /// It is no access, or has touched memory that another thread touched, one of
  /// them writing. Other sites are not worth a preemption.
  bool IsShared;
};

/// A visit of a thread to a line, for a forced order.
struct OrderPoint {
  uint32_t Thread;
  /// Matches the end of a site's path, in whole components.
  uint32_t File;
  uint32_t Line;
  /// From 1. With 0, the first one after the visits of the same thread's
  /// earlier points.
  uint32_t Visit;
};

/// First ends before Second begins. Both index Points, and First is the
/// smaller.
struct Precedence {
  uint32_t First, Second;
};

/// A thread's Number-th call that waits for a lock, from 1.
struct Acquisition {
  uint32_t Thread;
  uint32_t Number;
  Place At;
};

/// Late waits before its lock until Early has got its own.
struct HoldBack {
  Acquisition Early, Late;
};

enum class Strategy : uint32_t {
  /// The default, with the plan's deviations. One whose moment never comes, or
  /// whose thread cannot run, is skipped.
  Follow,
  /// At random, by Seed and the known sites.
  Search,
  /// The points in their order. With seed 0, other threads run only as far as
  /// the next point needs; with any other, at random.
  Order,
};

struct Plan {
  Strategy How;
  /// For Follow: a skipped deviation, or one at another line, ends the run.
  bool IsStrict;
  /// Fill in Result::Sites.
  bool ListsSites;
  /// Fill in Result::Log.
  bool LogsSteps;
  /// The plan is from a file of version 1 or 2. Those count steps without the
  /// points that came with version 3.
  bool HasOldPoints;
  /// At the last point of an order, and before the runtime ends a run, call
  /// __tmdb_schedule_stop and print the explanation on standard error.
  bool IsForDebugger;
  /// Fill in Result::Gathered, with snapshots at the events of these numbers.
  bool GathersEvidence;
  uint64_t SnapshotsAt[MostSnapshots - 1];
  uint64_t Seed;
  /// 0 for none. An order that has happened has none either.
  uint64_t StepLimit;
  /// What the real-time clock reads at the start, in seconds.
  int64_t Epoch;
  /// How long a thread that could run may be kept from it, in nanoseconds. So a
  /// sleep or timeout that is no further off may end at any moment.
  uint64_t LongestDelay;

  List<OrderPoint, 1024> Points;
  List<Precedence, 16384> Precedences;
  List<HoldBack, 256> HoldBacks;
  List<KnownSite, 16384> Sites;
  List<Deviation, 65536> Deviations;
  Text Strings;
};

enum class Verdict : uint32_t {
  /// No process has taken the plan up.
  NotStarted,
  /// The process is running, or ended by its own doing.
  Running,
  // With the rest, the runtime ends the process with status 1, and explains.
  Deadlock,
  /// The step limit was reached.
  Livelock,
  /// The next point of the order cannot be reached.
  Stuck,
  Diverged,
  /// The program cannot be scheduled, as when it is linked statically.
  Unsupported,
};

/// Why a thread stopped running.
enum class Reason : uint32_t { Preempted, Blocked, Slept, Spun, Ended };

/// From is To if a thread went on where by default another would have run.
struct Switch {
  uint32_t From, To;
  Reason Why;
  Manner How;
  bool IsDeviation;
  /// What From would have done next, and what To does next. A thread that has
  /// not started has no place.
  Place FromAt, ToAt;
};

/// One way in which the run could go on.
struct Option {
  uint32_t Thread;
  Manner How;
  /// What it counts towards a bound on preemptions.
  uint8_t Cost;
  /// It ends a yield or sleep ahead of a thread that has waited longer.
  bool IsUnfair;
};

/// What a step does with something that other threads can reach.
enum class Use : uint8_t {
  Reads,
  Writes,
  Frees,
  /// Like a write, but of a lock or the like, or of a PseudoAddress.
  OperatesOn,
  /// The same, but like a read.
  DependsOn,
  /// It gives the address to a function that may have no probes.
  Passes,
  // The rest have a thread's number for an address.
  Creates,
  Ends,
  Joins,
};

/// Addresses, in the page that is never mapped, for what has none.
enum PseudoAddress : uint64_t {
  /// All of the program's memory: each read and write depends on it.
  AnyMemory = 8,
  /// What code without probes keeps for itself, such as a stream's buffer.
  LibraryState = 16,
  VirtualTime = 24,
  /// The right to run a transaction, which an irrevocable one takes away.
  Transactions = 32,
  /// The numbers that new threads get.
  ThreadTable = 40,
  /// Whether a thread has ended, for those who ask without waiting for ever.
  ThreadEnds = 48,
  Cancellations = 56,
};

struct Touch {
  uint64_t Address;
  uint32_t Size;
  Use How;
};

/// A choice, and all that the chosen thread then did up to the next one. While
/// a thread has no other beside it, only real choices begin a new step.
struct LoggedStep {
  Moment When;
  uint32_t Thread;
  Manner How;
  /// Any thread could have been chosen without a preemption.
  bool IsFreeChoice;
  /// It spun on, and the loop did not end.
  bool IsFutile;
  /// Its entries run from here to those of the next step. The first option is
  /// the default.
  uint32_t FirstOption, FirstTouch;
  Place At;
  /// The address of what the thread came to wait for at its end, or 0.
  uint64_t AwaitsNext;
};

struct StepLog {
  List<LoggedStep, 262144> Steps;
  List<Option, 1048576> Options;
  List<Touch, 1048576> Touches;
};

struct PlacedEvent {
  Event What;
  Place At;
};

struct Evidence {
  /// The latest ones, in a ring.
  List<PlacedEvent, 131072> Events;
  /// By number, less one.
  List<ParkedThread, 256> Parked;
  List<Snapshot, MostSnapshots> Snapshots;
  List<CallStack, 1024> Stacks;
  List<MemoryPage, MostSnapshots * Snapshot::MostPages> Pages;
  List<MappedFile, 256> Files;
  List<ExplainedWait, 1024> Waits;
};

struct Result {
  Verdict Outcome;
  /// Some code has trace probes.
  bool HasProbes;
  /// A thread blocked or spun where the scheduler cannot see, and ran beside
  /// the others, so the run may not repeat.
  bool WasUncontrolled;
  bool HasEvidence;
  uint32_t ThreadCount;
  uint64_t Steps;
  /// The thread that runs, and its latest place: after a crash, where that was.
  uint32_t Running;
  Place RunningAt;
  /// The order has happened once this is the number of points.
  uint32_t PointsBegun;
  /// A timeout or sleep was too far off to end early, first at this place.
  bool HasLongWait;
  Place LongWaitAt;

  /// Whole lines: who waits for whom, or why else the run ended. It is also
  /// filled in if the program exits before an order has happened.
  List<char, 65536> Explanation;
  /// For Stuck: each would undo one of the waits.
  List<HoldBack, 256> SuggestedHoldBacks;
  /// The paths of the loaded files that have sites, as offsets in Strings. Only
  /// for an order.
  List<uint32_t, 1024> Modules;
  /// The plan's, and those found in this run.
  List<KnownSite, 16384> Sites;
  /// Following these repeats the run, unless the strategy was Order.
  List<Deviation, 65536> Deviations;
  List<Switch, 65536> Switches;
  StepLog Log;
  Text Strings;
  Evidence Gathered;
};

/// Asks the process that the tool starts to fork each run from itself, which
/// saves loading the program again. A byte on the socket starts a run. The
/// answers are two RunStatus: when the run begins, and when it has ended. A
/// process that cannot fork closes the socket, and is itself the run.
struct ForkRequest {
  /// The tool's process, or 0 for no request.
  int32_t Parent;
  int32_t Socket;
};

struct RunStatus {
  /// It leads a process group.
  int32_t Process;
  int32_t HasEnded, WaitStatus;
};

/// TMDB_OPTIONS names the file as `schedule_area`. A process takes it up unless
/// another that is alive has. It only reads the plan, and resets the result.
struct Area {
  /// The first two fields in every version.
  char Magic[8];
  uint32_t Version;
  ForkRequest Forks;
  Plan Wanted;
  Result Got;
};

} // namespace tmdb::abi::schedule

/// Does nothing. A debugger puts a breakpoint there.
extern "C" [[gnu::visibility("default")]] void __tmdb_schedule_stop();

#endif
