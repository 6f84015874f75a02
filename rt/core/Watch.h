// Sleeping until another transaction changes what an attempt has read.
#ifndef TMDB_RT_CORE_WATCH_H
#define TMDB_RT_CORE_WATCH_H

#include "core/threads/Threads.h"
#include "support/System.h"

namespace tmdb {

/// Words share slots, so a sleep may end early but never late.
///
/// A watch is made while the attempt still runs, and the attempt's reads are
/// checked after that. All steps are sequentially consistent. So a speculative
/// writer either sees the watch or has its lock seen by the check; and a serial
/// one, which waits for the attempt to end, always sees the watch.
class Watch : NonCopyable {
public:
  static constexpr size_t SlotCount = size_t{1} << 14;

  explicit Watch(Thread &T);
  ~Watch();

  bool hasChanged() const { return countChanges() != ChangesAtStart; }

  /// The attempt has been rolled back. Returns false if a sleep lasted that
  /// long. A cancellation point.
  bool sleep(uint64_t Microseconds = UINT64_MAX) const;

private:
  static constexpr size_t WordBits = 64;

  void add(size_t Index);
  template <typename Visitor> void forEachSlot(Visitor Visit) const;
  uint64_t countChanges() const;

  Word Watched[SlotCount / WordBits] = {};
  uint64_t ChangesAtStart;
};

/// The attempt has read something that changes without any commit, such as a
/// reference count. If it calls tmdb_retry, it must look again now and then.
void noteUnwatchableRead(const Thread &T);
/// If the attempt calls tmdb_retry, it must look again within that time.
void limitSleep(const Thread &T, uint64_t Microseconds);
/// The longest that the attempt may sleep in tmdb_retry.
uint64_t longestSleep(const Thread &T);

alignas(CacheLineSize) inline constinit Atomic<uint32_t> WatchCount = {};

// Sequentially consistent: see Watch.
inline uint32_t watchCount() { return WatchCount.load(SeqCst); }

/// After the commit of T, whose logs are intact.
void wakeWatchers(Thread &T);

} // namespace tmdb

#endif
