// Takes pictures of the running program, and prints their views.
#include "lockorder/Printing.h"

#include "lockorder/Locks.h"
#include "lockorder/Options.h"
#include "lockorder/State.h"
#include "lockorder/views/Views.h"
#include "support/Report.h"
#include "support/System.h"
#include "tmdb/locks.h"
#include "tools/common/Neighbours.h"
#include "tools/common/Stacks.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

using namespace tmdb;
using views::Captured;
using views::Index;
using views::Picture;
using views::Sink;

using View = void (*)(const Picture &, Sink);

/// The caller has a GraphGuard, so the checker's records stay mapped.
static Captured captureGuarded(Picture &Taken, bool WithThreads) {
  const auto ReadRecord = [](void *To, uint64_t From, size_t Size) {
    memcpy(To, reinterpret_cast<const void *>(From), Size);
    // The fence keeps a second look at a thread's record after the first.
    threadFence(Acquire);
    return true;
  };
  const auto ReadOther = [](void *To, uint64_t From, size_t Size) {
    return kernel::readSafely(To, From, Size);
  };
  return views::capture({reinterpret_cast<uintptr_t>(&__tmdb_locks), ReadRecord,
                         ReadOther, WithThreads},
                        Taken);
}

static Captured captureNow(Picture &Taken) {
  if (!lockorder::isEnabled())
    return Captured::NoProbes;
  const lockorder::GraphGuard Guard;
  lockorder::forgetReplacedLocks();
  return captureGuarded(Taken, /*WithThreads=*/true);
}

static Index callingThread(const Picture &Taken) {
  return Taken.threadWithHandle(pthread_self());
}

static void addOwnStack(Picture &Taken, const void *ReturnAddress) {
  const Index Caller = callingThread(Taken);
  if (Caller == views::None)
    return;
  const Index Begin = Taken.Frames.size();
  unwindFrom(reinterpret_cast<uintptr_t>(ReturnAddress),
             [&](uintptr_t Address) { Taken.Frames.push(Address); });
  Taken.Threads[Caller].Frames = {Begin, Taken.Frames.size()};
}

static void printThreads(const Picture &Taken, Sink Write) {
  views::printThreads(
      Taken, Write,
      [](uint64_t Address, FunctionRef<void(const views::CodePlace &)> Visit) {
        symbolize(Address, [&](const Frame &Each) {
          Visit({Each.Function, Each.File, Each.Line, Each.Module,
                 Each.ModuleOffset});
        });
      },
      /*OnlyInvolved=*/false, lockorder::options::FullStacks);
}

static void printLog(const Picture &Taken, Sink Write) {
  views::printLog(Taken, Write);
}

/// Prints after the guard has gone: another thread may hold the stream's lock
/// while it waits for the checker.
static void printTo(FILE *Out, FunctionRef<void(Picture &, Sink)> Print) {
  const ErrnoGuard Guard;
  Picture Taken;
  if (const Captured Result = captureNow(Taken); Result != Captured::Done) {
    fprintf(Out, "tmdb: %s\n", views::explain(Result));
    return;
  }
  // The symbolizer has a lock of its own, so the stream is not written under
  // it.
  views::Array<char> Text;
  Print(Taken, [&](std::string_view Part) {
    for (const char Each : Part)
      Text.push(Each);
  });
  if (!Text.empty())
    fwrite(Text.begin(), 1, Text.size(), Out);
}

static void printTo(FILE *Out, View Print) {
  printTo(Out, FunctionRef<void(Picture &, Sink)>(
                   [&](Picture &Taken, Sink Write) { Print(Taken, Write); }));
}

void tmdb_locks_print_lock(FILE *Out, const volatile void *Lock) {
  printTo(Out, [&](Picture &Taken, Sink Write) {
    const auto Address = reinterpret_cast<uintptr_t>(Lock);
    for (Index At = 0; Address && At != Taken.Locks.size(); ++At)
      if (Taken.Locks[At].Address == Address)
        return views::printLock(Taken, Write, At);
    views::Output(Taken, Write)
        << "tmdb: no lock at " << views::Hex{Address} << " has been used\n";
  });
}

void tmdb_locks_print_thread(FILE *Out, uint32_t Thread) {
  printTo(Out, [&](Picture &Taken, Sink Write) {
    const Index Caller = callingThread(Taken);
    for (Index At = 0; At != Taken.Threads.size(); ++At)
      if (Thread ? Taken.Threads[At].Number == Thread : At == Caller)
        return views::printThread(Taken, Write, At);
    views::Output Message(Taken, Write);
    if (Thread)
      Message << "tmdb: no live thread " << Thread << " has used a lock\n";
    else
      Message << "tmdb: the calling thread has used no lock\n";
  });
}

void tmdb_locks_print_threads(FILE *Out) {
  const void *ReturnAddress = __builtin_return_address(0);
  printTo(Out, [&](Picture &Taken, Sink Write) {
    addOwnStack(Taken, ReturnAddress);
    printThreads(Taken, Write);
  });
}

void tmdb_locks_print_hierarchy(FILE *Out) {
  printTo(Out, &views::printHierarchy);
}

void tmdb_locks_print_order(FILE *Out) { printTo(Out, &views::printOrder); }

void tmdb_locks_print_log(FILE *Out) { printTo(Out, &printLog); }

void tmdb_locks_print_graph(FILE *Out) { printTo(Out, &views::printGraph); }

namespace tmdb::lockorder {

static View viewNamed(std::string_view Name) {
  return Name == "threads"     ? printThreads
         : Name == "hierarchy" ? views::printHierarchy
         : Name == "order"     ? views::printOrder
         : Name == "log"       ? printLog
                               : nullptr;
}

static void forEachChosenView(FunctionRef<void(View)> Visit) {
  for (const char *Next = options::Print; *Next;) {
    const size_t Length = strcspn(Next, "+");
    const View Chosen = viewNamed({Next, Length});
    if (!Chosen)
      usageError("TMDB_OPTIONS: lock_print has no view '%.*s'; join threads, "
                 "hierarchy, order or log with '+'",
                 static_cast<int>(Length), Next);
    Visit(Chosen);
    Next += Length + (Next[Length] == '+');
  }
}

void checkPrintOptions() {
  forEachChosenView([](View) {});
}

void printHierarchyAround(Writer &Out, std::span<const uint64_t> Locks) {
  Picture Taken;
  if (captureGuarded(Taken, /*WithThreads=*/false) == Captured::Done)
    views::printHierarchyAround(
        Taken, [&](std::string_view Text) { Out.write(Text); }, Locks);
}

/// Returns 0 or an errno.
static int writeView(View Print, const Picture &Taken, const char *Path) {
  const int File = open(Path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (File < 0)
    return errno;
  Writer Out(File);
  Print(Taken, [&](std::string_view Text) { Out.write(Text); });
  const int Error = Out.flush();
  return close(File) != 0 && Error == 0 ? errno : Error;
}

static void printPictureAsJson(const Picture &Taken, Sink Write) {
  views::printJson(Taken, Write, [](uint64_t, auto) {});
}

void printAtExit() {
  static bool HasPrinted;
  // Relaxed: it guards nothing but itself.
  if ((!*options::Print && !*options::Graph && !*ProfileFolder) ||
      atomically(HasPrinted).exchange(true, Relaxed))
    return;
  const OwnCalls Unrecorded;
  Picture Taken;
  if (const Captured Result = captureNow(Taken); Result != Captured::Done) {
    printLine("tmdb: %s", views::explain(Result));
    return;
  }
  forEachChosenView([&](View Print) {
    Writer Out(STDERR_FILENO);
    Print(Taken, [&](std::string_view Text) { Out.write(Text); });
  });
  if (*ProfileFolder) {
    char Path[PATH_MAX];
    snprintf(Path, sizeof(Path), "%s/%d.locks", ProfileFolder, getpid());
    writeView(printPictureAsJson, Taken, Path);
  }
  if (*options::Graph)
    if (const int Error = writeView(views::printGraph, Taken, options::Graph))
      printLine("tmdb: cannot write the lock graph to '%s': %s", options::Graph,
                strerror(Error));
}

} // namespace tmdb::lockorder
