// The unwinder is too slow to run for each access. So it runs only when a stack
// has an unknown return address, and the size of each frame that it finds is
// remembered. Other stacks are walked by adding up those sizes.
#include "tools/tsan/CallStacks.h"

#include "tools/tsan/Interface.h"

#include <bit>
#include <dlfcn.h>
#include <unwind.h>

namespace tmdb::tsan {

static constexpr size_t MostCalls = 64;
/// The size of a frame that only the unwinder can step over: one that varies,
/// as with a variable-length array, or whose top word is not its return
/// address.
static constexpr uintptr_t VaryingSize = UINTPTR_MAX;

/// The addresses of the runtime's shared library. The range is empty if the
/// runtime is linked into the program.
static constinit uintptr_t RuntimeBegin = 0, RuntimeSize = 0;

static uintptr_t returnAddressBelow(uintptr_t StackPointer) {
  return returnAddressIn(std::bit_cast<const uintptr_t *>(StackPointer)[-1]);
}

void CallStacks::prepare() {
  dl_find_object Runtime, Sanitizer;
  if (!_dl_find_object(&RuntimeBegin, &Runtime) &&
      !_dl_find_object(reinterpret_cast<void *>(__tsan_func_entry),
                       &Sanitizer) &&
      Runtime.dlfo_link_map != Sanitizer.dlfo_link_map) {
    RuntimeBegin = std::bit_cast<uintptr_t>(Runtime.dlfo_map_start);
    RuntimeSize = std::bit_cast<uintptr_t>(Runtime.dlfo_map_end) - RuntimeBegin;
  }
  // Use the unwinder once now. Its first use goes through pthread_once, and
  // TSan would take that as synchronization between that thread and all others.
  const OwnCalls Unseen;
  _Unwind_Backtrace([](_Unwind_Context *, void *) { return _URC_END_OF_STACK; },
                    nullptr);
}

bool CallStacks::hasAllCalls(uintptr_t Top) const {
  return Calls.size() == MostCalls || Calls.back().StackPointer >= Top;
}

bool CallStacks::tryToWalk(Call Innermost, uintptr_t Top) {
  Calls.clear();
  Calls.push(Innermost);
  while (!hasAllCalls(Top)) {
    const Call Last = Calls.back();
    const uintptr_t *Size = FrameSizes.find(scramble(Last.ReturnAddress));
    if (!Size || *Size > Top - Last.StackPointer)
      return false;
    const uintptr_t Above = Last.StackPointer + *Size;
    Calls.push({returnAddressBelow(Above), Above});
  }
  return true;
}

void CallStacks::unwind(Call Innermost, uintptr_t Top) {
  Calls.clear();
  Calls.push(Innermost);
  auto Step = [&](Call Next) {
    const Call Last = Calls.back();
    if (Next.StackPointer <= Last.StackPointer || !Next.ReturnAddress)
      return _URC_NO_REASON;
    const uintptr_t Size = Next.StackPointer - Last.StackPointer;
    uintptr_t &Known = FrameSizes[scramble(Last.ReturnAddress)];
    Known = (!Known || Known == Size) &&
                    returnAddressBelow(Next.StackPointer) == Next.ReturnAddress
                ? Size
                : VaryingSize;
    Calls.push(Next);
    return hasAllCalls(Top) ? _URC_END_OF_STACK : _URC_NO_REASON;
  };
  const OwnCalls Unseen;
  _Unwind_Backtrace(
      [](_Unwind_Context *Frame, void *Given) {
        return (*static_cast<decltype(Step) *>(Given))(
            {_Unwind_GetIP(Frame), _Unwind_GetCFA(Frame)});
      },
      &Step);
}

[[gnu::noinline]] CallStacks::Id CallStacks::capture(uintptr_t Top) {
  const Call Innermost = {std::bit_cast<uintptr_t>(__builtin_return_address(0)),
                          std::bit_cast<uintptr_t>(__builtin_dwarf_cfa())};
  if (!tryToWalk(Innermost, Top))
    unwind(Innermost, Top);

  // Leave out the runtime's frames, so that a report begins with the program's
  // own line. If there are no others, keep the outermost.
  const auto Start = static_cast<Id>(Stored.size());
  uint64_t Hash = 0;
  Stored.push(0);
  for (const Call &Each : Calls)
    if (Each.ReturnAddress - RuntimeBegin >= RuntimeSize ||
        (&Each == &Calls.back() && !Stored[Start])) {
      Stored.push(Each.ReturnAddress);
      ++Stored[Start];
      Hash = extendHash(Hash, Each.ReturnAddress);
    }
  if (const Id *Known = Ids.find(Hash)) {
    Stored.truncate(Start);
    return *Known;
  }
  return Ids[Hash] = Start;
}

} // namespace tmdb::tsan
