// Takes a snapshot: the threads' stacks, and enough memory for the command to
// name an address by the pointers that lead to it. Only the command knows the
// program's types, so here any word may be a pointer.
#include "platform/SystemCalls.h"
#include "support/Sanitizers.h"
#include "support/System.h"
#include "tools/schedule/Evidence.h"

#include <dlfcn.h>
#include <link.h>
#include <stdlib.h>
#include <unwind.h>

namespace tmdb::schedule {

static constexpr size_t PageBytes = sizeof(area::MemoryPage::Bytes);

static _Unwind_Reason_Code addFrame(_Unwind_Context *Context, void *Given) {
  auto &Stack = *static_cast<area::CallStack *>(Given);
  int IsInterrupted = 0;
  const uintptr_t Next = _Unwind_GetIPInfo(Context, &IsInterrupted);
  if (!Next || Stack.Depth == Stack.MostFrames)
    return _URC_END_OF_STACK;
  area::CallFrame &Frame = Stack.Frames[Stack.Depth++];
  Frame.Code = Next - !IsInterrupted;
  Frame.StackPointer = _Unwind_GetCFA(Context);
  for (size_t I = 0; I != std::size(area::KeptRegisters); ++I)
    Frame.Registers[I] = _Unwind_GetGR(Context, area::KeptRegisters[I]);
  return _URC_NO_REASON;
}

void captureStack(uint32_t Thread, area::CallStack &Into) {
  const OwnCalls Unseen;
  Into.Thread = Thread;
  Into.Depth = 0;
  callHidden([&] { _Unwind_Backtrace(addFrame, &Into); });
}

static void listFiles() {
  auto &Files = evidence().Files;
  dl_find_object Own;
  if (_dl_find_object(&Run, &Own))
    return;
  const link_map *Each = Own.dlfo_link_map;
  while (Each->l_prev)
    Each = Each->l_prev;
  for (Files.clear(); Each && Files.Size != Files.Capacity;
       Each = Each->l_next) {
    area::MappedFile &File = Files.Entries[Files.Size];
    File.Bias = Each->l_addr;
    if (realpath(*Each->l_name ? Each->l_name : kernel::OwnExecutable,
                 File.Path))
      ++Files.Size;
  }
}

namespace {
class PageCopier : NonCopyable {
public:
  ~PageCopier() { Tried.release(); }

  /// Copies at most Most pages of the range, and skips those that are all
  /// zeros.
  void copy(uintptr_t Begin, uintptr_t End, size_t Most);
  void copyGlobals();
  /// Copies the pages that the copied ones point to. It goes breadth first, so
  /// that memory near a variable is kept if the room runs out.
  void followPointers();

private:
  decltype(Evidence::Pages) &Pages = evidence().Pages;
  const size_t First = Pages.Size;
  const size_t Limit =
      std::min(First + area::Snapshot::MostPages, Pages.Capacity);
  HashTable<> Tried = {};
};
} // namespace

void PageCopier::copy(uintptr_t Begin, uintptr_t End, size_t Most) {
  constexpr size_t MostTried = 4096;
  const size_t Stop = std::min(Limit, Pages.Size + Most);
  End = std::min(End, Begin + MostTried * PageBytes);
  for (uintptr_t At = Begin / PageBytes * PageBytes;
       At < End && Pages.Size < Stop; At += PageBytes) {
    area::MemoryPage &Page = Pages.Entries[Pages.Size];
    Page.Address = At;
    if (Tried.insert(scramble(At)) &&
        kernel::readSafely(Page.Bytes, At, PageBytes) &&
        std::ranges::any_of(Page.Bytes, std::identity()))
      ++Pages.Size;
  }
}

void PageCopier::copyGlobals() {
  constexpr size_t MostInSegment = 48;
  for (abi::Module *Each = Modules; Each; Each = Each->Next) {
    dl_find_object Found;
    if (_dl_find_object(Each, &Found))
      continue;
    const auto *Header = static_cast<const Elf64_Ehdr *>(Found.dlfo_map_start);
    for (const Elf64_Phdr &Segment :
         std::span(std::bit_cast<const Elf64_Phdr *>(addressOf(Header) +
                                                     Header->e_phoff),
                   Header->e_phnum)) {
      const uintptr_t Begin = Found.dlfo_link_map->l_addr + Segment.p_vaddr;
      if (Segment.p_type == PT_LOAD && (Segment.p_flags & PF_W))
        copy(Begin, Begin + Segment.p_memsz, MostInSegment);
    }
  }
}

void PageCopier::followPointers() {
  constexpr uintptr_t UsualObject = 256, Lowest = 1 << 16,
                      Highest = uintptr_t{1} << 47;
  for (size_t Next = First; Next != Pages.Size && Pages.Size < Limit; ++Next)
    for (size_t At = 0; At != PageBytes; At += sizeof(uintptr_t)) {
      uintptr_t Word;
      __builtin_memcpy(&Word, Pages.Entries[Next].Bytes + At, sizeof(Word));
      dl_find_object InFile;
      if (Word >= Lowest && Word < Highest &&
          Word - addressOf(Run.Area) >= sizeof(area::Area) &&
          _dl_find_object(std::bit_cast<void *>(Word), &InFile))
        copy(Word, Word + UsualObject, 2);
    }
}

static void addStack(const ScheduledThread &Who) {
  Evidence &All = evidence();
  if (All.Stacks.Size == All.Stacks.Capacity ||
      Who.Is == ScheduledThread::Ended)
    return;
  if (Who.KernelId == kernel::threadId())
    captureStack(Who.number(), All.Stacks.Entries[All.Stacks.Size++]);
  else if (Who.number() <= All.Parked.Size &&
           All.Parked.Entries[Who.number() - 1].Stack.Depth)
    All.Stacks.add(All.Parked.Entries[Who.number() - 1].Stack);
}

static void copyMemory(std::span<const area::CallStack> Stacks) {
  constexpr size_t MostInStack = 16;
  PageCopier Copier;
  for (const area::CallStack &Each : Stacks)
    if (Each.Depth)
      Copier.copy(Each.Frames[0].StackPointer,
                  Each.Frames[Each.Depth - 1].StackPointer, MostInStack);
  Copier.copyGlobals();
  Copier.followPointers();
}

void takeSnapshot(uint64_t Number) {
  const OwnCalls Unseen;
  callHidden([&] {
    Evidence &All = evidence();
    const uint32_t FirstStack = All.Stacks.Size, FirstPage = All.Pages.Size;
    listFiles();
    for (const ScheduledThread *Each : Run.Live)
      addStack(*Each);
    copyMemory({All.Stacks.begin() + FirstStack, All.Stacks.end()});
    All.Snapshots.add(
        {Number, FirstStack, All.Stacks.Size, FirstPage, All.Pages.Size});
  });
}

} // namespace tmdb::schedule
