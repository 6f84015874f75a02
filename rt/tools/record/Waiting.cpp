// A sleeper sets an alarm for its count, so that no other event costs a system
// call.
#include "tools/record/Waiting.h"

#include "platform/SystemCalls.h"
#include "tools/record/Internal.h"

#include <algorithm>
#include <sys/mman.h>

namespace tmdb::record {
namespace {

/// Shared by the counts that have the same remainder.
struct Alarm {
  /// The lowest that a thread sleeps for, or 0.
  Atomic<uint64_t> Earliest;
  Futex Rings;
};

/// In pauses, each of a few dozen nanoseconds.
struct Patience {
  static constexpr uint32_t Least = 64, Most = 4096;
  /// Two threads that both sleep at once would never find out that polling
  /// works again. So after this many failures, one tries its longest.
  static constexpr uint32_t FailuresPerTrial = 64;

  uint32_t Pauses = Most, Failures = 0;
};

} // namespace

// Sequentially consistent, all accesses to the count and the alarms: what an
// event did precedes the next, and a thread that falls asleep is seen or sees
// the count.
static Alarm Alarms[256];
static constinit thread_local Patience Own;

static Alarm &alarmFor(uint64_t Count) {
  return Alarms[Count % std::size(Alarms)];
}

/// Remaining says how many pauses are worth making before it is asked again, or
/// 0 if the wait is over.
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

/// Those that wait for later counts set it again.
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
  // Short events take a few pauses each. More than this outlast the polling.
  const uint64_t Near = Own.Pauses / 8;
  // To wake up takes a while, so it does that ahead of time.
  if (eventsUntil(Count) > 2 * Near)
    sleepUntil(Own.Pauses == Patience::Most ? Count - Near : Count);
  // Each look takes the count's cache line from the thread that is running.
  if (eventsUntil(Count) && !poll([&] { return eventsUntil(Count); }))
    sleepUntil(Count);
}

/// The events stay in their file, from which the kernel maps again what is
/// still needed. So a long replay takes no more memory than a short one.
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
