// The scheduler's state: its threads, and where each one stands.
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

/// Its place in its page is the same wherever its file is loaded, but not in
/// another build. So only compare IDs for equality: never order or draw by
/// them.
template <typename BlockOrSite> uint64_t siteIdOf(const BlockOrSite *Record) {
  return Record ? scramble(uint64_t{Record->Line} << 32 |
                           uint64_t{Record->Column} << 16 |
                           std::bit_cast<uintptr_t>(Record) % PageSize)
                : 0;
}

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
  /// A file or socket. The wait also ends when no other thread can run, and
  /// goes on in the kernel.
  Descriptor,
  Transaction,
  Retry,
  /// The program is about to exit, which waits until an order has happened.
  Order,
};

struct Wait {
  Awaited What = Awaited::Nothing;
  /// For Join and Transaction, the other thread's number.
  uintptr_t Object = 0;
  /// For a lock.
  bool IsShared = false;
  Nanoseconds Until = Never;
  /// If null, the wait ends when the thread is woken. Any thread may call it.
  const FunctionRef<bool()> *IsOver = nullptr;
  /// For a writer, on a lock that prefers writers.
  bool KeepsReadersOut = false;
};

/// Deeper than any real frame.
inline constexpr uintptr_t FrameInsideBlock = 1;

/// What a thread is about to do.
struct Step {
  /// With what it touches, tells whether the thread is going round in circles.
  uint64_t Code = 0;
  uintptr_t Touched = 0;
  /// Identifies its site in every run.
  uint64_t SiteId = 0;
  /// It is worth a preemption only if its site is shared. Size may be 0.
  bool IsAccess = false;
  bool Writes = false;
  size_t Size = 0;
  /// A call, which only a forced order stops at, or a wait inside the runtime.
  bool IsPoint = true;
  bool Yields = false;
  bool IsWeakExchange = false;
  /// For the log, if Touched is an address.
  std::optional<area::Use> Uses = {};

  /// For a forced order: set if the step is itself on a line of the program.
  Location Line = {};
  /// 0 if it neither starts nor ends a visit.
  uintptr_t Frame = 0;
  /// The frame below which later steps belong to a visit that starts here.
  uintptr_t VisitFrame = 0;
  /// It may come several times in one execution of its line.
  bool MayRecurInVisit = false;
};

/// The latest steps that differ. The set is exact, so that the answer does not
/// depend on addresses.
template <uint32_t Most> class RecentSteps {
public:
  /// Returns whether it was new.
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
    /// It was running, but went where the scheduler cannot see.
    Uncontrolled,
    Ended
  };

  area::Moment Now = {};
  int32_t KernelId = 0;
  pthread_t Handle = {};
  Phase Is = Waiting;
  /// A futex, set to give it its turn.
  Futex MayRun{0};
  /// It runs the program, not the scheduler. Only the thread itself writes it.
  Atomic<bool> IsInProgram{false};

  Location At = {};
  /// Its own while it lives.
  probes::ThreadState *ProbeState = nullptr;
  probes::ThreadState FinalProbeState = {};
  uint32_t Acquired = 0;
  /// The latest probe of each of the program's own functions that the thread is
  /// in, the outermost first. Deeper ones share the last entry. It is not
  /// thread-local, because a library that dlopen loads has little room for
  /// that.
  struct {
    probes::Probe Latest[16];
    size_t Count;
  } Callers = {};

  /// The step that it has come to, or is taking.
  Step Next = {};
  Wait For = {};
  bool IsWoken = false, IsCancelled = false;
  /// When it came to its step, was woken, last had the turn, and was created,
  /// in steps.
  uint64_t ArrivedAt = 0, WokenAt = 0, RanAt = 0, CreatedAt = 0;
  uint32_t Creator = 0, Joiner = 0;

  SpinDetector Spin = {};
  /// It has created a thread since its last point.
  bool HasJustCreated = false;
  /// One more than the number of changes when it was found spinning, or 0.
  uint64_t SpunAt = 0;
  /// It has come to its step before, since another thread last ran.
  bool IsRepeating = false;
  /// It yields or sleeps, and has never done so at this place.
  bool IsFirstPause = false;

  /// It is between the probes of an access.
  bool IsInAccess = false;
  /// What a write found, to tell whether it changed anything.
  uintptr_t Written = 0;
  size_t WrittenSize = 0;
  bool WritesShared = false;
  uint64_t OldValue = 0;

  /// For the random search.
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
  /// By number, less one. A thread that is not scheduled leaves a null.
  Vector<ScheduledThread *> ByNumber;
  /// Those that have not ended, and those that ended with locks.
  Vector<ScheduledThread *> Live;
  /// Null while all wait for a thread that is away.
  ScheduledThread *Current;
  /// The kernel's ID of a thread that has just ended in its turn, or 0.
  Atomic<int32_t> ExitingThread;
  uint32_t UncontrolledCount;
  /// The threads that run, or have ended without a join.
  uint32_t Unjoined;
  /// How much of the plan's longest delay early timeouts and spins have used.
  Nanoseconds Delayed;
  uint64_t Steps;
  /// How often something has happened that a spinning thread may be waiting
  /// for.
  uint64_t Changes;
  /// How often a thread was found spinning since then.
  uint32_t IdleRounds;
};

/// Guards the state. Only threads that are away, or not scheduled, contend.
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

inline void noteChange() {
  ++Run.Changes;
  Run.IdleRounds = 0;
}

/// From the most willing to run to the least.
enum class Readiness : uint8_t {
  Ready,
  /// It has yielded, or is in a short sleep that may end now.
  Pausing,
  Spinning,
  Blocked
};
Readiness readinessOf(const ScheduledThread &Who);

/// Whether it is in a sleep that may end now.
bool mayEndEarly(const ScheduledThread &Sleeper);

/// ExitingThread aside its deadline.
bool isWaitOver(const ScheduledThread &Who);

struct Obstacle {
  ScheduledThread *Holder = nullptr;
  /// Null unless it holds the lock that is awaited.
  const probes::HeldLock *Hold = nullptr;
};
ScheduledThread *initializerOf(uintptr_t Guard);
/// A writer that keeps new readers from the lock, or null.
ScheduledThread *writerWaitingFor(uintptr_t Lock);
/// The thread that Who waits for, if that is known; and for a lock, its hold.
Obstacle obstacleOf(const ScheduledThread &Who);

/// Who runs after Last, by default. Null if nobody can.
ScheduledThread *chooseByDefault(ScheduledThread *Last);

/// Null while the thread is inside the scheduler, so that a signal handler
/// there runs unscheduled.
inline constinit thread_local ScheduledThread *Self = nullptr;

inline bool isScheduled() { return Self; }

/// Passes an event on to Handler if the thread is.
template <auto Handler, typename... Types> void ifScheduled(Types... Given) {
  if (isScheduled())
    Handler(Given...);
}

} // namespace tmdb::schedule

#endif
