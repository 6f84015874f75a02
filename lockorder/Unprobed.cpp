// Follows the calls of the C library that release or move memory, and has
// Operations.cpp follow those that lock or wait.
#include "lockorder/Unprobed.h"

#include "lockorder/Locks.h"
#include "lockorder/Operations.h"
#include "support/Interpose.h"
#include "tools/common/Hooks.h"

#include <sys/mman.h>

namespace tmdb::lockorder {
namespace {

void *hookRemap(void *Old, size_t OldSize, size_t NewSize, int Flags,
                void *Place) {
  const uint64_t Latest = latestLockNumber();
  void *New = callNext<hookRemap>(Old, OldSize, NewSize, Flags, Place);
  const auto InPages = [](size_t Size) {
    return (Size + actualPageSize() - 1) & -actualPageSize();
  };
  if (New != MAP_FAILED && isWatching())
    moveLocks(addressOf(Old), InPages(OldSize), addressOf(New),
              InPages(NewSize), Latest);
  return New;
}

void *hookRealloc(void *Old, size_t NewSize) {
  const uint64_t Latest = latestLockNumber();
  const size_t OldSize = isWatching() ? sizeOfBlock(Old) : 0;
  const uintptr_t From = addressOf(Old);
  void *New = callNext<hookRealloc>(Old, NewSize);
  if (OldSize && (New || !NewSize))
    moveLocks(From, OldSize, addressOf(New), NewSize, Latest);
  return New;
}

int hookUnmap(void *Begin, size_t Size) {
  if (isWatching())
    forgetLocks(addressOf(Begin), Size);
  return callNext<hookUnmap>(Begin, Size);
}

} // namespace

void watchUnprobedCode(Tool Self) {
  listenToCalls(Self);
  Self.on(hooks::BeforeFree, __tmdb_lock_forget_block);
  hooks::interceptFree();
  interpose({hook<hookUnmap>("munmap"), hook<hookRemap>("mremap"),
             hook<hookRealloc>("realloc")});
}

} // namespace tmdb::lockorder
