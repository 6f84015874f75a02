// Each thread encodes its events into its own ring, which the tool drains.
#include "core/Seam.h"
#include "support/Mutex.h"
#include "support/System.h"
#include "tools/record/Streams.h"

#include <algorithm>
#include <stdio.h>
#include <string.h>
#include <utility>

namespace tmdb::record {
namespace {
struct Pen {
  log::Ring *Ring;
  uint8_t *Bytes;
  uint64_t Written;
  /// Up to here there is known to be room.
  uint64_t Limit;
  uint64_t Time;
};
} // namespace

static thread_local Pen Own;

static constinit Mutex RingsMutex;
static Atomic<bool> HasEnded;

// Acquire and release, for the rings: see abi::recording::Ring.

static log::RecordingArea &area() {
  return *reinterpret_cast<log::RecordingArea *>(&header());
}

static auto stateOf(const log::Ring &Which) {
  return atomically(Which.Is).load(Acquire);
}

/// Returns false if the tool has gone, so that the program must go on without
/// it.
static bool waitForTool() {
  kernel::nap(200);
  return !kernel::hasProcessGone(header().ToolId);
}

void noteFlaw(const char *Why) {
  const MutexGuard Guard(RingsMutex);
  if (!*header().Explanation)
    snprintf(header().Explanation, sizeof(header().Explanation), "%s", Why);
}

static bool tryToOpenRing() {
  const MutexGuard Guard(RingsMutex);
  log::Ring *Found = std::ranges::find(area().Rings, log::Ring::Free, stateOf);
  if (Found == std::end(area().Rings))
    return false;
  const uint32_t Index = Found - area().Rings;
  Own = {Found, area().Bytes[Index], 0, log::RingSize, 0};
  Found->Thread = threadNumber();
  Found->Written = Found->Drained = 0;
  atomically(Found->Is).store(log::Ring::Open, Release);
  atomically(header().RingsUsed)
      .store(std::max(header().RingsUsed, Index + 1), Release);
  return true;
}

void startWriting() {
  while (!tryToOpenRing())
    if (std::ranges::count(area().Rings, log::Ring::Open, stateOf) ==
            std::ssize(area().Rings) ||
        !waitForTool())
      return noteFlaw("more than 4,096 threads ran at once");
}

void stopWriting() {
  if (Own.Ring)
    atomically(Own.Ring->Is).store(log::Ring::Closed, Release);
  Own = {};
}

[[gnu::noinline]] static void append(Bytes Data) {
  while (!Data.empty() && Own.Ring) {
    Own.Limit = atomically(Own.Ring->Drained).load(Acquire) + log::RingSize;
    if (Own.Limit == Own.Written && !waitForTool())
      Own = {};
    const size_t Offset = Own.Written % log::RingSize;
    const size_t Size = std::min(
        {Data.size(), Own.Limit - Own.Written, log::RingSize - Offset});
    if (!Size)
      continue;
    memcpy(Own.Bytes + Offset, Data.data(), Size);
    Data = Data.subspan(Size);
    atomically(Own.Ring->Written).store(Own.Written += Size, Release);
  }
}

void writeAt(Kind Is, Order How, uint64_t Time, Fields Values, Bytes Data) {
  // A signal handler's events would tear this one.
  const Mode Before = std::exchange(ThreadMode, Mode::Off);
  compilerFence();
  const size_t Offset = Own.Written % log::RingSize;
  const bool Fits = Own.Written + log::LongestHead <= Own.Limit &&
                    Offset + log::LongestHead <= log::RingSize;
  uint8_t Spare[log::LongestHead];
  uint8_t *const Start = Fits ? Own.Bytes + Offset : Spare;
  size_t Count = Values.size();
  while (Count && !Values.begin()[Count - 1])
    --Count;
  Start[0] = static_cast<uint8_t>(Is) | static_cast<uint8_t>(How)
                                            << log::OrderShift;
  Start[1] = Count | (Data.empty() ? 0 : log::HasBytesBit);
  uint8_t *To = Start + 2;
  if (How != Order::None)
    To = log::encodeNumber(To, Time - std::exchange(Own.Time, Time));
  for (const uint64_t Value : std::span(Values.begin(), Count))
    To = log::encodeNumber(To, Value);
  if (!Data.empty())
    To = log::encodeNumber(To, Data.size());
  if (Fits)
    atomically(Own.Ring->Written).store(Own.Written += To - Start, Release);
  else
    append({Start, To});
  if (!Data.empty())
    append(Data);
  compilerFence();
  ThreadMode = Before;
}

uint64_t latestTimeWritten() { return Own.Time; }

void write(Kind Is, Fields Values, Bytes Data) {
  writeAt(Is, Order::None, 0, Values, Data);
}

void writeTicket(Kind Is, Fields Values, Bytes Data) {
  const Word Time = order::takePlace();
  // Sequentially consistent, with the store below: a ticket after the last one
  // finds the flag set, so nothing is printed that a replay would leave out.
  if (HasEnded.load(SeqCst))
    sleepForEver();
  writeAt(Is, Order::Ticket, Time, Values, Data);
}

void writeEnd(int Signal) {
  constexpr uint64_t GraceMicroseconds = 2000;
  if (HasEnded.exchange(true, SeqCst))
    sleepForEver();
  writeAt(Kind::EndProcess, Order::Ticket, order::takePlace(),
          {uint64_t(Signal)});
  // Other threads may have earlier tickets that they have yet to write down.
  if (std::ranges::any_of(
          std::span(area().Rings, atomically(header().RingsUsed).load(Acquire)),
          [](const log::Ring &Each) {
            return &Each != Own.Ring && stateOf(Each) == log::Ring::Open;
          }))
    kernel::nap(GraceMicroseconds);
}

} // namespace tmdb::record
