// The events of a recording, and their encoding. rt/tools/record/Log.h explains
// how they are used. Users keep these bytes in files, so a change of meaning
// needs a new version of the recording's format.
#ifndef TMDB_AREAS_RECORDING_H
#define TMDB_AREAS_RECORDING_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb::abi::recording {

/// Each thread has a stream of events. The STM's clock orders the events of
/// different threads, in one of these ways. An event with a slot or a ticket is
/// called ordered.
enum class Order : uint8_t {
  /// The event is ordered only within its thread.
  None,
  /// The event read the clock. It comes after the ticket with its time, and
  /// before the next ticket. Events with the same slot may happen in any order.
  Slot,
  /// The event advanced the clock to its time, so no two tickets have the same.
  Ticket,
};

/// Each comment gives the event's Order, and then its fields.
enum class Kind : uint8_t {
  /// An attempt begins. Slot, at its snapshot; or a ticket if it runs alone.
  /// Fields: a byte of the block's ID, a RunMode, and whether it runs in the
  /// emulated hardware. It is a retry if the thread's previous attempt ended in
  /// an Abort other than Cancelled.
  Begin = 1,
  /// An attempt extends its snapshot. Slot, at the new snapshot. Fields: its
  /// position, and whether it is at its commit.
  Extend,
  /// A ticket if the attempt wrote, and otherwise none. Fields: its position
  /// and its quiescence, which are explained at AbortField.
  Commit,
  /// Slot. See AbortField.
  Abort,
  /// The thread took a ticket but did not use it, so nothing happens at that
  /// time. None. Field: that time, minus the time of the thread's latest
  /// ordered event.
  Gap,
  /// Ticket. Field: the new thread's number.
  CreateThread,
  /// None.
  EndThread,
  /// Ticket. Field: the signal that ends the process, or 0 if it exits.
  EndProcess,
  /// A lock or a wait returns. Ticket. Fields: a SyncCall, and its result.
  Sync,
  /// An access with a trace probe. Ticket. Field: a byte of its line's number.
  Access,
  /// A call returns. A ticket if the result may depend on what another thread
  /// did, and otherwise none. Fields: a record::Call, and its result. An event
  /// without a result has the bytes that the preceding call left in a buffer.
  Input,
  /// A use of a stream, or a write to standard output or standard error. A
  /// ticket, or none for a check of a stream's text. Fields: a record::Call,
  /// and others that depend on it.
  Output,
  /// A step of the recorder's allocator. None or a ticket. A replay that has no
  /// use for the event skips it.
  Heap,

  // Version 1 of the format has none of the remaining kinds, and numbers the
  // calls in the three kinds above differently.

  /// A call begins that other threads may notice, or that may wait. Ticket.
  /// Field: a record::Call.
  Entry,
  /// A signal's handler runs. Ticket. Fields: the signal, and an Arrival. The
  /// bytes are its siginfo_t.
  Signal,
  /// A sleep on a futex begins or ends. A replay that does not sleep there
  /// skips the event. Ticket. Fields: some bits of the futex's address, whether
  /// this is the end, and the sleep's error.
  Sleep,
  /// Another thread began a call while this one was on its way to its next
  /// event. None. Field: the time of that call's Entry.
  Overtaken,
};

/// Where a signal's handler ran among the thread's other events.
enum class Arrival : uint8_t {
  /// At the start of the operation that the next event records.
  BeforeEvent,
  /// At the end of the operation that the previous event records.
  AfterEvent,
  /// Somewhere between the two.
  Between,
};

/// The fields of an Abort. A position is the number of accesses that the
/// attempt has made so far. A quiescence is 0 if the thread had nothing to wait
/// for after the attempt. Otherwise it is 1, plus the time of the thread's
/// latest ordered event, minus the time that it waited for.
enum AbortField : uint8_t {
  AbortPosition,
  AbortQuiescence,
  /// An AbortCause.
  AbortWhy,
  AbortAtCommit,
  /// A ConflictType.
  AbortType,
  AbortByValidation,
  /// An Access, and a thread's number; 0 if unknown.
  AbortWhere,
  AbortOther,
  /// The Access and the thread of the request that made emulated hardware
  /// abort, and whether that request was a write.
  AbortRequest,
  AbortRequester,
  AbortRequestWrites,
};

enum class SyncCall : uint8_t {
  Lock = 1,
  Condition,
  Semaphore,
  Barrier,
  Join,
  /// The thread is the one that runs an initializer.
  Initialize,
  FutexTimeout,
  /// A rollback releases its ownership records, and gives them a new time.
  Release,
};

inline constexpr size_t MostFields = 15;

struct Event {
  Kind Is = Kind::Gap;
  Order How = Order::None;
  uint64_t Time = 0;
  /// The encoding leaves out trailing fields that are 0.
  uint64_t Fields[MostFields] = {};
  const uint8_t *Bytes = nullptr;
  size_t ByteCount = 0;
};

// An event is:
//
//     kind | order << 6
//     number of fields | (whether it has bytes) << 4
//     if ordered: its time, less that of the thread's last ordered event
//     the fields
//     if it has bytes: their number, and the bytes
//
// Numbers are unsigned LEB128.

inline constexpr unsigned OrderShift = 6;
inline constexpr uint8_t HasBytesBit = 1 << 4;
inline constexpr size_t LongestHead = 2 + 10 * (MostFields + 2);

inline uint8_t *encodeNumber(uint8_t *To, uint64_t Number) {
  for (; Number > 0x7f; Number >>= 7)
    *To++ = Number | 0x80;
  *To++ = Number;
  return To;
}

/// Reads one thread's stream.
struct Decoder {
  /// Returns false, and stays where it was, if no whole event is left.
  bool next(Event &Into) {
    const uint8_t *From = At;
    if (End - From < 2)
      return false;
    Into = {Kind(From[0] & ((1 << OrderShift) - 1)),
            Order(From[0] >> OrderShift)};
    const uint8_t Shape = From[1];
    From += 2;
    uint64_t Passed = 0, ByteCount = 0;
    bool IsWhole = Into.How == Order::None || number(From, Passed);
    for (size_t I = 0; I != (Shape & MostFields); ++I)
      IsWhole = IsWhole && number(From, Into.Fields[I]);
    if (!IsWhole || ((Shape & HasBytesBit) && !number(From, ByteCount)) ||
        ByteCount > static_cast<uint64_t>(End - From))
      return false;
    Into.Time = Time += Passed;
    Into.Bytes = From;
    Into.ByteCount = ByteCount;
    At = From + ByteCount;
    return true;
  }

  bool number(const uint8_t *&From, uint64_t &Into) const {
    for (unsigned Shift = 0; From != End && Shift < 64; Shift += 7) {
      Into |= uint64_t{*From & 0x7fU} << Shift;
      if (!(*From++ & 0x80))
        return true;
    }
    return false;
  }

  const uint8_t *At = nullptr, *End = nullptr;
  /// The time of the latest ordered event that was read.
  uint64_t Time = 0;
};

} // namespace tmdb::abi::recording

#endif
