// How a tool that only samples keeps most transactions on the shortcuts.
//
// The tool gives a thread a waiver for its next transactions of one block. The
// core then counts each as a commit when it begins, and sends no BeforeAttempt.
// The tool stays in the attempt's audience, so it hears whatever leaves the
// shortcuts: each wait, cancel and abort. After an abort it must take the count
// back, and it hears the later attempts in full. It also hears BeforeAccess for
// each speculative write. Waivers are ignored while any other tool is on.
#ifndef TMDB_RT_CORE_EVENTS_WAIVERS_H
#define TMDB_RT_CORE_EVENTS_WAIVERS_H

#include "core/state/Conditions.h"

#include <bit>

namespace tmdb {

struct Waiver {
  /// See waiverKey.
  Word Key;
  /// How many more transactions it is for, and only on these waiverTerms.
  uint32_t Left, Terms;
  uint64_t *Commits;
  /// The tool's own.
  void *Subject;
};

/// Tells blocks apart. GCC's share their records, but not their callers.
inline Word waiverKey(const Scope &Outermost) {
  return Outermost.Source->Flags & BlockFromItm
             ? Outermost.Resume.ReturnAddress
             : std::bit_cast<Word>(Outermost.Source);
}

/// The tools that are on and the mode that a transaction starts in, written as
/// Conditions, so that the shortcuts test both with one compare.
inline uint32_t waiverTerms(ToolSet On, RunMode Mode) {
  assert(Mode <= RunMode::Solo);
  return On | (Mode == RunMode::Solo ? MayRunSolo : 0);
}

/// One thread's.
struct Waivers {
  static constexpr size_t Count = 256;

  Waiver &slotFor(Word Key) { return Slots[Key / alignof(Block) % Count]; }

  /// Counts the transaction that begins.
  void use(Waiver &Given) {
    --Given.Left;
    ++*Given.Commits;
    LatestSubject = Given.Subject;
  }

  /// For a transaction that cannot take the shortcut after all.
  static void takeBack(Waiver &Used) {
    ++Used.Left;
    --*Used.Commits;
  }

  ToolSet Giver;
  Waiver Slots[Count];
  /// Other threads may look at this.
  alignas(CacheLineSize) Sampled<void *> LatestSubject;
};

inline constinit thread_local Waivers *OwnWaivers = nullptr;

/// Null unless the calling thread has one for such a transaction.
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
