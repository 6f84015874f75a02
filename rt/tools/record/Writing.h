// Adds an event to the thread's ring. Each transaction has two events, so the
// usual case is inline, where the compiler knows the event's shape.
#ifndef TMDB_RT_TOOLS_RECORD_WRITING_H
#define TMDB_RT_TOOLS_RECORD_WRITING_H

#include "tools/record/Internal.h"

#include <utility>

namespace tmdb::record {

struct Writer {
  log::Ring *Ring;
  uint8_t *Bytes;
  uint64_t Written;
  /// The ring is known to have room up to this value of Written, without
  /// wrapping round.
  uint64_t Limit;
  /// The time of the thread's latest ordered event.
  uint64_t Time;
  /// The latest value of LatestEntry that the thread's stream accounts for.
  uint64_t KnownEntry;
};

inline constinit thread_local Writer OwnWriter = {};

/// The time of the latest start of a call, in any thread; see writeEntry.
/// Relaxed: where another thread must see the value, the operation that follows
/// the entry, such as an unlock, publishes it.
alignas(CacheLineSize) inline constinit Atomic<uint64_t> LatestEntry = {};

/// Turns the thread's recording off while it writes an event, since a signal
/// handler's events would otherwise land in the middle of that one.
class EventInProgress : NonCopyable {
public:
  EventInProgress() { compilerFence(); }
  ~EventInProgress() {
    compilerFence();
    ThreadMode = Before;
  }

private:
  const Mode Before = std::exchange(ThreadMode, Mode::Off);
};

/// Encodes all of an event but its bytes, and returns where that ends.
[[gnu::always_inline]] inline uint8_t *encodeHead(uint8_t *Start, Kind Is,
                                                  Order How, uint64_t Time,
                                                  Fields Values,
                                                  size_t ByteCount) {
  size_t Count = Values.size();
  while (Count && !Values.begin()[Count - 1])
    --Count;
  Start[0] = static_cast<uint8_t>(Is) | static_cast<uint8_t>(How)
                                            << log::OrderShift;
  Start[1] = Count | (ByteCount ? log::HasBytesBit : 0);
  uint8_t *To = Start + 2;
  if (How != Order::None)
    To = log::encodeNumber(To, Time - std::exchange(OwnWriter.Time, Time));
  for (size_t I = 0; I != Values.size() && I != Count; ++I)
    To = log::encodeNumber(To, Values.begin()[I]);
  return ByteCount ? log::encodeNumber(To, ByteCount) : To;
}

/// Writes any event, and waits for room in the ring if it must.
void writeSlowly(Kind Is, Order How, uint64_t Time, Fields Values, Bytes Data);

[[gnu::always_inline]] inline void writeAt(Kind Is, Order How, uint64_t Time,
                                           Fields Values, Bytes Data = {}) {
  const EventInProgress Guard;
  Writer &Own = OwnWriter;
  const uint64_t Written = Own.Written;
  if (!Data.empty() || Written + log::LongestHead > Own.Limit ||
      LatestEntry.load(Relaxed) > Own.KnownEntry) [[unlikely]]
    return writeSlowly(Is, How, Time, Values, Data);
  uint8_t *const Start = Own.Bytes + Written % log::RingSize;
  Own.Written = Written + (encodeHead(Start, Is, How, Time, Values, 0) - Start);
  // Release: see abi::recording::Ring.
  atomically(Own.Ring->Written).store(Own.Written, Release);
}

inline uint64_t latestTimeWritten() { return OwnWriter.Time; }

} // namespace tmdb::record

#endif
