// The resources of <memory_resource>. new_delete_resource is treated like the
// operators new and delete. monotonic_buffer_resource, here called an arena, is
// written again with barriers, over each library's layout. Its state is shared
// memory, and so may be the buffers that it gets from its upstream resource.
#include "lib/cxx/AllocationDetail.h"
#include "lib/cxx/Strings.h"
#include "lib/cxx/VirtualFunctions.h"

#include <bit>

using namespace tmdb;

namespace {

/// The slots of memory_resource's virtual functions.
enum { Destroy, Delete, Allocate, Deallocate, IsEqual };

using Finder = const Polymorphic *(*)();

struct LibstdcxxArena : Polymorphic {
  /// Lies at the end of each buffer that came from upstream.
  struct Footer {
    /// The buffer's size is a multiple of Unit, so the low bits of
    /// SizeAndAlignment are free to hold the logarithm of its alignment.
    static constexpr size_t Unit = 64;

    size_t SizeAndAlignment;
    Footer *Next;
  };

  char *Free;
  size_t Available;
  size_t NextSize;
  const Polymorphic *Upstream;
  char *FirstBuffer;
  size_t FirstSize;
  Footer *Newest;
};

/// It fills a buffer from the end downwards.
struct LibcxxArena : Polymorphic {
  struct Buffer {
    char *Start;
    char *Used;
  };
  struct Footer {
    Footer *Next;
    Buffer Space;
    size_t Alignment;
  };

  Buffer First;
  /// If there is no first buffer, this field holds the size to start with
  /// instead.
  char *FirstEnd;
  Footer *Newest;
  const Polymorphic *Upstream;
};

} // namespace

template <Finder Heap>
static constexpr Resource FromHeap = {
    [](void *Object, Word Detail) {
      reinterpret_cast<void (*)(const Polymorphic *, void *, size_t, size_t)>(
          Heap()->VirtualTable[Deallocate])(Heap(), Object, sizeIn(Detail),
                                            alignmentIn(Detail));
    },
    [](void *, Word Detail) { return sizeIn(Detail); },
    /*HasSizeInDetail=*/true};

template <Finder Heap>
static void *allocateFromHeap(const Polymorphic *Self, size_t Size,
                              size_t Alignment) {
  void *Object = reinterpret_cast<decltype(&allocateFromHeap<Heap>)>(
      Self->VirtualTable[Allocate])(Self, Size, Alignment);
  releaseOnUndo(FromHeap<Heap>, Object, detailOf(Size, Alignment), Size);
  return Object;
}

template <Finder Heap>
static void returnToHeap(const Polymorphic *, void *Object, size_t Size,
                         size_t Alignment) {
  releaseWhenSafe(FromHeap<Heap>, Object, detailOf(Size, Alignment));
}

/// Room for Size bytes and a footer, rounded up to a multiple of Unit. If that
/// would overflow, the result is so large that the upstream resource must
/// refuse it.
template <typename Footer> static size_t withFooter(size_t Size, size_t Unit) {
  constexpr size_t Most = PTRDIFF_MAX;
  return (std::min(Size, Most) + sizeof(Footer) + Unit - 1) & -Unit;
}

static void addBuffer(LibstdcxxArena *Arena, size_t Size, size_t Alignment) {
  using Footer = LibstdcxxArena::Footer;
  const size_t Planned = readShared(Arena->NextSize);
  Size = withFooter<Footer>(std::max(Size, Planned), Footer::Unit);
  Alignment = std::max(Alignment, alignof(max_align_t));
  char *Start =
      callVirtual<char *>(reasons::MemoryResource, readShared(Arena->Upstream),
                          Allocate, Size, Alignment);
  Footer *Last = reinterpret_cast<Footer *>(Start + Size) - 1;
  writeShared(*Last,
              {Size | std::countr_zero(Alignment), readShared(Arena->Newest)});
  writeShared(Arena->Newest, Last);
  writeShared(Arena->Free, Start);
  writeShared(Arena->Available, Size - sizeof(Footer));
  writeShared(Arena->NextSize, Planned + (Planned + 1) / 2);
}

static void *allocateFrom(LibstdcxxArena *Arena, size_t Size,
                          size_t Alignment) {
  // No two allocations may have the same address.
  Size = std::max<size_t>(Size, 1);
  size_t Padding = -addressOf(readShared(Arena->Free)) & (Alignment - 1);
  if (const size_t Available = readShared(Arena->Available);
      Size > Available || Padding > Available - Size) {
    addBuffer(Arena, Size, Alignment);
    Padding = 0;
  }
  char *Object = readShared(Arena->Free) + Padding;
  writeShared(Arena->Free, Object + Size);
  writeShared(Arena->Available, readShared(Arena->Available) - Padding - Size);
  return Object;
}

static void releaseBuffers(LibstdcxxArena *Arena) {
  using Footer = LibstdcxxArena::Footer;
  while (Footer *Last = readShared(Arena->Newest)) {
    const auto [Both, Next] = readShared(*Last);
    const size_t Size = Both & -Footer::Unit;
    writeShared(Arena->Newest, Next);
    callVirtual<void>(reasons::MemoryResource, readShared(Arena->Upstream),
                      Deallocate, reinterpret_cast<char *>(Last + 1) - Size,
                      Size, size_t{1} << (Both - Size));
  }
}

/// Null if it does not fit.
static void *takeFrom(LibcxxArena::Buffer &Space, size_t Size,
                      size_t Alignment) {
  const auto [Start, Used] = readShared(Space);
  if (!Used || Size > static_cast<size_t>(Used - Start))
    return nullptr;
  const size_t Padding = (addressOf(Used) - Size) & (Alignment - 1);
  if (Padding > Used - Start - Size)
    return nullptr;
  writeShared(Space.Used, Used - Size - Padding);
  return Used - Size - Padding;
}

static void *allocateFrom(LibcxxArena *Arena, size_t Size, size_t Alignment) {
  using Footer = LibcxxArena::Footer;
  if (void *Object = takeFrom(Arena->First, Size, Alignment))
    return Object;
  Footer *Last = readShared(Arena->Newest);
  if (void *Object = Last ? takeFrom(Last->Space, Size, Alignment) : nullptr)
    return Object;

  const size_t Before =
      Last ? addressOf(Last) - addressOf(readShared(Last->Space.Start))
           : addressOf(readShared(Arena->FirstEnd)) -
                 addressOf(readShared(Arena->First.Start));
  const size_t Planned = Before > PTRDIFF_MAX ? Before : 2 * Before;
  const size_t Total =
      withFooter<Footer>(std::max(Size, Planned), alignof(Footer));
  const size_t Strictest = std::max(Alignment, alignof(Footer));
  char *Start =
      callVirtual<char *>(reasons::MemoryResource, readShared(Arena->Upstream),
                          Allocate, Total, Strictest);
  char *End = Start + Total - sizeof(Footer);
  auto *New = reinterpret_cast<Footer *>(End);
  writeShared(*New, {Last, {Start, End}, Strictest});
  writeShared(Arena->Newest, New);
  return takeFrom(New->Space, Size, Alignment);
}

static void releaseBuffers(LibcxxArena *Arena) {
  using Footer = LibcxxArena::Footer;
  while (Footer *Last = readShared(Arena->Newest)) {
    const auto [Next, Space, Alignment] = readShared(*Last);
    writeShared(Arena->Newest, Next);
    callVirtual<void>(reasons::MemoryResource, readShared(Arena->Upstream),
                      Deallocate, Space.Start,
                      addressOf(Last + 1) - addressOf(Space.Start), Alignment);
  }
}

TMDB_EXPORT void
__tmdb_lib__ZNSt3pmr25monotonic_buffer_resource13_M_new_bufferEmm(
    LibstdcxxArena *Arena, size_t Size, size_t Alignment) {
  addBuffer(Arena, Size, Alignment);
}

#define TMDB_RELEASES_BUFFERS(Name)                                            \
  TMDB_EXPORT void __tmdb_lib__ZNSt3pmr25monotonic_buffer_resource##Name(      \
      LibstdcxxArena *Arena) {                                                 \
    releaseBuffers(Arena);                                                     \
  }
TMDB_RELEASES_BUFFERS(18_M_release_buffersEv)
TMDB_RELEASES_BUFFERS(D1Ev)
TMDB_RELEASES_BUFFERS(D2Ev)

TMDB_EXPORT void *
__tmdb_lib__ZNSt3__13pmr25monotonic_buffer_resource11do_allocateEmm(
    LibcxxArena *Arena, size_t Size, size_t Alignment) {
  return allocateFrom(Arena, Size, Alignment);
}

template <Finder Heap, Finder Null, typename Arena>
static void addResources(CloneSink Add, void *const *ArenaSymbol) {
  const VirtualClones OfHeap(Add, Heap), OfNull(Add, Null),
      OfArena(Add, ArenaSymbol);
  OfHeap.set(Allocate, allocateFromHeap<Heap>);
  OfHeap.set(Deallocate, returnToHeap<Heap>);
  OfHeap.setPure(IsEqual);
  for (const size_t Slot : {Allocate, Deallocate, IsEqual})
    OfNull.setPure(Slot);
  OfArena.set<void(Arena *)>(Destroy, releaseBuffers);
  OfArena.set<void(Arena *)>(Delete, [](Arena *Object) {
    releaseBuffers(Object);
    __tmdb_lib__ZdlPv(Object);
  });
  OfArena.set<void *(Arena *, size_t, size_t)>(Allocate, allocateFrom);
  OfArena.setPure(Deallocate);
  OfArena.setPure(IsEqual);
}

TMDB_IF_PRESENT const Polymorphic *_ZNSt3pmr19new_delete_resourceEv();
TMDB_IF_PRESENT const Polymorphic *_ZNSt3pmr20null_memory_resourceEv();
TMDB_IF_PRESENT void *const _ZTVNSt3pmr25monotonic_buffer_resourceE[];
TMDB_IF_PRESENT const Polymorphic *_ZNSt3__13pmr19new_delete_resourceEv();
TMDB_IF_PRESENT const Polymorphic *_ZNSt3__13pmr20null_memory_resourceEv();
TMDB_IF_PRESENT void *const _ZTVNSt3__13pmr25monotonic_buffer_resourceE[];

void tmdb::findResourceClones(CloneSink Add) {
  addResources<_ZNSt3pmr19new_delete_resourceEv,
               _ZNSt3pmr20null_memory_resourceEv, LibstdcxxArena>(
      Add, _ZTVNSt3pmr25monotonic_buffer_resourceE);
  addResources<_ZNSt3__13pmr19new_delete_resourceEv,
               _ZNSt3__13pmr20null_memory_resourceEv, LibcxxArena>(
      Add, _ZTVNSt3__13pmr25monotonic_buffer_resourceE);
}
