// Orders the calls that lock a stream, and checks the text that they leave in
// its buffer.
#include "support/LoadedFile.h"
#include "tools/record/InputCalls.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

namespace tmdb::record {
namespace {

/// In place of the position of an argument.
enum ImpliedStream : int8_t { Stdin = -1, Stdout = -2 };
constexpr bool Prints = true;

struct StreamCall {
  long run(const Caught &Given) const;

  Names Functions;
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

/// A null stream stands for all, and is not locked.
static void lockInTurn(const char *Name, FILE *Stream) {
  if (mode() == Mode::Replaying)
    await(Kind::Output, UseStream, Name);
  if (Stream)
    callNext<hookFlockfile>(Stream);
  if (mode() == Mode::Replaying)
    finish();
  else if (mode() == Mode::Recording)
    writeTicket(Kind::Output, {UseStream});
}

static void hookFlockfile(FILE *Stream) { lockInTurn("flockfile", Stream); }

static long tryLock(const Caught &Given) {
  const long Result = Given.capture(TryStream, Private);
  if (static_cast<int>(Result))
    return Result;
  if (mode() == Mode::Recording)
    writeTicket(Kind::Output, {UseStream});
  else if (mode() == Mode::Replaying)
    lockInTurn(Given.Name, Given.pointer<FILE>(0));
  return Result;
}

/// From is where the call began to add text, or null if it emptied the buffer.
static void checkBuffered(const char *Name, const FILE *Stream, char *From) {
  if (!From || From < Stream->_IO_write_base || From > Stream->_IO_write_ptr)
    From = Stream->_IO_write_base;
  const iovec Text = {From, static_cast<size_t>(Stream->_IO_write_ptr - From)};
  const auto Hash = [&] { return hashText({&Text, 1}, Text.iov_len); };
  if (mode() == Mode::Recording) {
    const bool IsShown = destinationOf(Stream->_fileno) != Elsewhere;
    return write(Kind::Output, {StreamText, IsShown ? Hash() : 0});
  }
  const uint64_t Recorded = await(Kind::Output, StreamText, Name).Fields[1];
  if (Recorded && Recorded != Hash())
    diverge("prints other text with %s than it did in the recording", Name);
  finish();
}

/// What the program called, while that passes its arguments on as a list.
static thread_local const char *VariadicName;

long StreamCall::run(const Caught &Given) const {
  const char *Called =
      VariadicName ? std::exchange(VariadicName, nullptr) : Given.Name;
  FILE *Stream = StreamAt == Stdin    ? stdin
                 : StreamAt == Stdout ? stdout
                                      : Given.pointer<FILE>(StreamAt);
  lockInTurn(Called, Stream);
  if (!Stream)
    return Given();
  const auto Unlock = [&] { funlockfile(Stream); };
  char *End = Stream->_IO_write_ptr;
  const unsigned WritesBefore = StreamWrites;
  const long Result = guardCancellation(Given, Unlock);
  if (IsPrinting && mode() != Mode::Off)
    checkBuffered(Called, Stream, StreamWrites == WritesBefore ? End : nullptr);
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
};

/// glibc's writes through a descriptor of its own, which no hook has seen.
static long printError(const Caught &Given) {
  const char *Prefix = Given.pointer<char>(0);
  return Prefix && *Prefix ? fprintf(stderr, "%s: %m\n", Prefix)
                           : fprintf(stderr, "%m\n");
}

/// Some versions of glibc write this text without a stream.
template <size_t FormatAt> static long printToDescriptor(const Caught &Given) {
  char *Text = nullptr;
  const int Size = vasprintf(&Text, Given.pointer<char>(FormatAt),
                             *Given.pointer<va_list>(FormatAt + 1));
  if (Size < 0)
    return -1;
  long Written = 0;
  for (int Done = 0; Done < Size && Written >= 0; Done += Written)
    Written = ::write(Given.integer(0), Text + Done, Size - Done);
  free(Text);
  return Written < 0 ? -1 : Size;
}

constexpr Handled SpecialStreamCalls[] = {
    {"ftrylockfile", tryLock},
    {"perror", printError},
    {"vdprintf", printToDescriptor<1>},
    {"__vdprintf_chk", printToDescriptor<2>},
};

constexpr Variadic Variadics[] = {
    {"printf", "vprintf", 1},
    {"__printf_chk", "__vprintf_chk", 2},
    {"fprintf", "vfprintf", 2},
    {"__fprintf_chk", "__vfprintf_chk", 3},
    {"dprintf", "vdprintf", 2},
    {"__dprintf_chk", "__vdprintf_chk", 3},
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
  Caught Given = {Variadics[Row].Name, ListHooks[Row], {First}};
  for (unsigned I = 1; I != Variadics[Row].FixedCount; ++I)
    Given.Words[I] = va_arg(Rest, long);
  Given.Words[Variadics[Row].FixedCount] = reinterpret_cast<long>(&Rest);
  VariadicName = Given.Name;
  const long Result = Given();
  VariadicName = nullptr;
  va_end(Rest);
  return Result;
}

/// Runs just before the end of the process is logged, and keeps the locks. The
/// flush in exit takes none, so it would race with threads that still print.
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
  interpose({hook<hookFlockfile>("flockfile")});
  hookTable<StreamCalls>();
  hookTable<SpecialStreamCalls>();
  for (size_t Row = 0; Row != std::size(Variadics); ++Row)
    ListHooks[Row] = hookFor(findDefinition(Variadics[Row].WithList));
  []<size_t... Rows>(std::index_sequence<Rows...>) {
    interpose({hook<hookVariadic<Rows>>(Variadics[Rows].Name)...});
  }(std::make_index_sequence<std::size(Variadics)>());
}

} // namespace tmdb::record
