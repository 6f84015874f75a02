// What a replay of a failure gathers for its report: a part of the schedule's
// area, whose version covers this file too.
//
// A first replay lists the events. From those the tool picks the few that
// matter, and a second replay takes a snapshot at each.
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
  /// Notifies a condition variable or a futex. Old is how many woke.
  Wakes,
  Joins,
  BeginsAttempt,
  RollsBack,
};

struct Event {
  /// From 1, in the order in which they happened.
  uint64_t Number;
  uint64_t Address, Size;
  /// The bytes before and after. Only an event with a snapshot has them.
  uint64_t Old, New;
  uint32_t Thread;
  /// How many deviations came before it.
  uint32_t Deviations;
  EventKind Does;
  uint8_t IsInBlock, HasOld, HasNew;
};

/// The registers that calls preserve, by their numbers in DWARF.
inline constexpr uint8_t KeptRegisters[] = {3, 6, 12, 13, 14, 15};
inline constexpr uint8_t StackRegister = 7;

struct CallFrame {
  /// Inside the instruction that it runs, which is mostly a call.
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

/// A thread that waits for its turn, or has no frames if it does not.
struct ParkedThread {
  /// What it would have done next. It has no number.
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

  /// That of its event, or 0 at a crash, a deadlock or a livelock.
  uint64_t Number;
  /// Its entries in the lists of stacks and pages.
  uint32_t FirstStack, EndStack, FirstPage, EndPage;
};
inline constexpr size_t MostSnapshots = 24;

struct MappedFile {
  uint64_t Bias;
  char Path[4096];
};

/// A line of the explanation that says what a thread waits for.
struct ExplainedWait {
  uint64_t Object;
  uint32_t Thread;
  /// Where the line has words such as "a lock", which a name can replace.
  uint32_t NounBegin, NounEnd;
  uint8_t IsLock, IsFutex;
};

} // namespace tmdb::abi::schedule

#endif
