// Records what a call into the C library gave the program, and gives that again
// in a replay. Calls that write are captured in the same way.
#ifndef TMDB_RT_TOOLS_RECORD_INPUTCALLS_H
#define TMDB_RT_TOOLS_RECORD_INPUTCALLS_H

#include "core/Seam.h"
#include "support/Interpose.h"
#include "support/Vector.h"
#include "tools/record/Log.h"

#include <algorithm>
#include <sys/uio.h>
#include <utility>

namespace tmdb::record {

/// The first field of every Input, Output and Heap event. These numbers are
/// part of the stored format: add to the end, and never reorder or remove.
enum Call : uint8_t {
  /// The bytes that the call before left in a buffer.
  Contents = 1,
  /// A call that other threads may notice is about to be made.
  Announcement,
  FreshSpan,
  TakeBatch,
  DonateBatch,
  PlaceMapping,
  ReadClock,
  ReadUsage,
  Sleep,
  Random,
  Identify,
  Processors,
  SendSignal,
  StartChild,
  AwaitChild,
  Open,
  Close,
  Duplicate,
  Seek,
  Examine,
  Control,
  Read,
  Poll,
  Connect,
  ChangeFiles,
  MapFile,
  List,
  Write,
  OpenStream,
  BufferStream,
  UseStream,
  TryStream,
  StreamText,
};

enum Trait : uint8_t {
  Private = 0,
  /// What it returns may follow from another thread's call, as with a pipe, so
  /// it takes a ticket afterwards.
  Observes = 1,
  /// It may be that other call, so it takes a ticket first.
  Publishes = 2,
  /// It uses hooked functions itself, which a replay would not repeat.
  Compound = 4,
  Interacts = Observes | Publishes,
};

/// As when a library's destructor runs after the last event. What it does must
/// still not reach the world.
inline bool isUnloggedInReplay() {
  return ThreadMode == Mode::Off && InControl.SettlesConflicts &&
         !OwnCalls::areUnderWay();
}

/// Calls Real, and records its result and errno. A replay restores those, and
/// does not call it. If it is unlogged in a replay and publishes, it fails.
long capture(Call Which, const char *Name, unsigned Traits,
             FunctionRef<long()> Real);

/// Records or restores a buffer that a captured call filled. It may be null.
void transfer(void *Buffer, size_t Size);

/// In a replay, the thread's next event if it is this kind of Heap event.
inline const Event *peekAtHeap(Call Which) {
  const Event *Next = peek();
  return Next && Next->Is == Kind::Heap && Next->Fields[0] == Which ? Next
                                                                    : nullptr;
}

/// Runs Undo if the thread is cancelled in Body.
long guardCancellation(FunctionRef<long()> Body, FunctionRef<void()> Undo);

/// A call that a hook has caught, with the arguments that a function takes in
/// general registers. One that has fewer ignores the rest, so one kind of hook
/// serves all.
struct Caught {
  template <typename Type = void> Type *pointer(size_t Index) const {
    return reinterpret_cast<Type *>(Words[Index]);
  }
  int integer(size_t Index) const { return static_cast<int>(Words[Index]); }
  size_t size(size_t Index) const { return Words[Index]; }

  /// Passes it on to the real function.
  long operator()() const {
    return reinterpret_cast<long (*)(long, ...)>(Real)(
        Words[0], Words[1], Words[2], Words[3], Words[4], Words[5]);
  }
  long capture(Call Which, unsigned Traits) const {
    return record::capture(Which, Name, Traits, *this);
  }

  const char *Name;
  void *Real;
  long Words[6];
};

/// The functions that share a row of a table.
struct Names {
  constexpr Names(auto... Given) : Each{Given...}, Count(sizeof...(Given)) {}

  const char *Each[12];
  size_t Count;
};

/// Functions that a replay skips.
struct Captured {
  long run(const Caught &Given) const;

  Names Functions;
  Call Which;
  unsigned Traits = Private;
  /// Called in either mode unless the result is -1, to transfer buffers.
  void (*Finish)(const Caught &, int Result) = nullptr;
  /// If not 0, this argument is a buffer, and the next points to its length.
  uint8_t SizedBuffer = 0;
};

/// Functions with a hook of their own.
struct Handled {
  long run(const Caught &Given) const { return Handle(Given); }

  Names Functions;
  long (*Handle)(const Caught &);
};

template <size_t At, typename Type> void fills(const Caught &Given, int) {
  transfer(Given.pointer(At), sizeof(Type));
}

/// The next argument is the capacity, and the result tells how much was used.
template <size_t At, typename Type = char>
void fillsSome(const Caught &Given, int Count) {
  transfer(Given.pointer(At),
           std::min<size_t>(Count, Given.size(At + 1)) * sizeof(Type));
}

template <size_t At, size_t CountAt, typename Type = char>
void fillsAll(const Caught &Given, int) {
  transfer(Given.pointer(At), Given.size(CountAt) * sizeof(Type));
}

template <auto... Finish> void each(const Caught &Given, int Result) {
  (Finish(Given, Result), ...);
}

template <const auto &Table, size_t Row, size_t Column>
long hookInTable(long A, long B, long C, long D, long E, long F) {
  const Caught Given = {Table[Row].Functions.Each[Column],
                        NextAfter<hookInTable<Table, Row, Column>>,
                        {A, B, C, D, E, F}};
  return mode() == Mode::Off && !isUnloggedInReplay() ? Given()
                                                      : Table[Row].run(Given);
}

template <const auto &Table, size_t Row>
void listHooks(Vector<Interposer> &Into) {
  [&]<size_t... Columns>(std::index_sequence<Columns...>) {
    (Into.push(hook<hookInTable<Table, Row, Columns>>(
         Table[Row].Functions.Each[Columns])),
     ...);
  }(std::make_index_sequence<Table[Row].Functions.Count>());
}

/// Each row has Functions, and a member like Handled::run.
template <const auto &Table> void hookTable() {
  Vector<Interposer> Hooks;
  [&]<size_t... Rows>(std::index_sequence<Rows...>) {
    (listHooks<Table, Rows>(Hooks), ...);
  }(std::make_index_sequence<std::size(Table)>());
  interpose(Hooks);
  Hooks.release();
}

// The parts of hookInputs.
void hookDescriptors();
void hookFileSystem();
void hookStreamFiles();

// Outputs.cpp: what the program writes. A replay repeats what went to standard
// output and standard error, and nothing else.

/// Where a descriptor leads, as the number that this had when the process
/// started. Events store it.
enum Destination : uint8_t { Elsewhere, StandardOutput, StandardError };

Destination destinationOf(int Descriptor);
Destination destinationNamed(const char *Path);
void setDestination(int Descriptor, Destination Now);

/// Visits each piece of the first Size bytes.
void forEachPart(std::span<const iovec> Text, size_t Size,
                 FunctionRef<void(void *, size_t)> Visit);

/// Of the first Size bytes. Never 0. Events store it.
uint32_t hashText(std::span<const iovec> Text, size_t Size);

/// Real writes Text to Descriptor. A replay does not call it.
long captureWrite(const char *Name, int Descriptor, std::span<const iovec> Text,
                  FunctionRef<long()> Real);

/// How often the thread has emptied a stream's buffer.
inline constinit thread_local unsigned StreamWrites = 0;

/// Part of hookOutputs.
void hookStreamCalls();

} // namespace tmdb::record

#endif
