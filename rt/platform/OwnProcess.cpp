// Reads the files of proc(5), and makes system calls that change nothing.
#include "platform/OwnProcess.h"

#include "platform/Cleanups.h"
#include "platform/SignalAction.h"
#include "platform/SystemCalls.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

namespace tmdb::kernel {

static long readAt(const char *Path, uint64_t Offset, void *To, size_t Size) {
  const long File = sys::open(Path, O_RDONLY | O_CLOEXEC);
  if (File < 0)
    return File;
  const long Read = systemCall(SYS_pread64, File, To, Size, Offset);
  sys::close(File);
  return Read;
}

Sleep sleepOfThread(int Id) {
  char Path[64], Text[256] = {};
  snprintf(Path, sizeof(Path), "/proc/self/task/%d/syscall", Id);
  if (readAt(Path, 0, Text, sizeof(Text) - 1) <= 0)
    return {};
  // The file holds "running", or -1 during a page fault, or a system call's
  // number and arguments.
  if (*Text == 'r' || *Text == '-')
    return {Sleep::Awake};
  enum { Call, Word, Operation, Value, Timeout, Count };
  uint64_t Fields[Count];
  char *Next = Text;
  for (uint64_t &Each : Fields)
    Each = strtoull(Next, &Next, 0);
  if (Fields[Call] != SYS_futex)
    return {.Where = Sleep::InOtherCall,
            .Caller = strtoull(strrchr(Text, ' '), nullptr, 0)};
  // A thread that a debugger has stopped misses its wake-up until it goes on.
  if (viewOfThread(Id).State != 'S')
    return {Sleep::Awake};
  return {Sleep::OnFutex, Fields[Word], Fields[Timeout] != 0};
}

bool hasThread(int Id) { return !sys::tgkill(sys::getpid(), Id, 0); }

const char *linkToProgram() {
  // qemu-user redirects only this one, which fails once the first thread exits.
  static constexpr char Usual[] = "/proc/self/exe";
  char One[256] = {}, Other[256] = {};
  sys::readlink(OwnExecutable, Other, sizeof(Other));
  return sys::readlink(Usual, One, sizeof(One)) > 0 &&
                 memcmp(One, Other, sizeof(One)) != 0
             ? Usual
             : OwnExecutable;
}

bool isCancellationPending() {
  return (ownCleanups().flags() & (CancelDisabled | CancelRequested)) ==
         CancelRequested;
}

bool hasValue(uintptr_t Word, uint32_t Value) {
  // This futex operation compares the word first. It is then asked to wake and
  // move no waiters, so it has no effect.
  return !systemCall(SYS_futex, Word, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, Word,
                     Value);
}

bool isMapped(uintptr_t Address) {
  return systemCall(SYS_msync, Address & -actualPageSize(), 1, MS_ASYNC) !=
         -ENOMEM;
}

bool isPrivateMemory(uintptr_t Address) {
  constexpr uint64_t FileOrShared = 1ULL << 61, SwappedOrPresent = 3ULL << 62;
  uint64_t Entry = 0;
  // The read brings the page in.
  char Byte;
  return readSafely(&Byte, Address, 1) &&
         readAt("/proc/thread-self/pagemap",
                Address / actualPageSize() * sizeof(Entry), &Entry,
                sizeof(Entry)) > 0 &&
         (Entry & SwappedOrPresent) && !(Entry & FileOrShared);
}

bool hasHandler(int Signal) {
  SignalAction Action;
  return !Action.fetch(Signal) && Action.hasHandler();
}

} // namespace tmdb::kernel
