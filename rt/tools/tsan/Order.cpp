// Order is announced to TSan as releases and acquires of addresses. TSan keeps
// a large vector clock for each address that is released, so the program's own
// addresses are not used. Instead each word maps to a slot in a fixed table,
// and the slot's addresses stand for it.
#include "tools/tsan/Order.h"

#include "core/Seam.h"
#include "support/Mutex.h"
#include "support/Sanitizers.h"

namespace tmdb::tsan {
namespace {

/// Which bytes of a word were read and written, with one bit for each byte.
struct Uses {
  uint8_t Read, Written;
};

struct Slot {
  /// The uses by all blocks so far. A block that reads the word releases the
  /// address of Ever.Read, and one that writes it releases that of
  /// Ever.Written.
  Uses Ever;
  /// The uses by the block that is being shown.
  Uses Now;
  /// The number of the latest commit that wrote here, as counted by Commits.
  uint64_t LatestWriter;
};

} // namespace

/// A block that uses more words than this is ordered with all others. Each
/// word's release advances TSan's clock for the thread, and when that clock
/// overflows, TSan forgets all earlier accesses.
static constexpr size_t MostWords = 4096;

/// Guards the variables below, and keeps two blocks from being shown at once. A
/// thread that holds it never waits for another.
static constinit Mutex OrderMutex;
static constinit Slot Slots[1 << 16] = {};
static constinit Vector<Slot *> Used;
static constinit Atomic<uint64_t> Commits = {};
static constinit uint64_t LatestLargeCommit = 0;

/// Every block releases AllBlocks, so acquiring it follows all earlier blocks.
/// Every block acquires BeforeAllBlocks, so releasing it precedes all later
/// ones.
static char AllBlocks, BeforeAllBlocks;

// Relaxed: a stale count can only make a block seem to be a late reader, which
// adds order.
uint64_t countCommits() { return Commits.load(Relaxed); }

void followAllBlocks() { announceAcquire(&AllBlocks); }

void precedeAllBlocks() {
  announceRelease(&AllBlocks);
  announceRelease(&BeforeAllBlocks);
}

void followLateReaders() { announceAcquire(&BeforeAllBlocks); }

/// Fills Used with the slots of the log's words, and sets their Now. Returns
/// false if there are more than MostWords.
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
  // A late reader is a block that commits after another has overwritten data
  // that it read. It still comes before that writer in the order of blocks, but
  // the writer has been shown already, and cannot acquire from it. The writer
  // does wait for the reader before it goes on, and so does any thread that has
  // seen the write. So a block that may be a late reader precedes all blocks,
  // and each thread calls followLateReaders after its wait.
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
