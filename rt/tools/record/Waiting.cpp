// A thread that sleeps until some number of events are done first sets an alarm
// for that number. Finishing an event costs a system call only if it reaches an
// alarm.
#include "tools/record/Waiting.h"

#include "platform/SystemCalls.h"
#include "tools/record/Internal.h"

#include <algorithm>
#include <sys/mman.h>

namespace tmdb::record {
namespace {

/// All counts with the same remainder modulo the number of alarms share one.
struct Alarm {
  /// The lowest of those counts that a thread is sleeping for, or 0.
  Atomic<uint64_t> Earliest;
  Futex Rings;
};

/// How long a thread polls before it sleeps. It is measured in the processor's
/// pauses, each of a few dozen nanoseconds, and adapts to how often polling
/// succeeds.
struct Patience {
  static constexpr uint32_t Least = 64, Most = 4096;
  /// Two threads that have both learnt to sleep at once would never find out
  /// that polling works again. So after this many failures, a thread polls for
  /// the longest time once more.
  static constexpr uint32_t FailuresPerTrial = 64;

  uint32_t Pauses = Most, Failures = 0;
};

} // namespace

// All accesses to Header::Done and to the alarms are sequentially consistent.
// That makes an event's effects precede the next event. It also ensures that
// either the waker sees a new alarm, or the sleeper sees the new count.
static Alarm Alarms[256];
static constinit thread_local Patience Own;

static Alarm &alarmFor(uint64_t Count) {
  return Alarms[Count % std::size(Alarms)];
}

/// Returns whether the wait ended within the thread's patience. Remaining
/// returns 0 if it has ended, and otherwise how many pauses to make before
/// asking again.
static bool poll(auto Remaining) {
  const bool IsTrial = Own.Failures % Patience::FailuresPerTrial == 0;
  const uint32_t Limit = IsTrial ? Patience::Most : Own.Pauses;
  for (uint32_t Made = 0; Made < Limit;) {
    uint64_t Pauses = std::min<uint64_t>(Remaining(), Limit - Made);
    if (!Pauses) {
      Own.Pauses = std::min(2 * std::max(Own.Pauses, Made), Patience::Most);
      return true;
    }
    for (Made += Pauses; Pauses; --Pauses)
      relax();
  }
  ++Own.Failures;
  Own.Pauses = std::max(Own.Pauses / 2, Patience::Least);
  return false;
}

bool pollBeforeSleeping(FunctionRef<bool()> IsOver) {
  return poll([&] { return !IsOver(); });
}

static uint64_t eventsUntil(uint64_t Count) {
  return Count - std::min(Count, atomically(header().Done).load(SeqCst));
}

bool sleepUntilDone(uint64_t Count, FunctionRef<bool()> IsCalledOff,
                    uint64_t Microseconds) {
  for (Alarm &Mine = alarmFor(Count); eventsUntil(Count);) {
    const uint32_t Rung = Mine.Rings.load(SeqCst);
    const uint64_t Set = Mine.Earliest.load(SeqCst);
    if ((!Set || Set > Count) && !Mine.Earliest.replace(Set, Count, SeqCst))
      continue;
    if (!eventsUntil(Count) || IsCalledOff())
      break;
    if (!Microseconds)
      kernel::waitWhileEqual(Mine.Rings, Rung);
    else if (!kernel::waitWhileEqual(Mine.Rings, Rung, Microseconds))
      return false;
  }
  return true;
}

static void sleepUntil(uint64_t Count) {
  sleepUntilDone(Count, [] { return false; }, 0);
}

/// Wakes all who sleep on the alarm. Those that wait for later counts then set
/// it again.
static void ring(Alarm &Due) {
  Due.Earliest.store(0, SeqCst);
  Due.Rings.add(1, SeqCst);
  kernel::wake(Due.Rings);
}

void wakeAllSleepers() {
  for (Alarm &Each : Alarms)
    if (Each.Earliest.load(SeqCst))
      ring(Each);
}

void waitUntilDone(uint64_t Count) {
  // A short event takes a few pauses, so polling cannot outlast more events
  // than this.
  const uint64_t Near = Own.Pauses / 8;
  // Waking up takes a while, so a thread whose polls succeed wakes a few events
  // early.
  if (eventsUntil(Count) > 2 * Near)
    sleepUntil(Own.Pauses == Patience::Most ? Count - Near : Count);
  // Each poll takes the count's cache line away from the running thread, so it
  // pauses once for each event that is still to come.
  if (eventsUntil(Count) && !poll([&] { return eventsUntil(Count); }))
    sleepUntil(Count);
}

/// Unmaps the events' pages, so that a long replay takes no more memory than a
/// short one. The events stay in their file, from which the kernel reads again
/// what is still needed.
static void dropPagesOfEvents() {
  const log::Header &Top = header();
  const Word Begin = (addressOf(&Top + 1) + PageSize - 1) / PageSize * PageSize;
  const Word End =
      addressOf(&Top) + Top.RanksOffset + Top.LastTime * sizeof(uint64_t);
  if (Begin < End)
    sys::madvise(Begin, End - Begin, MADV_DONTNEED);
}

void countAsDone() {
  constexpr uint64_t EventsPerDrop = 1 << 17;
  const uint64_t Count = atomically(header().Done).add(1, SeqCst);
  Alarm &Due = alarmFor(Count);
  if (const uint64_t Set = Due.Earliest.load(SeqCst); Set && Set <= Count)
    ring(Due);
  if (Count % EventsPerDrop == 0)
    dropPagesOfEvents();
}

} // namespace tmdb::record
