// Orders the calls that lock a FILE, and checks that a replay leaves the same
// text in its buffer. Each hook locks the FILE first, as an event. The lock is
// recursive, so the real function's own lock then succeeds at once.
#include "platform/Cleanups.h"
#include "support/LoadedFile.h"
#include "tools/record/HookTable.h"
#include "tools/record/Signals.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

namespace tmdb::record {
namespace {

/// For a function that has no argument for its stream.
enum ImpliedStream : int8_t { Stdin = -1, Stdout = -2, Stderr = -3 };
constexpr bool Prints = true;

/// A row for HookTable.h.
struct StreamCall {
  long run(const char *Name, void *Real, const Arguments &Given) const;

  Names Functions;
  /// The index of the argument that is the stream, or an ImpliedStream.
  int8_t StreamAt;
  bool IsPrinting = false;
};

/// A variadic function, and the one that takes a va_list.
struct Variadic {
  const char *Name;
  const char *WithList;
  unsigned FixedCount;
};

} // namespace

static void hookFlockfile(FILE *Stream);

/// A null stream, as in fflush(NULL), stands for all streams. It has an event,
/// but nothing is locked.
static void lockStreamInOrder(const char *Name, FILE *Stream) {
  if (mode() != Mode::Off)
    takeSignals();
  if (mode() == Mode::Replaying)
    await(Kind::Output, UseStream, Name);
  if (Stream)
    callNext<hookFlockfile>(Stream);
  if (mode() == Mode::Replaying)
    finish();
  else if (mode() == Mode::Recording)
    writeTicket(Kind::Output, {UseStream});
}

static void hookFlockfile(FILE *Stream) {
  lockStreamInOrder("flockfile", Stream);
}

static int hookFtrylockfile(FILE *Stream) {
  const int Result = captureFunction("ftrylockfile", Private, [&] {
    return callNext<hookFtrylockfile>(Stream);
  });
  if (!Result && mode() == Mode::Recording)
    writeTicket(Kind::Output, {UseStream});
  else if (!Result && mode() == Mode::Replaying)
    lockStreamInOrder("ftrylockfile", Stream);
  return Result;
}

/// Records or checks a hash of the text that a call added to the buffer. From
/// is where that text begins, or null if the call flushed the buffer.
static void checkBuffered(const char *Name, const FILE *Stream, char *From) {
  if (!From || From < Stream->_IO_write_base || From > Stream->_IO_write_ptr)
    From = Stream->_IO_write_base;
  const iovec Part = {From, addressOf(Stream->_IO_write_ptr) - addressOf(From)};
  const auto Hash = [&] { return hashText({&Part, 1}, Part.iov_len); };
  if (mode() == Mode::Recording) {
    const bool IsShown = destinationOf(Stream->_fileno) != Elsewhere;
    return write(Kind::Output, {StreamText, IsShown ? Hash() : 0});
  }
  const uint64_t Recorded = await(Kind::Output, StreamText, Name).Fields[1];
  if (Recorded && Recorded != Hash())
    diverge("prints other text with %s than it did in the recording", Name);
  finish();
}

/// The variadic function that the program called, while its hook calls the form
/// that takes a va_list. It is for messages.
static thread_local const char *VariadicName;

long StreamCall::run(const char *Name, void *Real,
                     const Arguments &Given) const {
  const char *Called =
      VariadicName ? std::exchange(VariadicName, nullptr) : Name;
  FILE *const Implied[] = {stdin, stdout, stderr};
  FILE *Stream = StreamAt < 0 ? Implied[~StreamAt]
                              : reinterpret_cast<FILE *>(Given.Words[StreamAt]);
  lockStreamInOrder(Called, Stream);
  if (!Stream)
    return Given.passTo(Real);
  const auto Unlock = [&] { funlockfile(Stream); };
  char *End = Stream->_IO_write_ptr;
  const unsigned WritesBefore = WriteCount;
  long Result = 0;
  callWithRescue([&] { Result = Given.passTo(Real); }, Unlock);
  if (IsPrinting && mode() != Mode::Off)
    checkBuffered(Called, Stream, WriteCount == WritesBefore ? End : nullptr);
  Unlock();
  return Result;
}

constexpr StreamCall StreamCalls[] = {
    {Names("vprintf", "__vprintf_chk", "puts", "putchar"), Stdout, Prints},
    {Names("vfprintf", "__vfprintf_chk"), 0, Prints},
    {Names("fputs", "fputc", "putc"), 1, Prints},
    {"fwrite", 3, Prints},
    {Names("vwprintf", "__vwprintf_chk", "putwchar"), Stdout},
    {Names("vfwprintf", "__vfwprintf_chk", "fflush"), 0},
    {Names("getc", "fgetc", "getwc", "fgetwc", "vfscanf", "__isoc99_vfscanf",
           "__isoc23_vfscanf"),
     0},
    {Names("feof", "fseek", "fseeko", "fseeko64", "ftell", "ftello", "ftello64",
           "rewind"),
     0},
    {Names("fputws", "fputwc", "putwc", "ungetc", "ungetwc"), 1},
    {Names("getchar", "getwchar", "vscanf", "__isoc99_vscanf",
           "__isoc23_vscanf"),
     Stdin},
    {Names("fgets", "getline", "fgetws"), 2},
    {Names("__fgets_chk", "fread", "getdelim", "__getdelim"), 3},
    {"__fread_chk", 4},
    {Names("perror", "psignal", "vwarn", "vwarnx"), Stderr},
};

constexpr Variadic Variadics[] = {
    {"printf", "vprintf", 1},
    {"__printf_chk", "__vprintf_chk", 2},
    {"fprintf", "vfprintf", 2},
    {"__fprintf_chk", "__vfprintf_chk", 3},
    {"warn", "vwarn", 1},
    {"warnx", "vwarnx", 1},
    {"wprintf", "vwprintf", 1},
    {"__wprintf_chk", "__vwprintf_chk", 2},
    {"fwprintf", "vfwprintf", 2},
    {"__fwprintf_chk", "__vfwprintf_chk", 3},
    {"scanf", "vscanf", 1},
    {"__isoc99_scanf", "__isoc99_vscanf", 1},
    {"__isoc23_scanf", "__isoc23_vscanf", 1},
    {"fscanf", "vfscanf", 2},
    {"__isoc99_fscanf", "__isoc99_vfscanf", 2},
    {"__isoc23_fscanf", "__isoc23_vfscanf", 2},
};

/// The hook of each row's WithList.
static void *ListHooks[std::size(Variadics)];

template <size_t Row> static long hookVariadic(long First, ...) {
  va_list Rest;
  va_start(Rest, First);
  Arguments Given = {{First}};
  for (unsigned I = 1; I != Variadics[Row].FixedCount; ++I)
    Given.Words[I] = va_arg(Rest, long);
  Given.Words[Variadics[Row].FixedCount] = reinterpret_cast<long>(&Rest);
  VariadicName = Variadics[Row].Name;
  const long Result = Given.passTo(ListHooks[Row]);
  VariadicName = nullptr;
  va_end(Rest);
  return Result;
}

/// Flushes standard output and standard error near the end of the process, and
/// keeps them locked. The flush in exit takes no lock, so it would race with
/// threads that are still printing.
[[gnu::destructor(102)]] static void finishStandardStreams() {
  constexpr unsigned Tries = 200, PauseMicroseconds = 500;
  if (mode() == Mode::Off)
    return;
  for (FILE *Stream : {stdout, stderr}) {
    // A thread that never lets go must not keep the process from ending.
    unsigned Try = 0;
    for (; Try != Tries && ftrylockfile(Stream); ++Try)
      usleep(PauseMicroseconds);
    if (Try != Tries)
      fflush_unlocked(Stream);
  }
}

void hookStreamCalls() {
  interpose({hook<hookFlockfile>("flockfile"),
             hook<hookFtrylockfile>("ftrylockfile")});
  hookTable<StreamCalls>();
  for (size_t Row = 0; Row != std::size(Variadics); ++Row)
    ListHooks[Row] = hookFor(findDefinition(Variadics[Row].WithList));
  []<size_t... Rows>(std::index_sequence<Rows...>) {
    interpose({hook<hookVariadic<Rows>>(Variadics[Rows].Name)...});
  }(std::make_index_sequence<std::size(Variadics)>());
}

} // namespace tmdb::record
