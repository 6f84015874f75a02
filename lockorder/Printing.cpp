// Takes snapshots of the running program, and prints their views.
#include "lockorder/Printing.h"

#include "lockorder/Locks.h"
#include "lockorder/Options.h"
#include "lockorder/State.h"
#include "lockorder/views/Views.h"
#include "support/Report.h"
#include "support/System.h"
#include "tmdb/locks.h"
#include "tools/common/BetweenTools.h"
#include "tools/common/Stacks.h"

#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <unistd.h>

using namespace tmdb;
using views::Captured;
using views::Index;
using views::LockSnapshot;
using views::Sink;

using View = void (*)(const LockSnapshot &, Sink);

/// The caller has a GraphGuard, so the checker's records stay mapped.
static Captured captureGuarded(LockSnapshot &Snapshot, bool WithThreads) {
  const auto ReadRecord = [](void *To, uint64_t From, size_t Size) {
    memcpy(To, reinterpret_cast<const void *>(From), Size);
    // Acquire: the capture reads a thread's record twice to see whether it has
    // changed, and those reads must stay in order.
    threadFence(Acquire);
    return true;
  };
  const auto ReadOther = [](void *To, uint64_t From, size_t Size) {
    return kernel::readSafely(To, From, Size);
  };
  return views::capture({reinterpret_cast<uintptr_t>(&__tmdb_locks), ReadRecord,
                         ReadOther, WithThreads},
                        Snapshot);
}

static Captured captureNow(LockSnapshot &Snapshot) {
  if (!lockorder::isEnabled())
    return Captured::NoProbes;
  const lockorder::GraphGuard Guard;
  lockorder::forgetReplacedLocks();
  return captureGuarded(Snapshot, /*WithThreads=*/true);
}

static Index callingThread(const LockSnapshot &Snapshot) {
  return Snapshot.threadWithHandle(pthread_self());
}

static void addOwnStack(LockSnapshot &Snapshot, const void *ReturnAddress) {
  const Index Caller = callingThread(Snapshot);
  if (Caller == views::None)
    return;
  const Index Begin = Snapshot.Frames.size();
  unwindFrom(reinterpret_cast<uintptr_t>(ReturnAddress),
             [&](uintptr_t Address) { Snapshot.Frames.push(Address); });
  Snapshot.Threads[Caller].Frames = {Begin, Snapshot.Frames.size()};
}

static void printThreads(const LockSnapshot &Snapshot, Sink Write) {
  views::printThreads(
      Snapshot, Write,
      [](uint64_t Address, FunctionRef<void(const views::CodePlace &)> Visit) {
        symbolize(Address, [&](const Frame &Each) {
          Visit({Each.Function, Each.File, Each.Line, Each.Module,
                 Each.ModuleOffset});
        });
      },
      /*OnlyInvolved=*/false, lockorder::options::FullStacks);
}

static void printLog(const LockSnapshot &Snapshot, Sink Write) {
  views::printLog(Snapshot, Write);
}

/// Takes a snapshot, and prints it after releasing the GraphGuard. Another
/// thread may hold the stream's lock while it waits for that guard.
static void printTo(FILE *Out, FunctionRef<void(LockSnapshot &, Sink)> Print) {
  const ErrnoGuard Guard;
  LockSnapshot Snapshot;
  if (const Captured Result = captureNow(Snapshot); Result != Captured::Done) {
    fprintf(Out, "tmdb: %s\n", views::explain(Result));
    return;
  }
  // Collect the text first. The symbolizer calls back with its own mutex held,
  // and the stream's lock must not be taken under that.
  views::Array<char> Text;
  Print(Snapshot, [&](std::string_view Part) {
    for (const char Each : Part)
      Text.push(Each);
  });
  if (!Text.empty())
    fwrite(Text.begin(), 1, Text.size(), Out);
}

static void printTo(FILE *Out, View Print) {
  printTo(Out, FunctionRef<void(LockSnapshot &, Sink)>(
                   [&](LockSnapshot &Snapshot, Sink Write) {
                     Print(Snapshot, Write);
                   }));
}

void tmdb_locks_print_lock(FILE *Out, const volatile void *Lock) {
  printTo(Out, [&](LockSnapshot &Snapshot, Sink Write) {
    const auto Address = reinterpret_cast<uintptr_t>(Lock);
    for (Index At = 0; Address && At != Snapshot.Locks.size(); ++At)
      if (Snapshot.Locks[At].Address == Address)
        return views::printLock(Snapshot, Write, At);
    views::Output(Snapshot, Write)
        << "tmdb: no lock at " << views::Hex{Address} << " has been used\n";
  });
}

void tmdb_locks_print_thread(FILE *Out, uint32_t Thread) {
  printTo(Out, [&](LockSnapshot &Snapshot, Sink Write) {
    const Index Caller = callingThread(Snapshot);
    for (Index At = 0; At != Snapshot.Threads.size(); ++At)
      if (Thread ? Snapshot.Threads[At].Number == Thread : At == Caller)
        return views::printThread(Snapshot, Write, At);
    views::Output Message(Snapshot, Write);
    if (Thread)
      Message << "tmdb: no live thread " << Thread << " has used a lock\n";
    else
      Message << "tmdb: the calling thread has used no lock\n";
  });
}

void tmdb_locks_print_threads(FILE *Out) {
  const void *ReturnAddress = __builtin_return_address(0);
  printTo(Out, [&](LockSnapshot &Snapshot, Sink Write) {
    addOwnStack(Snapshot, ReturnAddress);
    printThreads(Snapshot, Write);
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
  LockSnapshot Snapshot;
  if (captureGuarded(Snapshot, /*WithThreads=*/false) == Captured::Done)
    views::printHierarchyAround(
        Snapshot, [&](std::string_view Text) { Out.write(Text); }, Locks);
}

/// Returns 0 or an errno.
static int writeView(View Print, const LockSnapshot &Snapshot,
                     const char *Path) {
  const int File = open(Path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (File < 0)
    return errno;
  Writer Out(File);
  Print(Snapshot, [&](std::string_view Text) { Out.write(Text); });
  const int Error = Out.flush();
  return close(File) != 0 && Error == 0 ? errno : Error;
}

static void printSnapshotAsJson(const LockSnapshot &Snapshot, Sink Write) {
  views::printJson(Snapshot, Write, [](uint64_t, auto) {});
}

void printAtExit() {
  static bool HasPrinted;
  // Relaxed: the flag only picks the one thread that prints.
  if ((!*options::Print && !*options::Graph && !*ProfileFolder) ||
      atomically(HasPrinted).exchange(true, Relaxed))
    return;
  const OwnCalls Unrecorded;
  LockSnapshot Snapshot;
  if (const Captured Result = captureNow(Snapshot); Result != Captured::Done) {
    printLine("tmdb: %s", views::explain(Result));
    return;
  }
  forEachChosenView([&](View Print) {
    Writer Out(STDERR_FILENO);
    Print(Snapshot, [&](std::string_view Text) { Out.write(Text); });
  });
  if (*ProfileFolder) {
    char Path[PATH_MAX];
    snprintf(Path, sizeof(Path), "%s/%d.locks", ProfileFolder, getpid());
    writeView(printSnapshotAsJson, Snapshot, Path);
  }
  if (*options::Graph)
    if (const int Error =
            writeView(views::printGraph, Snapshot, options::Graph))
      printLine("tmdb: cannot write the lock graph to '%s': %s", options::Graph,
                strerror(Error));
}

} // namespace tmdb::lockorder
