// Takes a snapshot of the lock-order checker, and prints the view asked for.
#include "lockorder/views/Views.h"
#include "rdm/modules/tmdb/Operations.h"

#include <cinttypes>
#include <cstring>
#include <string>

namespace tmdb::rdm {

using views::Index;
using views::LockSnapshot;

namespace {

/// Reads the target through a cache of pages. Each read through a debugger is
/// slow, and the checker's records lie close together.
class PagedReader {
public:
  explicit PagedReader(const Target &From) : From(From) {}

  bool operator()(void *To, uint64_t Address, size_t Size) const {
    const uint64_t Offset = Address % sizeof(Page::Bytes);
    if (Offset + Size > sizeof(Page::Bytes))
      return From.tryRead(Address, To, Size);
    Page &Cached = Pages[Address / sizeof(Page::Bytes) % Pages.size()];
    if (Cached.Address != Address - Offset) {
      Cached.Address = Address - Offset;
      Cached.IsWhole =
          From.tryRead(Cached.Address, Cached.Bytes, sizeof(Cached.Bytes));
    }
    if (!Cached.IsWhole)
      return From.tryRead(Address, To, Size);
    std::memcpy(To, Cached.Bytes + Offset, Size);
    return true;
  }

private:
  struct Page {
    uint64_t Address = 1;
    bool IsWhole = false;
    char Bytes[4096];
  };

  const Target &From;
  mutable std::vector<Page> Pages = std::vector<Page>(256);
};

} // namespace

static bool takeSnapshot(Target &From, LockSnapshot &Snapshot) {
  views::Captured Result = views::Captured::NoProbes;
  if (const tm_db_address Root = From.lookUp(LockRootSymbol)) {
    const PagedReader Read(From);
    Result = views::capture({Root, Read, Read}, Snapshot);
  }
  if (Result != views::Captured::Done)
    From.fail(Result == views::Captured::NoProbes       ? TM_DB_NOT_SUPPORTED
              : Result == views::Captured::OtherVersion ? TM_DB_WRONG_VERSION
                                                        : TM_DB_DAMAGED,
              "%s", views::explain(Result));
  return From.ok();
}

static bool isCalled(const LockSnapshot &Snapshot,
                     const LockSnapshot::Lock &Lock, std::string_view Wanted) {
  const std::string_view Name = Snapshot.text(Lock.Name);
  if (!Name.empty() && Wanted == Name)
    return true;
  const std::string Suffix = "#" + std::to_string(Lock.Number);
  if (!Wanted.ends_with(Suffix))
    return false;
  Wanted.remove_suffix(Suffix.size());
  return Wanted.empty() || Wanted == Name || Wanted == "lock";
}

static void printLocks(Target &From, const LockSnapshot &Snapshot,
                       views::Sink Write, const tm_db_lock_query &Query) {
  bool IsFound = false;
  for (Index At = 0; At != Snapshot.Locks.size(); ++At) {
    const LockSnapshot::Lock &Lock = Snapshot.Locks[At];
    if (Query.name ? isCalled(Snapshot, Lock, Query.name)
                   : Query.address && Lock.Address == Query.address) {
      views::printLock(Snapshot, Write, At);
      IsFound = true;
    }
  }
  if (!IsFound && Query.name)
    From.fail(TM_DB_NOT_FOUND, "no lock is called `%s`", Query.name);
  else if (!IsFound)
    From.fail(TM_DB_NOT_FOUND, "no lock at 0x%" PRIx64 " has been used",
              Query.address);
}

static void printThread(Target &From, const LockSnapshot &Snapshot,
                        views::Sink Write, const tm_db_lock_query &Query) {
  for (Index At = 0; At != Snapshot.Threads.size(); ++At) {
    const LockSnapshot::Thread &Thread = Snapshot.Threads[At];
    if (Query.number ? Thread.Number == Query.number
                     : Thread.KernelId == Query.lwp && !Thread.HasExited)
      return views::printThread(Snapshot, Write, At);
  }
  if (Query.number)
    From.fail(TM_DB_NOT_FOUND, "no live thread %" PRIu64 " has used a lock",
              Query.number);
  else
    From.fail(TM_DB_NOT_FOUND,
              "the thread with LWP %" PRId64 " has used no lock", Query.lwp);
}

void locks(Target &From, const tm_db_lock_query *Query) {
  LockSnapshot Snapshot;
  if (!takeSnapshot(From, Snapshot))
    return;
  const auto Write = [&](std::string_view Text) {
    Query->write(Query->context, Text.data(), Text.size());
  };
  const auto Symbolize =
      [&](uint64_t Code, FunctionRef<void(const views::CodePlace &)> Visit) {
        for (unsigned Depth = 0; Query->symbolize; ++Depth) {
          tm_db_place Place = {};
          if (!Query->symbolize(Query->context, Code, Depth, &Place))
            break;
          Visit({Place.function, Place.file, Place.line});
        }
      };
  switch (Query->view) {
  case TM_DB_LOCKS_LOCK:
    return printLocks(From, Snapshot, Write, *Query);
  case TM_DB_LOCKS_THREAD:
    return printThread(From, Snapshot, Write, *Query);
  case TM_DB_LOCKS_THREADS:
  case TM_DB_LOCKS_INVOLVED_THREADS:
    return views::printThreads(Snapshot, Write, Symbolize,
                               Query->view == TM_DB_LOCKS_INVOLVED_THREADS);
  case TM_DB_LOCKS_HIERARCHY:
    return views::printHierarchy(Snapshot, Write);
  case TM_DB_LOCKS_ORDER:
    return views::printOrder(Snapshot, Write);
  case TM_DB_LOCKS_LOG:
    return views::printLog(Snapshot, Write, Query->number);
  case TM_DB_LOCKS_GRAPH:
    return views::printGraph(Snapshot, Write);
  case TM_DB_LOCKS_JSON:
    return views::printJson(Snapshot, Write, Symbolize);
  }
}

} // namespace tmdb::rdm
