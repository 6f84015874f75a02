// Follows the calls of the C library that release memory, and has
// Operations.cpp follow those that lock or wait.
#include "lockorder/Unprobed.h"

#include "lockorder/Locks.h"
#include "lockorder/Operations.h"
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/common/Hooks.h"

namespace tmdb::lockorder {
namespace {

int hookClose(void *Library) {
  store(native::SeesAllUnmapping, false);
  return callNext<hookClose>(Library);
}

int hookUnmap(void *Begin, size_t Size) {
  if (isWatching())
    forgetLocks(std::bit_cast<uintptr_t>(Begin), Size);
  return callNext<hookUnmap>(Begin, Size);
}

} // namespace

void watchUnprobedCode(Tool Self) {
  listenToCalls(Self);
  Self.on(hooks::BeforeFree, __tmdb_lock_forget_block);
  interpose({hook<hookClose>("dlclose"), hook<hookUnmap>("munmap")});
  // An allocator or sanitizer in the executable is called without any hook.
  store(native::SeesAllUnmapping,
        hooks::interceptFree() &&
            areDefinedTogether("free", "gnu_get_libc_version"));
}

} // namespace tmdb::lockorder
