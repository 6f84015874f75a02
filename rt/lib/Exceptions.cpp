// An exception that leaves a block.
#include "support/Report.h"
#include "tmdb/abi/EntryPoints.h"

// Weak, since a C program can unwind too, as in pthread_exit.
extern "C" {
[[gnu::weak, gnu::visibility("default")]] void *__cxa_begin_catch(void *);
[[gnu::weak, gnu::visibility("default")]] void
terminateProgram() __asm__("_ZSt9terminatev");
}

using namespace tmdb;

void __tmdb_commit_unwinding(const abi::Block *Block, void *Exception) {
  __tmdb_commit();
  if (!(Block->Flags & abi::BlockNoexcept))
    return;
  if (__cxa_begin_catch && terminateProgram) {
    // The terminate handler can then name the exception.
    __cxa_begin_catch(Exception);
    terminateProgram();
  }
  fatal("an exception left the noexcept block at %s:%u", Block->File.get(),
        Block->Line);
}
