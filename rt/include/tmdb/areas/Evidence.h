// What a replay of a failure gathers for the report. These records are a part
// of the schedule area, and ScheduleArea.h has their version.
//
// A first replay lists the events, such as accesses and wake-ups. The command
// picks the few that matter, and a second replay takes a snapshot of the stacks
// and memory at each of those.
#ifndef TMDB_AREAS_EVIDENCE_H
#define TMDB_AREAS_EVIDENCE_H

#include <stddef.h>
#include <stdint.h>

namespace tmdb::abi::schedule {

enum class EventKind : uint8_t {
  Nothing,
  Reads,
  Writes,
  /// Reads and writes in one atomic operation.
  Updates,
  Frees,
  /// Gives the address to a function without probes.
  Passes,
  /// Notifies a condition variable or a futex. The event's Old is how many
  /// threads woke.
  Wakes,
  Joins,
  BeginsAttempt,
  RollsBack,
};

struct Event {
  /// Events are numbered from 1, in the order in which they happened.
  uint64_t Number;
  uint64_t Address, Size;
  /// The value before and after. An event has them only if it has a snapshot,
  /// or is in a block.
  uint64_t Old, New;
  uint32_t Thread;
  /// How many of the run's deviations came before the event.
  uint32_t Deviations;
  EventKind Does;
  uint8_t IsInBlock, HasOld, HasNew;
};

/// The registers that calls preserve, by their numbers in DWARF.
inline constexpr uint8_t KeptRegisters[] = {3, 6, 12, 13, 14, 15};
inline constexpr uint8_t StackRegister = 7;

struct CallFrame {
  /// An address inside the frame's current instruction, which is usually a
  /// call.
  uint64_t Code;
  uint64_t StackPointer;
  uint64_t Registers[sizeof(KeptRegisters)];
};

struct CallStack {
  static constexpr size_t MostFrames = 64;

  uint32_t Thread, Depth;
  /// The innermost first.
  CallFrame Frames[MostFrames];
};

/// A thread that waits for the right to run. While the thread runs, its stack
/// here has no frames.
struct ParkedThread {
  /// What the thread would do next. This event's number is 0.
  Event Next;
  CallStack Stack;
};

struct MemoryPage {
  uint64_t Address;
  uint8_t Bytes[4096];
};

/// All threads' stacks, and the memory that they and the globals lead to.
struct Snapshot {
  static constexpr size_t MostPages = 256;

  /// The number of the snapshot's event, or 0 at a crash, deadlock or livelock.
  uint64_t Number;
  /// The snapshot's ranges in the evidence's lists of stacks and pages.
  uint32_t FirstStack, EndStack, FirstPage, EndPage;
};
inline constexpr size_t MostSnapshots = 24;

/// A loaded file. Bias is what the loader added to its addresses.
struct MappedFile {
  uint64_t Bias;
  char Path[4096];
};

/// A line of the explanation that says what a thread waits for.
struct ExplainedWait {
  uint64_t Object;
  uint32_t Thread;
  /// The offsets in the explanation of words such as "a lock", which the
  /// command can replace with the object's name.
  uint32_t NounBegin, NounEnd;
  uint8_t IsLock, IsFutex;
};

} // namespace tmdb::abi::schedule

#endif
