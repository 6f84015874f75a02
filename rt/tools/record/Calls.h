// Records what a call gave the program, and gives that again in a replay.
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
  /// The bytes that the call before left in a buffer.
  Contents = 1,
  FreshSpan,
  TakeBatch,
  DonateBatch,
  PlaceMapping,
  ProcessId,
  /// A function of the C library that needs no system call, or makes one only
  /// depending on other threads.
  Function,
  /// One of the C library's waits for another thread.
  Wait,
  ShownText,
  UseStream,
  StreamText,
  /// Plus the call's number.
  FirstSystemCall = 64,
};

/// Which of a call's two ends take a ticket.
enum Tickets : uint8_t {
  /// No thread can learn from it what another has done.
  Private = 0,
  AtEntry = 1,
  AtReturn = 2,
  /// It may wake another thread, or be woken by one, as through a pipe.
  Ordered = AtEntry | AtReturn,
};

/// Each of these does the same for the program in either mode. Name says what
/// the thread does, in case the replay diverges.
void enter(unsigned Which, const char *Name);
/// Calls Real and records its result. A replay does not call it.
long capture(unsigned Which, const char *Name, Tickets Takes,
             FunctionRef<long()> Real);
/// Records or restores a buffer that a captured call filled. It may be null.
void transfer(void *Buffer, size_t Size);
/// As capture, for a hook. Nothing that Real does is recorded.
long captureFunction(const char *Name, Tickets Takes, FunctionRef<long()> Real);

/// A system call of the program's. Its result is the kernel's: an error is
/// negative.
struct SystemCall {
  template <typename Type = void> Type *pointer(size_t Index) const {
    return reinterpret_cast<Type *>(Words[Index]);
  }
  int integer(size_t Index) const { return static_cast<int>(Words[Index]); }
  size_t size(size_t Index) const { return Words[Index]; }

  /// Really makes it. A signal may turn its result into traps::Restart.
  long perform() const;
  long capture(Tickets Takes, FunctionRef<long()> Real) const;
  long capture(Tickets Takes = Ordered) const {
    return capture(Takes, [&] { return perform(); });
  }

  long Number;
  long Words[6];
  /// Where it trapped. The vDSO's calls do not, and have its function instead.
  traps::Context *From = nullptr;
  void *VdsoFunction = nullptr;
};

/// What is to be done with one system call: a row of SystemCalls.def.
struct Treatment {
  /// Null if the kernel had no such call when the table was made.
  const char *Name;
  /// Records or replays the call.
  long (*Follow)(const SystemCall &);
};
Treatment treatmentOf(long Number);

/// Whether the call has an event, which depends on no other thread's timing.
bool hasEvent(const SystemCall &Made);

// The calls that need more than a row, by the files that they are in.

// Traps.cpp
/// False if the kernel cannot trap system calls.
bool startTraps();
long followClone(const SystemCall &Made);
/// Memory that a child would share.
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
/// As the process ends: notes a flaw if its waits may have raced unseen.
void warnOfAtomicWaits();

// Mappings.cpp
long followMap(const SystemCall &Made);
long followRemap(const SystemCall &Made);

// Outputs.cpp: a replay repeats what went to standard output and standard
// error, and nothing else.

/// Where a descriptor leads, as the number that this had when the process
/// started. Events store it.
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
/// Of the first Size bytes. Never 0. Events store it.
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
