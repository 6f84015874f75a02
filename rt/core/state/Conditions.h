// The flags that decide, for the whole process, how attempts run. They share
// one word, so that a block finds out with one load whether it may take a
// shortcut.
#ifndef TMDB_RT_CORE_STATE_CONDITIONS_H
#define TMDB_RT_CORE_STATE_CONDITIONS_H

#include "core/state/Descriptor.h"

namespace tmdb {

enum Condition : uint32_t {
  /// These bits are a ToolSet, with the tools that are on.
  ToolsOn = 0xffff,
  /// A transaction's first attempt runs solo, unless a tool forbids that.
  MayRunSolo = 1 << 16,
  /// Only with MayRunSolo: other threads may want the serial lock too, so
  /// taking it needs an atomic operation.
  TakesTurns = 1 << 17,
  /// The program may call tmdb_retry, which needs barriers to undo and to wait.
  MayRetry = 1 << 18,
  /// A block may reach what only clones do right: a transaction_wrap
  /// replacement, a lock that may be busy, or an atomic update.
  ClonesRequired = 1 << 19,
  /// With either of those two, blocks run their instrumented code even when
  /// they are alone.
  NeedsClones = MayRetry | ClonesRequired,
  /// The algorithm is not the default.
  OtherAlgorithm = 1 << 20,
  /// The algorithm cannot use the inline barriers, so every access must call
  /// the runtime.
  NoInlineBarriers = 1 << 21,
};

alignas(CacheLineSize) inline constinit Atomic<uint32_t> Conditions = {};

// Release and acquire: a thread that finds itself alone sees all that the
// others did, and one that finds a tool on finds it set up.
inline void setConditions(uint32_t Mask, uint32_t Bits) {
  Conditions.setBits(Mask, Bits, Release);
}
inline uint32_t conditions() { return Conditions.load(Acquire); }

inline bool areClonesRequired() { return conditions() & ClonesRequired; }

} // namespace tmdb

#endif
