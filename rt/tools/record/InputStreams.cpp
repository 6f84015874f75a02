// Captures the files under stdio. glibc makes a stream's system calls through a
// table of functions, whose entries are replaced here.
#include "platform/SystemCalls.h"
#include "support/LoadedFile.h"
#include "support/Report.h"
#include "tools/record/InputCalls.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

namespace tmdb::record {
namespace {

enum Table : uint8_t { NarrowFile, WideFile, Pipeline };

/// Positions in a table.
enum Slot : uint8_t {
  AllocateSlot = 13,
  ReadSlot,
  WriteSlot,
  SeekSlot,
  CloseSlot,
  StatSlot,
};

// Bits of FILE::_flags.
constexpr int BorrowsBuffer = 0x1, SawError = 0x20, FlushesLines = 0x200;
/// The bit of FILE::_flags2 for the mode letter 'c'.
constexpr int NeverCancels = 0x2;

/// A mode for fopen, without some letters.
class OpenMode {
public:
  OpenMode(const char *Given, const char *Unwanted) {
    size_t Size = 0;
    bool InCharset = false;
    for (; *Given && Size + 1 != sizeof Text; ++Given) {
      InCharset |= *Given == ',';
      if (InCharset || !strchr(Unwanted, *Given))
        Text[Size++] = *Given;
    }
  }

  char Text[64] = {};
};

} // namespace

/// glibc opens the files that it reads for itself, such as the time zone's,
/// with 'c'. Whichever thread comes first reads those, so they stay real.
static bool isLeftAlone(const FILE *Stream) {
  return OwnCalls::areUnderWay() || (Stream->_flags2 & NeverCancels);
}

/// The size of the buffer and when it is flushed depend on the file. A replay
/// follows the recording, so that it makes the same reads and writes.
static int allocateBuffer(FILE *Stream) {
  const auto Allocate = [&] {
    const OwnCalls Own;
    return callNext<allocateBuffer>(Stream);
  };
  if (mode() == Mode::Off || isLeftAlone(Stream))
    return Allocate();
  const long Shape = capture(BufferStream, "a first use of a stream", 0, [&] {
    return Allocate() == EOF
               ? -1
               : (Stream->_IO_buf_end - Stream->_IO_buf_base) * 2 +
                     !!(Stream->_flags & FlushesLines);
  });
  if (Shape < 0 || mode() == Mode::Recording)
    return Shape < 0 ? EOF : 1;
  const OwnCalls Own;
  char *Buffer = static_cast<char *>(malloc(Shape / 2));
  if (!Buffer)
    fatal("out of memory: cannot get %ld bytes for a stream", Shape / 2);
  if (!(Stream->_flags & BorrowsBuffer))
    free(Stream->_IO_buf_base);
  Stream->_IO_buf_base = Buffer;
  Stream->_IO_buf_end = Buffer + Shape / 2;
  Stream->_flags =
      (Stream->_flags & ~BorrowsBuffer) | (Shape % 2 ? FlushesLines : 0);
  return 1;
}

static int allocateWideBuffer(FILE *Stream) {
  if (!Stream->_IO_buf_base)
    allocateBuffer(Stream);
  const OwnCalls Own;
  return callNext<allocateWideBuffer>(Stream);
}

template <Table In>
static ssize_t readStream(FILE *Stream, void *Buffer, ssize_t Size) {
  const auto Real = [&] {
    return callNext<readStream<In>>(Stream, Buffer, Size);
  };
  if (isLeftAlone(Stream))
    return Real();
  const ssize_t Got = capture(Read, "a read from a stream", Observes, Real);
  if (Got > 0)
    transfer(Buffer, std::min(Got, Size));
  return Got;
}

template <Table In>
static ssize_t writeStream(FILE *Stream, void *Text, ssize_t Size) {
  if (isLeftAlone(Stream))
    return callNext<writeStream<In>>(Stream, Text, Size);
  bool WasReal = false;
  const iovec Part = {Text, static_cast<size_t>(Size)};
  const ssize_t Written =
      captureWrite("a write from a stream", Stream->_fileno, {&Part, 1}, [&] {
        WasReal = true;
        return callNext<writeStream<In>>(Stream, Text, Size);
      });
  ++StreamWrites;
  if (!WasReal && Written < Size)
    Stream->_flags |= SawError;
  if (!WasReal && Stream->_offset >= 0)
    Stream->_offset += Written;
  return Written;
}

template <Table In>
static off_t seekStream(FILE *Stream, off_t Offset, int Whence) {
  const auto Real = [&] {
    return callNext<seekStream<In>>(Stream, Offset, Whence);
  };
  return isLeftAlone(Stream) ? Real()
                             : capture(Seek, "a seek in a stream", 0, Real);
}

template <Table In> static int closeStream(FILE *Stream) {
  const auto Real = [&]() -> long { return callNext<closeStream<In>>(Stream); };
  if (isLeftAlone(Stream))
    return Real();
  setDestination(Stream->_fileno, Elsewhere);
  return capture(Close, "fclose", Interacts, Real);
}

template <Table In> static int examineStream(FILE *Stream, void *Status) {
  const auto Real = [&]() -> long {
    return callNext<examineStream<In>>(Stream, Status);
  };
  if (isLeftAlone(Stream))
    return Real();
  const int Result = capture(Examine, "a seek in a stream", Private, Real);
  if (!Result)
    transfer(Status, sizeof(struct stat));
  return Result;
}

template <auto Hook> static void redirect(void *&Entry) {
  // The loader's lock keeps out other threads that do the same.
  forEachLoadedFile([&](const LoadedFile &File) {
    if (!File.contains(&Entry) || Entry == reinterpret_cast<void *>(Hook))
      return;
    NextAfter<Hook> = Entry;
    File.replace(&Entry, Entry, reinterpret_cast<void *>(Hook));
  });
}

template <Table In> static void redirectTable(void **Entries) {
  if (!Entries)
    return;
  redirect<In == WideFile ? allocateWideBuffer : allocateBuffer>(
      Entries[AllocateSlot]);
  redirect<readStream<In>>(Entries[ReadSlot]);
  redirect<writeStream<In>>(Entries[WriteSlot]);
  redirect<seekStream<In>>(Entries[SeekSlot]);
  redirect<closeStream<In>>(Entries[CloseSlot]);
  redirect<examineStream<In>>(Entries[StatSlot]);
}

/// A stream in the state of a newly opened one, with no file under it. It takes
/// the place of Old, if there is one.
static FILE *openStandIn(const char *How, int Descriptor, FILE *Old) {
  const OwnCalls Own;
  const OpenMode Plain(How, "cmx");
  // freopen replaces the file under the stream's descriptor.
  if (Old)
    Old->_fileno = open("/dev/null", O_RDWR);
  FILE *Stream = Old ? freopen("/dev/null", Plain.Text, Old)
                     : fopen("/dev/null", Plain.Text);
  if (!Stream)
    fatal("a replay needs /dev/null, which cannot be opened: %m");
  sys::close(Stream->_fileno);
  Stream->_fileno = Descriptor;
  return Stream;
}

static FILE *captureStream(const char *Name, const char *How,
                           FunctionRef<long()> Real, FILE *Old = nullptr) {
  FILE *Stream = nullptr;
  const int Descriptor = capture(OpenStream, Name, Interacts | Compound, [&] {
    Stream = reinterpret_cast<FILE *>(Real());
    return Stream ? Stream->_fileno : -1L;
  });
  if (mode() == Mode::Recording)
    return Stream;
  if (Descriptor >= 0)
    return openStandIn(How, Descriptor, Old);
  if (Old)
    Old->_fileno = -1;
  return nullptr;
}

/// For a call whose second argument is a mode.
static FILE *captureInMode(Caught Given, FILE *Old = nullptr) {
  // With 'm', glibc would map the file and use another table.
  const OpenMode Plain(Given.pointer<char>(1), "cm");
  Given.Words[1] = reinterpret_cast<long>(Plain.Text);
  return captureStream(Given.Name, Plain.Text, Given, Old);
}

template <bool Reopens> static long openFile(const Caught &Given) {
  FILE *Old = Reopens ? Given.pointer<FILE>(2) : nullptr;
  if (Old)
    fflush(Old);
  FILE *Stream = captureInMode(Given, Old);
  if (const char *Path = Given.pointer<char>(0); Stream && Path)
    setDestination(Stream->_fileno, destinationNamed(Path));
  return reinterpret_cast<long>(Stream);
}

static long adoptFile(const Caught &Given) {
  return reinterpret_cast<long>(captureInMode(Given));
}

static long openTemporary(const Caught &Given) {
  return reinterpret_cast<long>(captureStream(Given.Name, "w+", Given));
}

static long openPipeline(const Caught &Given) {
  return reinterpret_cast<long>(
      captureStream(Given.Name, Given.pointer<char>(1), [&] {
        const long Stream = Given();
        // This table is not exported, but its address follows each FILE.
        if (Stream)
          redirectTable<Pipeline>(
              *reinterpret_cast<void ***>(Stream + sizeof(FILE)));
        return Stream;
      }));
}

constexpr Handled StreamOpeners[] = {
    {Names("fopen", "fopen64"), openFile<false>},
    {Names("freopen", "freopen64"), openFile<true>},
    {"fdopen", adoptFile},
    {Names("tmpfile", "tmpfile64"), openTemporary},
    {"popen", openPipeline},
};

void hookStreamFiles() {
  const OwnCalls Own;
  redirectTable<NarrowFile>(
      static_cast<void **>(dlsym(RTLD_DEFAULT, "_IO_file_jumps")));
  redirectTable<WideFile>(
      static_cast<void **>(dlsym(RTLD_DEFAULT, "_IO_wfile_jumps")));
  hookTable<StreamOpeners>();
}

} // namespace tmdb::record
