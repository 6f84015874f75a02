// TSan keeps a clock for each address that is released. Those are large, so
// words share the addresses of a table.
#include "tools/tsan/Order.h"

#include "core/Seam.h"
#include "support/Mutex.h"
#include "support/Sanitizers.h"

namespace tmdb::tsan {
namespace {

/// Each has a bit for each byte of a word.
struct Uses {
  uint8_t Read, Written;
};

struct Slot {
  /// By all blocks so far. Readers and writers release these two addresses.
  Uses Ever;
  /// By the block that is being shown.
  Uses Now;
  uint64_t LatestWriter;
};

} // namespace

/// Beyond this many words, a block conflicts with any. Each costs TSan a tick
/// of its clock, and it forgets all accesses when those run out.
static constexpr size_t MostWords = 4096;

/// Guards the rest, and makes each block one step for TSan. No holder waits.
static constinit Mutex OrderMutex;
static constinit Slot Slots[1 << 16] = {};
static constinit Vector<Slot *> Used;
static constinit Atomic<uint64_t> Commits = {};
static constinit uint64_t LatestLargeCommit = 0;

/// Every block releases the first, and acquires the second.
static char AllBlocks, BeforeAllBlocks;

// Relaxed: an old count only makes a block look late.
uint64_t countCommits() { return Commits.load(Relaxed); }

void followAllBlocks() { announceAcquire(&AllBlocks); }

void precedeAllBlocks() {
  announceRelease(&AllBlocks);
  announceRelease(&BeforeAllBlocks);
}

void followLateReaders() { announceAcquire(&BeforeAllBlocks); }

/// Returns false if there are too many.
static bool findUsedSlots(const AccessLog &Log) {
  for (const LoggedAccess &Each : Log.entries()) {
    forEachPiece(
        Each.Begin, Each.End - Each.Begin, [&](size_t Offset, size_t Size) {
          const Word Address = Each.Begin + Offset;
          Slot &Shared = Slots[Address / sizeof(Word) % std::size(Slots)];
          if (!Shared.Now.Read && !Shared.Now.Written)
            Used.push(&Shared);
          (Each.Writes ? Shared.Now.Written : Shared.Now.Read) |=
              ((1U << Size) - 1) << Address % sizeof(Word);
        });
    if (Used.size() > MostWords)
      return false;
  }
  return true;
}

static void followConflicts() {
  announceAcquire(&BeforeAllBlocks);
  for (Slot *Each : Used) {
    if ((Each->Now.Read | Each->Now.Written) & Each->Ever.Written)
      announceAcquire(&Each->Ever.Written);
    if (Each->Now.Written & Each->Ever.Read)
      announceAcquire(&Each->Ever.Read);
  }
}

static void precedeConflicts(uint64_t CommitsAtStart, uint64_t Own) {
  // A reader may commit after a block that has overwritten its data, and still
  // come first in the order of blocks. That writer waits for it before it goes
  // on, and so does whoever has seen the write.
  bool MayBeLate = LatestLargeCommit > CommitsAtStart;
  for (Slot *Each : Used) {
    if (const uint8_t OnlyRead = Each->Now.Read & ~Each->Now.Written) {
      MayBeLate |= (OnlyRead & Each->Ever.Written) &&
                   Each->LatestWriter > CommitsAtStart;
      Each->Ever.Read |= OnlyRead;
      announceRelease(&Each->Ever.Read);
    }
    if (Each->Now.Written) {
      Each->LatestWriter = Own;
      Each->Ever.Written |= Each->Now.Written;
      announceRelease(&Each->Ever.Written);
    }
  }
  MayBeLate ? precedeAllBlocks() : announceRelease(&AllBlocks);
}

void showInOrder(AccessLog &Log, uint64_t CommitsAtStart) {
  const MutexGuard Guard(OrderMutex);
  // Relaxed: see countCommits.
  const uint64_t Own = Commits.add(1, Relaxed);
  if (findUsedSlots(Log)) {
    followConflicts();
    Log.show();
    precedeConflicts(CommitsAtStart, Own);
  } else {
    followAllBlocks();
    Log.show();
    precedeAllBlocks();
    LatestLargeCommit = Own;
  }
  while (!Used.empty())
    Used.pop()->Now = {};
}

} // namespace tmdb::tsan
