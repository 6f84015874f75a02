// Keeps, for one stop, how the selected thread's views differ from memory.
#ifndef TMDB_RDM_COMMANDS_VIEWCACHE_H
#define TMDB_RDM_COMMANDS_VIEWCACHE_H

#include "rdm/commands/Host.h"

#include "llvm/ADT/DenseMap.h"

#include <array>
#include <deque>

namespace tmdb {

/// The bytes in which one view may differ from memory, by address. They come
/// from tm_db_differences, and so from the transactions' logs.
class Differences {
public:
  Differences(tm_db_agent &Agent, tm_db_view View, tm_db_thread Viewer);

  /// Turns memory's bytes into the view's. Returns whether all are known.
  bool apply(uint64_t Address, llvm::MutableArrayRef<char> Bytes) const;
  /// Ranges that hold all the differences, by rising address.
  std::vector<ByteRange> extents() const;

  /// No byte of the view is known, as when a block runs without barriers.
  bool isWhollyUnknown() const { return Status != TM_DB_OK; }
  /// The STM can never tell, or its data is damaged.
  bool isNeverAvailable() const {
    return isWhollyUnknown() && Status != TM_DB_NOT_AVAILABLE_NOW;
  }
  /// Why some bytes are not known; empty if all are.
  const std::string &whyUnavailable() const { return WhyUnavailable; }

  static constexpr uint64_t ChunkSize = 512;

private:
  static constexpr uint64_t WordSize = 8, Words = ChunkSize / WordSize;
  struct Chunk {
    uint8_t Bytes[Words][WordSize];
    /// Each word's bytes that differ, and those of them whose value is known.
    uint8_t Mask[Words], Known[Words];
  };

  void add(const tm_db_access &Change);

  std::deque<Chunk> Storage;
  llvm::DenseMap<uint64_t, Chunk *> Chunks;
  /// The chunk that `add` used last, with its number, which saves most lookups.
  std::pair<uint64_t, Chunk *> Latest = {};
  tm_db_status Status;
  std::string WhyUnavailable;
};

/// Asks libtm_db for each view only once, since that reads whole logs and a
/// debugger prints many values at one stop. Memory itself is not cached, since
/// the user may change it.
class ViewCache {
public:
  ViewCache(tm_db_agent &Agent, Host &Debugger, tm_db_thread Viewer)
      : Agent(Agent), Debugger(Debugger), Viewer(Viewer) {}

  const Differences &differences(tm_db_view View);
  /// Turns memory's bytes into the view's. Returns whether all are known.
  bool apply(tm_db_view View, uint64_t Address,
             llvm::MutableArrayRef<char> Bytes);
  /// Whether the selected thread's attempt has allocated that byte.
  bool isNew(uint64_t Address);
  /// Forgets the views that could not be read. The user's interrupt may have
  /// been the cause, so it is worth asking again.
  void forgetFailures();

private:
  /// The memory that the selected thread's attempt has allocated, by rising
  /// address.
  llvm::ArrayRef<ByteRange> newMemory();
  bool isOnOwnStack(uint64_t Address);

  tm_db_agent &Agent;
  Host &Debugger;
  tm_db_thread Viewer;
  std::array<std::optional<Differences>, 3> Views;
  std::optional<std::vector<ByteRange>> NewMemory;
  std::optional<ByteRange> Stack;
};

} // namespace tmdb

#endif
