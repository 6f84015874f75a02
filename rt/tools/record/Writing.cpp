// Writes a recording's events. Each thread encodes its events into its own
// ring, which the `tmdb record` command drains.
#include "tools/record/Writing.h"

#include "support/Mutex.h"

#include <algorithm>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <utility>

namespace tmdb::record {

static constinit Mutex RingsMutex;
static Atomic<bool> HasEnded;

// Acquire and release, for the rings: see abi::recording::Ring.

static log::RecordingArea &area() {
  return *reinterpret_cast<log::RecordingArea *>(&header());
}

static auto stateOf(const log::Ring &Which) {
  return atomically(Which.Is).load(Acquire);
}

/// Gives `tmdb record` a moment to drain the rings. Returns false if that
/// command has gone, so that the program must go on unrecorded.
static bool waitForTool() {
  kernel::nap(200);
  return !kernel::hasProcessGone(header().ToolId);
}

void addWarning(const char *Format, ...) {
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
  OwnWriter = {Found, area().Bytes[Index], 0, log::RingSize, 0, 0};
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
      return addWarning("more than 4,096 threads ran at once");
}

void stopWriting() {
  if (OwnWriter.Ring)
    atomically(OwnWriter.Ring->Is).store(log::Ring::Closed, Release);
  OwnWriter = {};
}

static void append(Bytes Data) {
  Writer &Own = OwnWriter;
  while (!Data.empty() && Own.Ring) {
    const size_t Offset = Own.Written % log::RingSize;
    Own.Limit = std::min(atomically(Own.Ring->Drained).load(Acquire),
                         Own.Written - Offset) +
                log::RingSize;
    if (Own.Limit == Own.Written && !waitForTool())
      Own = {};
    const size_t Size = std::min(Data.size(), Own.Limit - Own.Written);
    if (!Size)
      continue;
    memcpy(Own.Bytes + Offset, Data.data(), Size);
    Data = Data.subspan(Size);
    atomically(Own.Ring->Written).store(Own.Written += Size, Release);
  }
}

void writeSlowly(Kind Is, Order How, uint64_t Time, Fields Values, Bytes Data) {
  // First note it if another thread has begun a call since this thread's last
  // event; see Holding.cpp.
  if (const uint64_t Entry = LatestEntry.load(Relaxed);
      Is != Kind::Overtaken && Entry > OwnWriter.KnownEntry) {
    OwnWriter.KnownEntry = Entry;
    writeSlowly(Kind::Overtaken, Order::None, 0,
                {How == Order::None ? Entry : std::min(Entry, Time - 1)}, {});
  }
  uint8_t Head[log::LongestHead];
  append({Head, encodeHead(Head, Is, How, Time, Values, Data.size())});
  append(Data);
}

void write(Kind Is, Fields Values, Bytes Data) {
  writeAt(Is, Order::None, 0, Values, Data);
}

void writeTicket(Kind Is, Fields Values, Bytes Data) {
  const EventInProgress Guard;
  const Word Time = order::takePlace();
  // Sequentially consistent, with the exchange in writeEnd: a thread whose
  // ticket follows the end of the process finds the flag set. So it prints
  // nothing that a replay would leave out.
  if (HasEnded.load(SeqCst))
    sleepForEver();
  writeAt(Is, Order::Ticket, Time, Values, Data);
}

void writeEntry(Kind Is, Fields Values) {
  writeTicket(Is, Values);
  OwnWriter.KnownEntry = std::max(OwnWriter.KnownEntry, OwnWriter.Time);
  LatestEntry.store(OwnWriter.Time, Relaxed);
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
            return &Each != OwnWriter.Ring && stateOf(Each) == log::Ring::Open;
          }))
    kernel::nap(GraceMicroseconds);
}

} // namespace tmdb::record
