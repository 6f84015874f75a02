// Hands out spans, and gives a replay those of the recording.
#include "tools/record/HeapSpans.h"

#include "platform/SystemCalls.h"
#include "support/Mutex.h"
#include "tools/record/Calls.h"

#include <sys/mman.h>

namespace tmdb::record {

static bool mapAt(uintptr_t Address, size_t Size) {
  return sys::mmap(Address, Size, PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE |
                       MAP_FIXED_NOREPLACE,
                   -1, 0) == static_cast<long>(Address);
}

static size_t roundUp(size_t Size, size_t Step) {
  return (Size + Step - 1) / Step * Step;
}

static size_t spanSize(unsigned Class) {
  return roundUp(sizeOfClass(Class), SpanUnit);
}

namespace {

/// A range of addresses for spans. It is mapped only as far as it is used, so
/// that writing a core file stays quick.
class Region {
public:
  constexpr explicit Region(uintptr_t Begin) : Begin(Begin) {}

  char *takeNext(unsigned Class) {
    const MutexGuard Guard(Lock);
    const size_t Size = spanSize(Class);
    const size_t Offset = roundUp(Used, Size & -Size);
    char *Span = claim(Offset, Class);
    if (Span)
      Used = Offset + Size;
    return Span;
  }

  char *takeAt(size_t Offset, unsigned Class) {
    const MutexGuard Guard(Lock);
    return claim(Offset, Class);
  }

private:
  static constexpr size_t Growth = 16 << 20;

  char *claim(size_t Offset, unsigned Class) {
    if (Offset > RegionSize - spanSize(Class))
      return nullptr;
    const size_t Needed = roundUp(Offset + spanSize(Class), Growth);
    if (Needed > Mapped && !mapAt(Begin + Mapped, Needed - Mapped))
      return nullptr;
    Mapped = std::max(Mapped, Needed);
    char *Span = reinterpret_cast<char *>(Begin + Offset);
    classOf(Span) = Class;
    return Span;
  }

  const uintptr_t Begin;
  Mutex Lock;
  size_t Used = 0, Mapped = 0;
};

constinit Region Recorded(HeapBegin), Unrecorded(HeapBegin + RegionSize);

} // namespace

bool prepareSpans() { return mapAt(ClassMap, ClassMapSize); }

// The event's fields are the class, and the span's offset in units plus one, or
// 0 if there was no memory.
char *takeSpan(unsigned Class) {
  if (mode() == Mode::Recording) {
    char *Span = Recorded.takeNext(Class);
    const uintptr_t Offset = reinterpret_cast<uintptr_t>(Span) - HeapBegin;
    write(Kind::Heap, {FreshSpan, Class, Span ? Offset / SpanUnit + 1 : 0});
    return Span;
  }
  const Event *Next = peekAtHeap(FreshSpan);
  if (!Next || Next->Fields[1] != Class)
    return Unrecorded.takeNext(Class);
  const uint64_t Unit = await(Kind::Heap, FreshSpan, "malloc").Fields[2];
  finish();
  return Unit ? Recorded.takeAt((Unit - 1) * SpanUnit, Class) : nullptr;
}

void discardPages(void *Block, size_t Size) {
  // The kernel refuses for locked pages.
  if (sys::madvise(Block, Size, MADV_DONTNEED))
    __builtin_memset(Block, 0, Size);
}

} // namespace tmdb::record
