// Captures calls: records what a call gave the program, and in a replay gives
// the program that again without making the call. This header also declares the
// functions that follow, that is, record or replay, particular system calls.
#ifndef TMDB_RT_TOOLS_RECORD_CALLS_H
#define TMDB_RT_TOOLS_RECORD_CALLS_H

#include "platform/Traps.h"
#include "tools/record/Internal.h"

#include <sys/uio.h>
#include <utility>

namespace tmdb::record {

/// The first field of every Entry, Input, Output and Heap event. These numbers
/// are part of the stored format: never reorder or remove.
enum Call : uint8_t {
  /// The bytes that the preceding call left in a buffer.
  Contents = 1,
  /// These three come from the allocator; see HeapLists.h.
  FreshSpan,
  TakeBatch,
  DonateBatch,
  /// The address that was chosen for an mmap.
  PlaceMapping,
  ProcessId,
  /// A function of the C library that makes no system call, or makes one only
  /// with some timings of other threads.
  Function,
  /// One of the C library's waits for another thread.
  Wait,
  /// A write to standard output or standard error.
  ShownText,
  /// A FILE was locked.
  UseStream,
  /// A hash of the text that a call left in a FILE's buffer.
  StreamText,
  /// A system call is stored as this plus its number.
  FirstSystemCall = 64,
};

/// Which of a call's two ends take a ticket.
enum Tickets : uint8_t {
  /// Neither does, because the call cannot tell a thread what another has done.
  Private = 0,
  AtEntry = 1,
  AtReturn = 2,
  /// Both do, because the call may wake another thread or be woken by one, as
  /// through a pipe.
  Ordered = AtEntry | AtReturn,
};

/// Writes or replays the Entry event of a call. This and the next three
/// functions work in either mode. Name says what the thread is doing, for the
/// message if the replay diverges.
void enter(unsigned Which, const char *Name);
/// While recording, calls Real and records its result. A replay does not call
/// Real, and returns the recorded result.
long capture(unsigned Which, const char *Name, Tickets Takes,
             FunctionRef<long()> Real);
/// Records or restores a buffer that a captured call filled. It may be null.
void transfer(void *Buffer, size_t Size);
/// Like capture, for the hook of a library function. It also runs pending
/// signal handlers. Nothing that Real does is recorded.
long captureFunction(const char *Name, Tickets Takes, FunctionRef<long()> Real);

/// A system call that the program is making. Its result is in the kernel's
/// form, in which an error is a negated error number.
struct SystemCall {
  template <typename Type = void> Type *pointer(size_t Index) const {
    return reinterpret_cast<Type *>(Words[Index]);
  }
  int integer(size_t Index) const { return static_cast<int>(Words[Index]); }
  size_t size(size_t Index) const { return Words[Index]; }

  /// Really makes the call. If a signal interrupts it, the result may be
  /// traps::Restart.
  long perform() const;
  long capture(Tickets Takes, FunctionRef<long()> Real) const;
  long capture(Tickets Takes = Ordered) const {
    return capture(Takes, [&] { return perform(); });
  }

  long Number;
  long Words[6];
  /// The context in which the call trapped. A call of the vDSO does not trap,
  /// and has its VdsoFunction instead.
  traps::Context *From = nullptr;
  void *VdsoFunction = nullptr;
};

/// What is to be done with one system call: a row of SystemCalls.def.
struct Treatment {
  /// Null if the table does not list the call.
  const char *Name;
  /// Records or replays the call.
  long (*Follow)(const SystemCall &);
};
Treatment treatmentOf(long Number);

/// Whether the call always has an event, whatever the timing of other threads.
bool hasEvent(const SystemCall &Made);

// The calls that need more than a row of the table, listed by file.

// Traps.cpp
/// Returns false if the kernel cannot trap system calls.
bool startTraps();
long followClone(const SystemCall &Made);
/// Set once the program has mapped memory that a child of a fork would share.
inline constinit Atomic<bool> HasSharedMemory = {};

// ControlCalls.cpp
long followFcntl(const SystemCall &Made);
long followIoctl(const SystemCall &Made);
long followPrctl(const SystemCall &Made);

// Futexes.cpp
long followFutex(const SystemCall &Made);
/// How often the thread has read a clock since its latest ordered event.
inline constinit thread_local struct {
  unsigned &since(uint64_t Latest) {
    if (std::exchange(Time, Latest) != Latest)
      Count = 0;
    return Count;
  }

  uint64_t Time;
  unsigned Count;
} ClockReadings = {};
/// Called as the process ends. It adds a warning if threads may have waited for
/// each other through atomics that the recorder did not see.
void warnOfAtomicWaits();

// Mappings.cpp
long followMap(const SystemCall &Made);
long followRemap(const SystemCall &Made);

// Outputs.cpp: a replay repeats what went to standard output and standard
// error, and nothing else.

/// Whether a descriptor leads to the standard output or standard error that the
/// process started with. The values are those descriptors' original numbers,
/// and events store them.
enum Destination : uint8_t { Elsewhere, StandardOutput, StandardError };

void startOutputs();
Destination destinationOf(int Descriptor);
Destination destinationNamed(const char *Path);
void setDestination(int Descriptor, Destination Now);
void forgetDestinations(unsigned First, unsigned Last);

using Text = std::span<const iovec>;
/// Visits each piece of the first Size bytes.
void forEachPart(Text Parts, size_t Size,
                 FunctionRef<void(void *, size_t)> Visit);
/// Hashes the first Size bytes. The result is never 0. Events store it, so the
/// function must not change.
uint32_t hashText(Text Parts, size_t Size);

/// For a call that writes those parts to the descriptor in its first argument.
long followWrite(const SystemCall &Made, Text Parts);
/// For a call that copies within the kernel. The offset may be null.
long followCopy(const SystemCall &Made, int From, off_t *Offset, int To,
                size_t Size);

/// How often the thread has written to a descriptor.
inline constinit thread_local unsigned WriteCount = 0;

} // namespace tmdb::record

#endif
