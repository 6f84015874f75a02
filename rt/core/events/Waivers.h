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
  /// How many more transactions it is for, and only while they start in Mode.
  uint32_t Left;
  RunMode Mode;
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

  ToolSet Giver;
  Waiver Slots[Count];
  /// Other threads may look at this.
  alignas(CacheLineSize) Sampled<void *> LatestSubject;
};

inline constinit thread_local Waivers *OwnWaivers = nullptr;

/// Null unless the calling thread has one for such a transaction.
inline Waiver *findWaiver(Word Key, RunMode Mode, uint32_t Now) {
  Waivers *const Own = OwnWaivers;
  if (!Own || (Now & ToolsOn) != Own->Giver)
    return nullptr;
  Waiver &Slot = Own->slotFor(Key);
  return Slot.Key == Key && Slot.Mode == Mode && Slot.Left ? &Slot : nullptr;
}

} // namespace tmdb

#endif
