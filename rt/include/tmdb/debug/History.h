// The watched memory and the latest accesses to it, as a debugger finds them.
#ifndef TMDB_DEBUG_HISTORY_H
#define TMDB_DEBUG_HISTORY_H

#include "tm_db/tm_db.h"
#include "tmdb/abi/TraceProbes.h"
#include "tmdb/debug/Version.h"

namespace tmdb::abi {

/// A free slot has size 0.
struct WatchedRange {
  uint64_t Address, Size;
};

struct HistoryLock {
  uint64_t Address;
  const Site *TakenAt;
  bool IsShared;
};

/// A watched part of an access. A long part takes several entries.
struct HistoryEntry {
  /// One more than the number of earlier entries; 0 while it is being filled.
  uint64_t Position;
  /// From 1. The entries of one access share it.
  uint64_t Order;
  uint64_t Address, Size;
  const Site *Source;
  uint32_t Thread;
  /// A set of AccessFlags.
  uint32_t Flags;

  /// The bytes before the access and, once a write has finished, after it.
  bool HasOld, HasNew;
  uint8_t Old[TM_DB_HISTORY_BYTES], New[TM_DB_HISTORY_BYTES];
  /// Another access may have come between it and the reading of those.
  bool IsInexact;

  /// A tm_db_outcome. Unless that is TM_DB_OUTSIDE, the next three describe the
  /// transaction.
  uint8_t Outcome;
  uint32_t Retries;
  uint64_t Begun;
  /// The least OuterDepth of the scopes that began since the thread's last
  /// access. That tells which entries a nested cancel undoes.
  uint32_t OpenedDepth;

  /// If more are held than fit, the newest are kept.
  uint32_t LockCount;
  HistoryLock Locks[TM_DB_HISTORY_LOCKS];
};

struct HistoryRoot {
  /// The first two fields in every version.
  uint32_t Version;
  uint32_t EntrySize;

  /// A ring, which is null until the first access.
  HistoryEntry *Entries;
  uint64_t Capacity;
  uint64_t EntryCount, AccessCount;

  /// A debugger that adds a watch also sets __tmdb_tracing, and makes the
  /// running transactions show their accesses. Later slots are free.
  uint32_t SlotsUsed;
  WatchedRange Watches[TM_DB_HISTORY_WATCHES];

  /// 0 until the runtime has started. Then it is one more than the number of
  /// the
  /// tool that a debugger turns on when it adds a watch.
  uint32_t Tool;
};

inline constexpr char HistoryRootSymbol[] = "__tmdb_history";
inline constexpr char TracingSymbol[] = "__tmdb_tracing";

} // namespace tmdb::abi

#endif
