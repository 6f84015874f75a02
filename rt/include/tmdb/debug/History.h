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

/// The part of one access that falls in watched memory. A long part takes
/// several entries.
struct HistoryEntry {
  /// The entry's number in the whole history, counting from 1. It is 0 while a
  /// thread is filling in the entry.
  uint64_t Position;
  /// The number of the access, counting from 1. Its entries all share it.
  uint64_t Order;
  uint64_t Address, Size;
  const Site *Source;
  uint32_t Thread;
  /// A set of AccessFlags.
  uint32_t Flags;

  /// The bytes before the access and, once a write has finished, after it.
  bool HasOld, HasNew;
  uint8_t Old[TM_DB_HISTORY_BYTES], New[TM_DB_HISTORY_BYTES];
  /// Another access may have come between this one and the reading of Old or
  /// New.
  bool IsInexact;

  /// A tm_db_outcome. Unless that is TM_DB_OUTSIDE, the next three describe the
  /// transaction.
  uint8_t Outcome;
  uint32_t Retries;
  uint64_t Begun;
  /// Among the blocks that can be cancelled and that began since the thread's
  /// last entry, the least OuterDepth. A nested cancel uses it to find the
  /// first entry that it undoes.
  uint32_t OpenedDepth;

  /// How many locks the thread held. If they do not all fit in Locks, the
  /// newest are kept.
  uint32_t LockCount;
  HistoryLock Locks[TM_DB_HISTORY_LOCKS];
};

/// Where a debugger starts to read the history, at HistoryRootSymbol.
struct HistoryRoot {
  /// These are the first two fields in every version.
  uint32_t Version;
  uint32_t EntrySize;

  /// A ring of Capacity entries. It is null until the first watched access.
  HistoryEntry *Entries;
  uint64_t Capacity;
  /// These count from the start of the run, and so include what the ring has
  /// dropped.
  uint64_t EntryCount, AccessCount;

  /// The slots of Watches from SlotsUsed on are free. A debugger that adds a
  /// watch must also set __tmdb_tracing, which turns the trace probes on, and
  /// make the running transactions report their accesses.
  uint32_t SlotsUsed;
  WatchedRange Watches[TM_DB_HISTORY_WATCHES];

  /// One more than the number of the history tool, which a debugger turns on
  /// when it adds a watch. It is 0 until the runtime has started.
  uint32_t Tool;
};

inline constexpr char HistoryRootSymbol[] = "__tmdb_history";
inline constexpr char TracingSymbol[] = "__tmdb_tracing";

} // namespace tmdb::abi

#endif
