// How a tool that only samples keeps most transactions on the shortcuts.
//
// With a tool on, every attempt would take the general path, which is slower.
// So the tool gives a thread a *waiver* for its next transactions of one block.
// For each of those, the core sends no BeforeAttempt, and counts a commit in
// the tool's counter as the transaction begins.
//
// The tool stays in the attempt's audience, so it still hears whatever leaves
// the shortcuts: each wait, cancel and abort. After an abort the tool must
// subtract the commit that was counted, and it hears the later attempts in
// full. It also hears BeforeAccess for each speculative write. Waivers are
// ignored while any other tool is on.
#ifndef TMDB_RT_CORE_EVENTS_WAIVERS_H
#define TMDB_RT_CORE_EVENTS_WAIVERS_H

#include "core/state/Conditions.h"

#include <bit>

namespace tmdb {

struct Waiver {
  /// The block that the waiver is for; see waiverKey.
  Word Key;
  /// The waiver covers Left more transactions, but only those whose waiverTerms
  /// equal Terms.
  uint32_t Left, Terms;
  /// The tool's counter for the block.
  uint64_t *Commits;
  /// Identifies the block to the tool. The core only copies it to
  /// LatestSubject.
  void *Subject;
};

/// Identifies the outermost block. GCC's blocks share their Block records, so
/// their return address serves instead.
inline Word waiverKey(const Scope &Outermost) {
  return Outermost.Source->Flags & BlockFromItm
             ? Outermost.Resume.ReturnAddress
             : std::bit_cast<Word>(Outermost.Source);
}

/// Combines the tools that are on and the mode that a transaction starts in.
/// The result has the layout of Conditions, so that the shortcuts test both
/// with one compare.
inline uint32_t waiverTerms(ToolSet On, RunMode Mode) {
  assert(Mode <= RunMode::Solo);
  return On | (Mode == RunMode::Solo ? MayRunSolo : 0);
}

/// One thread's waivers. Blocks whose keys map to the same slot replace each
/// other.
struct Waivers {
  static constexpr size_t Count = 256;

  Waiver &slotFor(Word Key) { return Slots[Key / alignof(Block) % Count]; }

  /// Spends the waiver on a transaction that is beginning.
  void use(Waiver &Given) {
    --Given.Left;
    ++*Given.Commits;
    LatestSubject = Given.Subject;
  }

  /// Undoes `use`, for a transaction that cannot take the shortcut after all.
  static void takeBack(Waiver &Used) {
    ++Used.Left;
    --*Used.Commits;
  }

  /// The tool that gave the waivers.
  ToolSet Giver;
  Waiver Slots[Count];
  /// The Subject of the waiver that was used last. Other threads may sample it.
  alignas(CacheLineSize) Sampled<void *> LatestSubject;
};

inline constinit thread_local Waivers *OwnWaivers = nullptr;

/// The calling thread's waiver for that block on those terms, or null if it has
/// none left.
inline Waiver *findWaiver(Word Key, uint32_t Terms) {
  if (!OwnWaivers) [[unlikely]]
    return nullptr;
  Waiver &Slot = OwnWaivers->slotFor(Key);
  if (Slot.Key != Key || Slot.Terms != Terms || !Slot.Left) [[unlikely]]
    return nullptr;
  return &Slot;
}

} // namespace tmdb

#endif
