// Records what a call into the C library gave the program, and gives that again
// in a replay.
#ifndef TMDB_RT_TOOLS_RECORD_INPUTCALLS_H
#define TMDB_RT_TOOLS_RECORD_INPUTCALLS_H

#include "core/Seam.h"
#include "support/Interpose.h"
#include "tools/record/Log.h"

#include <algorithm>
#include <array>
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

/// Runs Undo if the thread is cancelled in Body.
long guardCancellation(FunctionRef<long()> Body, FunctionRef<void()> Undo);

/// Those that a function takes in general registers. A function that has fewer
/// ignores the rest, so one kind of hook serves all.
struct Arguments {
  template <typename Type = void> Type *pointer(size_t Index) const {
    return reinterpret_cast<Type *>(Words[Index]);
  }
  int integer(size_t Index) const { return static_cast<int>(Words[Index]); }
  size_t size(size_t Index) const { return Words[Index]; }

  long passTo(void *Function) const {
    return reinterpret_cast<long (*)(long, ...)>(Function)(
        Words[0], Words[1], Words[2], Words[3], Words[4], Words[5]);
  }

  long Words[6];
};

/// A function that a replay skips.
struct Captured {
  long run(const Arguments &Given, void *Real) const;

  const char *Name;
  Call Which;
  unsigned Traits = Private;
  /// Called in either mode unless the result is -1, to transfer buffers.
  void (*Finish)(const Arguments &, int Result) = nullptr;
  /// If not 0, this argument is a buffer, and the next points to its length.
  uint8_t SizedBuffer = 0;
};

/// A function with a hook of its own.
struct Handled {
  long run(const Arguments &Given, void *Real) const {
    return Handle(Name, Given, Real);
  }

  const char *Name;
  long (*Handle)(const char *Name, const Arguments &, void *Real);
};

template <size_t At, typename Type> void fills(const Arguments &Given, int) {
  transfer(Given.pointer(At), sizeof(Type));
}

/// The next argument is the capacity, and the result tells how much was used.
template <size_t At, typename Type = char>
void fillsSome(const Arguments &Given, int Count) {
  transfer(Given.pointer(At),
           std::min<size_t>(Count, Given.size(At + 1)) * sizeof(Type));
}

template <size_t At, size_t CountAt, typename Type = char>
void fillsAll(const Arguments &Given, int) {
  transfer(Given.pointer(At), Given.size(CountAt) * sizeof(Type));
}

template <const auto &Table, size_t Row>
long hookForRow(long A, long B, long C, long D, long E, long F) {
  const Arguments Given = {{A, B, C, D, E, F}};
  void *Real = NextAfter<hookForRow<Table, Row>>;
  return mode() == Mode::Off && !isUnloggedInReplay()
             ? Given.passTo(Real)
             : Table[Row].run(Given, Real);
}

/// Each row has a Name, and a function like Handled::run.
template <const auto &Table> void hookTable() {
  []<size_t... Rows>(std::index_sequence<Rows...>) {
    interpose({hook<hookForRow<Table, Rows>>(Table[Rows].Name)...});
  }(std::make_index_sequence<std::size(Table)>());
}

// The parts of hookInputs.
void hookDescriptors();
void hookFileSystem();
void hookStreamFiles();

} // namespace tmdb::record

#endif
