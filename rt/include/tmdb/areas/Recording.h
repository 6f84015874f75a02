// The events of a recording, and their bytes. Users keep these in files, so a
// change of meaning needs a new version of that format.
#ifndef TMDB_AREAS_RECORDING_H
#define TMDB_AREAS_RECORDING_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb::abi::recording {

/// Each thread has a stream of events. One clock, the STM's, orders them.
enum class Order : uint8_t {
  /// Only within its thread.
  None,
  /// After the ticket with its time, and before the next ticket.
  Slot,
  /// It advanced the clock to its time. No two have the same.
  Ticket,
};

/// The comments give the order, and the fields.
enum class Kind : uint8_t {
  /// Slot: the snapshot; or if it runs alone, ticket. A byte of the block's ID,
  /// a RunMode, whether it runs in the emulated hardware. It is a retry if the
  /// thread's attempt before ended in an Abort other than Cancelled.
  Begin = 1,
  /// Slot: the new snapshot. Position, whether at the commit.
  Extend,
  /// Ticket if it wrote, otherwise none. Position, Quiescence.
  Commit,
  /// Slot. See AbortField.
  Abort,
  /// None. A ticket that the thread took but did not use, less the time of its
  /// latest ordered event. Nothing happens at that time.
  Gap,
  /// Ticket. The new thread's number.
  CreateThread,
  /// None.
  EndThread,
  /// Ticket. The signal that ends the process, or 0 if it exits.
  EndProcess,
  /// Ticket. A SyncCall, and its result.
  Sync,
  /// Ticket: an access with a trace probe. A byte of its site's line.
  Access,
  /// None, or ticket if it may follow from what another thread did. Which call,
  /// and its result; or the bytes that the call before left in a buffer.
  Input,
  /// Ticket. Which call; the rest is up to that.
  Output,
  /// None or ticket. The allocator's own; a replay that has no use for one
  /// skips it.
  Heap,

  // Version 1 has none of the rest, and other calls in the three above.

  /// Ticket: a call that others may notice, or that may wait, begins. Which.
  Entry,
  /// Ticket: a handler runs. The signal, and an Arrival. Its siginfo_t.
  Signal,
  /// Ticket: a sleep on a futex begins or ends. A replay that does not sleep
  /// there skips it. Some bits of the address; whether it ends; its error.
  Sleep,
  /// None. The time of a call that another thread began while this one was on
  /// its way to its next event.
  Overtaken,
};

/// Where a signal's handler ran among the thread's other events.
enum class Arrival : uint8_t {
  /// At the start of what the next event stands for.
  BeforeEvent,
  /// At the end of what the event before stands for.
  AfterEvent,
  /// Somewhere between the two.
  Between,
};

/// A position counts an attempt's accesses so far. Quiescence is 0 if the
/// thread had nothing to wait for afterwards, and otherwise one more than the
/// distance of the time that it waited for below the time of its latest ordered
/// event.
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
  /// The same for the request that the emulated hardware gave way to, and
  /// whether it was a write.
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
  /// A rollback gives its records a new time.
  Release,
};

inline constexpr size_t MostFields = 15;

struct Event {
  Kind Is = Kind::Gap;
  Order How = Order::None;
  uint64_t Time = 0;
  /// Those that were left out are 0.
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
  /// Of the latest ordered event.
  uint64_t Time = 0;
};

} // namespace tmdb::abi::recording

#endif
