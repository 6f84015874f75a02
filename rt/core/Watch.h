// Sleeping in tmdb_retry until another transaction changes what an attempt has
// read.
#ifndef TMDB_RT_CORE_WATCH_H
#define TMDB_RT_CORE_WATCH_H

#include "core/threads/Threads.h"
#include "support/System.h"

namespace tmdb {

/// The words that an attempt has read, for which its thread will sleep. Each
/// word maps to a slot in a global table, and a commit counts a change in each
/// watched slot that it writes. Several words share a slot, so a sleep may end
/// early, but never late.
///
/// No change is missed, because the watch is made while the attempt still runs,
/// and the attempt's reads are checked after that. All those steps are
/// sequentially consistent. So a speculative writer either sees the watch, or
/// has its lock seen by the check. A serial writer waits for the attempt to
/// end, and so always sees the watch.
class Watch : NonCopyable {
public:
  static constexpr size_t SlotCount = size_t{1} << 14;

  explicit Watch(Thread &T);
  ~Watch();

  bool hasChanged() const { return countChanges() != ChangesAtStart; }

  /// Sleeps until a watched word may have changed. Returns false if the time
  /// ran out first. Call it after the rollback. It is a cancellation point.
  bool sleep(uint64_t Microseconds = UINT64_MAX) const;

private:
  static constexpr size_t WordBits = 64;

  void add(size_t Index);
  template <typename Visitor> void forEachSlot(Visitor Visit) const;
  uint64_t countChanges() const;

  Word Watched[SlotCount / WordBits] = {};
  uint64_t ChangesAtStart;
};

/// Notes that the attempt has read something that changes without any commit,
/// such as a reference count. If it calls tmdb_retry, it must then wake now and
/// then to look again.
void noteUnwatchableRead(const Thread &T);
/// Makes the attempt sleep no longer than this, if it calls tmdb_retry.
void limitSleep(const Thread &T, uint64_t Microseconds);
/// The longest that the attempt may sleep in tmdb_retry.
uint64_t longestSleep(const Thread &T);

/// How many watches exist. While there are none, commits skip wakeWatchers.
alignas(CacheLineSize) inline constinit Atomic<uint32_t> WatchCount = {};

// Sequentially consistent: see Watch.
inline uint32_t watchCount() { return WatchCount.load(SeqCst); }

/// Wakes the threads that watch what T has written. Call it after the commit,
/// while the logs are intact.
void wakeWatchers(Thread &T);

} // namespace tmdb

#endif
