// Each thread encodes its events into its own ring, which the tool drains.
#include "core/Seam.h"
#include "support/Mutex.h"
#include "support/System.h"
#include "tools/record/Streams.h"

#include <algorithm>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <utility>

namespace tmdb::record {
namespace {
struct Writer {
  log::Ring *Ring;
  uint8_t *Bytes;
  uint64_t Written;
  /// Up to here there is known to be room.
  uint64_t Limit;
  uint64_t Time;
  /// The latest entry that its stream knows of.
  uint64_t KnownEntry;
};
} // namespace

static thread_local Writer Own;

static constinit Mutex RingsMutex;
static Atomic<bool> HasEnded;
/// The time of any thread's latest entry. Relaxed: what the entry must precede,
/// such as an unlock, publishes it.
alignas(CacheLineSize) static Atomic<uint64_t> LatestEntry;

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

void noteFlaw(const char *Format, ...) {
  if (header().IsForReplay)
    return;
  const OwnCalls Unrecorded;
  char Why[256];
  va_list Arguments;
  va_start(Arguments, Format);
  vsnprintf(Why, sizeof(Why), Format, Arguments);
  va_end(Arguments);
  const MutexGuard Guard(RingsMutex);
  auto &All = header().Explanation;
  if (const size_t Used = strlen(All); !strstr(All, Why))
    snprintf(All + Used, sizeof(All) - Used, "%s%s", Used ? "; " : "", Why);
}

static bool tryToOpenRing() {
  const MutexGuard Guard(RingsMutex);
  log::Ring *Found = std::ranges::find(area().Rings, log::Ring::Free, stateOf);
  if (Found == std::end(area().Rings))
    return false;
  const uint32_t Index = Found - area().Rings;
  Own = {Found, area().Bytes[Index], 0, log::RingSize, 0, 0};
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

namespace {
/// A signal handler's events would tear one that is being written.
class Undisturbed : NonCopyable {
public:
  Undisturbed() { compilerFence(); }
  ~Undisturbed() {
    compilerFence();
    ThreadMode = Before;
  }

private:
  const Mode Before = std::exchange(ThreadMode, Mode::Off);
};
} // namespace

[[gnu::noinline]] static void writeOvertaken(uint64_t Entry, uint64_t Latest) {
  Own.KnownEntry = Entry;
  write(Kind::Overtaken, {std::min(Entry, Latest)});
}

void writeAt(Kind Is, Order How, uint64_t Time, Fields Values, Bytes Data) {
  const Undisturbed Guard;
  if (const uint64_t Entry = LatestEntry.load(Relaxed); Entry > Own.KnownEntry)
    writeOvertaken(Entry, How == Order::None ? Entry : Time - 1);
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
}

uint64_t latestTimeWritten() { return Own.Time; }

void write(Kind Is, Fields Values, Bytes Data) {
  writeAt(Is, Order::None, 0, Values, Data);
}

void writeTicket(Kind Is, Fields Values, Bytes Data) {
  const Undisturbed Guard;
  const Word Time = order::takePlace();
  // Sequentially consistent, with the store below: a ticket after the last one
  // finds the flag set, so nothing is printed that a replay would leave out.
  if (HasEnded.load(SeqCst))
    sleepForEver();
  writeAt(Is, Order::Ticket, Time, Values, Data);
}

void writeEntry(Kind Is, Fields Values) {
  writeTicket(Is, Values);
  Own.KnownEntry = std::max(Own.KnownEntry, Own.Time);
  LatestEntry.store(Own.Time, Relaxed);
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
