// The scheduler's state: its threads, the step that each has come to, and what
// each waits for. Scheduler.h has the overview.
#ifndef TMDB_RT_TOOLS_SCHEDULE_RUNSTATE_H
#define TMDB_RT_TOOLS_SCHEDULE_RUNSTATE_H

#include "support/FunctionRef.h"
#include "support/HashTable.h"
#include "support/Mutex.h"
#include "tmdb/areas/ScheduleArea.h"
#include "tools/common/Probes.h"
#include "tools/schedule/Clock.h"

#include <optional>

namespace tmdb::schedule {

namespace area = abi::schedule;

/// A line of the source. The file is null if it is unknown.
struct Location {
  Location() = default;
  template <typename BlockOrSite> explicit Location(const BlockOrSite *Record) {
    if (Record && *Record->File.get()) {
      File = Record->File.get();
      Function = Record->Function.get();
      Line = Record->Line;
    }
  }

  const char *File = nullptr;
  const char *Function = nullptr;
  uint32_t Line = 0;
};

/// Identifies a site or block by its line, its column and its record's offset
/// in a page. That offset is the same wherever the file is loaded, but differs
/// in another build. So only compare IDs for equality. To sort by them or draw
/// numbers from them would make a seed's run depend on the build.
template <typename BlockOrSite> uint64_t siteIdOf(const BlockOrSite *Record) {
  return Record ? scramble(uint64_t{Record->Line} << 32 |
                           uint64_t{Record->Column} << 16 |
                           std::bit_cast<uintptr_t>(Record) % PageSize)
                : 0;
}

/// The kinds of thing that a thread can wait for.
enum class Awaited : uint8_t {
  Nothing,
  Lock,
  Condition,
  Semaphore,
  Barrier,
  Once,
  /// The initializer of a local static.
  Guard,
  Futex,
  Join,
  Sleep,
  /// A file or socket. The thread also stops waiting in the scheduler when no
  /// other thread can run, and then waits in the kernel.
  Descriptor,
  Transaction,
  /// A change to what a transaction read before it called tmdb_retry.
  Retry,
  /// The thread is about to exit the program. It waits until the forced order,
  /// if there is one, has happened.
  Order,
};

/// What must happen before a thread can take its step.
struct Wait {
  Awaited What = Awaited::Nothing;
  /// The object's address. For Join and Transaction, the other thread's number.
  uintptr_t Object = 0;
  /// The thread wants a lock for reading.
  bool IsShared = false;
  Nanoseconds Until = Never;
  /// A test that ends the wait, which any thread may call. If this is null,
  /// only a wake-up or the deadline does.
  const FunctionRef<bool()> *IsOver = nullptr;
  /// The thread wants to write, and the lock prefers writers.
  bool KeepsReadersOut = false;
};

/// The frame of each step inside a transaction. It is deeper than any real
/// frame, so those steps belong to the visit of the block's line.
inline constexpr uintptr_t FrameInsideBlock = 1;

/// What a thread is about to do.
struct Step {
  /// Code stands for the instruction. A thread that keeps repeating the same
  /// Code and Touched is spinning.
  uint64_t Code = 0;
  uintptr_t Touched = 0;
  /// Identifies the step's site, in every run alike.
  uint64_t SiteId = 0;
  /// An access is worth a preemption only if its site is shared. Size may be 0.
  bool IsAccess = false;
  bool Writes = false;
  size_t Size = 0;
  /// Whether the step is a scheduling point, and so gets a number. It is not if
  /// it is a call that only a forced order stops at, a wait inside the runtime,
  /// or the stop before a thread ends.
  bool IsPoint = true;
  /// The thread yields, or has used up its slice.
  bool Yields = false;
  bool IsWeakExchange = false;
  /// How the step uses Touched, for the log. Empty if Touched is no address.
  std::optional<area::Use> Uses = {};

  /// The step's line, if that is a line of the program's own. This field and
  /// the rest let a forced order tell where a visit to a line starts and ends.
  Location Line = {};
  /// The step's stack frame, or 0 if the step neither starts nor ends a visit.
  uintptr_t Frame = 0;
  /// If a visit starts here, later steps in frames below this one belong to it.
  uintptr_t VisitFrame = 0;
  /// The step may come several times in one execution of its line, so its
  /// repetition does not start a new visit.
  bool MayRecurInVisit = false;
};

/// A set of recent steps, which starts afresh when it is full. It compares
/// steps exactly, since the collisions of a hash would depend on addresses.
template <uint32_t Most> class RecentSteps {
public:
  /// Returns whether the step was new.
  bool add(const Step &Next) {
    if (std::any_of(Seen, Seen + Count, [&](const auto &Each) {
          return Each.Code == Next.Code && Each.Touched == Next.Touched;
        }))
      return false;
    Count %= Most;
    Seen[Count++] = {Next.Code, Next.Touched};
    return true;
  }
  uint32_t size() const { return Count; }
  void clear() { Count = 0; }

private:
  uint32_t Count = 0;
  struct {
    uint64_t Code;
    uintptr_t Touched;
  } Seen[Most] = {};
};

/// Notices a thread that repeats its steps while nothing changes.
class SpinDetector {
public:
  /// Returns whether the thread should now let others run.
  bool repeatsWith(const Step &Next, uint64_t Changes);

private:
  static constexpr uint32_t FirstPatience = 8, MostPatience = 4096;

  RecentSteps<32> Seen;
  uint32_t Repeats = 0, Patience = FirstPatience;
  uint64_t ChangesSeen = 0;
};

struct ScheduledThread {
  enum Phase : uint8_t {
    Waiting,
    Running,
    /// The thread stalled where the scheduler cannot see. It runs beside the
    /// others until it comes to its next step.
    Uncontrolled,
    Ended
  };

  /// The thread's number, and how many steps it has come to.
  area::Moment Now = {};
  int32_t KernelId = 0;
  pthread_t Handle = {};
  Phase Is = Waiting;
  /// The thread sleeps on this futex, which is set to give it the right to run.
  Futex MayRun{0};
  /// The thread is running the program's code, not the scheduler's. Only the
  /// thread itself writes this.
  Atomic<bool> IsInProgram{false};

  /// The thread's latest known line.
  Location At = {};
  /// Points to the thread's thread-local state while it lives, and afterwards
  /// to FinalProbeState.
  probes::ThreadState *ProbeState = nullptr;
  probes::ThreadState FinalProbeState = {};
  /// The number of the thread's latest acquisition that got past its wait.
  uint32_t Acquired = 0;
  /// The latest probe in each of the program's own functions that the thread is
  /// in, the outermost first. Deeper functions share the last entry. This is
  /// not thread-local, because a library that dlopen loads has little room for
  /// such data.
  struct {
    probes::Probe Latest[16];
    size_t Count;
  } Callers = {};

  /// The step that the thread has come to, or is taking.
  Step Next = {};
  Wait For = {};
  bool IsWoken = false, IsCancelled = false;
  /// The values of Run.Steps when the thread came to its step, was woken, was
  /// last chosen, and was created.
  uint64_t ArrivedAt = 0, WokenAt = 0, RanAt = 0, CreatedAt = 0;
  uint32_t Creator = 0, Joiner = 0;

  SpinDetector Spin = {};
  /// The thread has created another, and has made only accesses since. Its next
  /// call is then a scheduling point.
  bool HasJustCreated = false;
  /// Run.Changes + 1 at the time when the thread was found spinning, or 0. So
  /// it counts as spinning only until the next change.
  uint64_t SpunAt = 0;
  /// The thread has already come to this same step since another thread ran.
  bool IsRepeating = false;
  /// The thread yields or sleeps, and has never done so at this place.
  bool IsFirstPause = false;

  /// The thread is between the probes before and after an access.
  bool IsInAccess = false;
  /// The address of the write that is under way, or 0, and the value that was
  /// there. They tell whether the write changed anything.
  uintptr_t Written = 0;
  size_t WrittenSize = 0;
  bool WritesShared = false;
  uint64_t OldValue = 0;

  /// For the random search: the thread's priority, and the rare manner in which
  /// its wait may end, or Plain for none.
  int64_t Priority = 0;
  area::Manner RareManner = area::Manner::Plain;

  uint32_t number() const { return Now.Thread; }
  bool waitsFor(Awaited What, uintptr_t Object) const {
    return Is == Waiting && For.What == What && For.Object == Object &&
           !IsWoken;
  }
};

struct RunState {
  area::Area *Area;
  /// Thread N has the entry N - 1, which is null if it is not scheduled.
  Vector<ScheduledThread *> ByNumber;
  /// The threads that have not ended, and those that ended while holding locks.
  Vector<ScheduledThread *> Live;
  /// The thread with the right to run. Null while all wait for a thread that is
  /// uncontrolled.
  ScheduledThread *Current;
  /// The kernel's ID of a thread that has just taken its last step, or 0. The
  /// next thread to run waits for it to exit.
  Atomic<int32_t> ExitingThread;
  uint32_t UncontrolledCount;
  /// How many threads are alive, or have ended and not been joined.
  uint32_t Unjoined;
  /// How much of the plan's longest delay early timeouts and spins have used.
  Nanoseconds Delayed;
  uint64_t Steps;
  /// Counts the events that a spinning thread may be waiting for, such as a
  /// write or a wake-up.
  uint64_t Changes;
  /// How often a thread was found spinning since the latest change.
  uint32_t IdleRounds;
};

/// Guards Run and the result. Since one thread runs at a time, only threads
/// that are uncontrolled or not scheduled, and the watchdog's checks, contend
/// for it.
inline constinit Mutex RunMutex;
inline constinit RunState Run = {};

inline area::Plan &plan() { return Run.Area->Wanted; }
inline area::Result &result() { return Run.Area->Got; }
inline Nanoseconds longestDelay() {
  return plan().LongestDelayMs * Millisecond;
}

inline ScheduledThread *threadNumbered(uintptr_t Number) {
  return Number - 1 < Run.ByNumber.size() ? Run.ByNumber[Number - 1] : nullptr;
}

/// Records an event that may end some thread's spinning.
inline void noteChange() {
  ++Run.Changes;
  Run.IdleRounds = 0;
}

/// From the most willing to run to the least.
enum class Readiness : uint8_t {
  Ready,
  /// The thread has yielded, or is in a short sleep that may end now.
  Pausing,
  Spinning,
  Blocked
};
Readiness readinessOf(const ScheduledThread &Who);

/// Whether the thread is in a sleep that may end before its time.
bool mayEndEarly(const ScheduledThread &Sleeper);

/// Whether what the thread waits for has happened. Its deadline does not count.
bool isWaitOver(const ScheduledThread &Who);

/// The thread that another one waits for.
struct Obstacle {
  ScheduledThread *Holder = nullptr;
  /// Null unless Holder holds the lock that is awaited.
  const probes::HeldLock *Hold = nullptr;
};
/// The thread that is initializing the static with that guard, or null.
ScheduledThread *initializerOf(uintptr_t Guard);
/// A writer that keeps new readers from the lock, or null.
ScheduledThread *writerWaitingFor(uintptr_t Lock);
/// The obstacle's Holder is null if no particular thread is known.
Obstacle obstacleOf(const ScheduledThread &Who);

/// The thread that runs after Last by default, or null if none can run.
ScheduledThread *chooseByDefault(ScheduledThread *Last);

/// The calling thread's record, or null if it is not scheduled. It is also null
/// inside the scheduler, so that a signal handler there runs unscheduled.
inline constinit thread_local ScheduledThread *Self = nullptr;

inline bool isScheduled() { return Self; }

/// Passes an event on to Handler if the calling thread is scheduled.
template <auto Handler, typename... Types> void ifScheduled(Types... Given) {
  if (isScheduled())
    Handler(Given...);
}

} // namespace tmdb::schedule

#endif
