// Maps a function to its transactional clone.
#ifndef TMDB_RT_CORE_MODULES_CLONETABLE_H
#define TMDB_RT_CORE_MODULES_CLONETABLE_H

#include "core/state/Memory.h"
#include "support/HashTable.h"
#include "tmdb/abi/Metadata.h"

#include <span>

namespace tmdb {

/// An open-addressing table whose keys are never removed and whose storage is
/// never unmapped, so that readers need no lock.
namespace clones {

struct Slot {
  Atomic<const void *> Function;
  /// Both null once the provider is gone.
  Atomic<void *> Clone;
  const abi::Module *Provider;
};

struct Table {
  /// Their number is a power of two, and at most half are used.
  std::span<Slot> Slots;
  size_t Used;
};

inline constinit Atomic<Table *> Current = {};

/// The slot of Function, or the empty one where it belongs.
inline Slot &findSlot(const Table &In, const void *Function) {
  for (size_t I = addressOf(Function) * GoldenRatio >> 32;; ++I) {
    Slot &Candidate = In.Slots[I & (In.Slots.size() - 1)];
    // Relaxed: a key vouches for nothing else.
    const void *Key = Candidate.Function.load(Relaxed);
    if (!Key || Key == Function)
      return Candidate;
  }
}

/// The usual case of lookUpClone.
inline void *findInTable(const void *Function) {
  // Acquire: pairs with the release in grow.
  const Table *In = Current.load(Acquire);
  if (!In)
    return nullptr;
  const Slot &Found = findSlot(*In, Function);
  // Acquire: pairs with the release in provide. An empty slot may have been
  // given to another function meanwhile, so its key is checked again.
  void *Clone = Found.Clone.load(Acquire);
  return Found.Function.load(Relaxed) == Function ? Clone : nullptr;
}

} // namespace clones

/// Needs no lock. Null if there is none.
void *lookUpClone(const void *Function);

/// The library's stand-ins put these in the section `tmdb_clone_finders`, for
/// functions whose addresses are known only at run time.
using CloneSink = void (*)(const abi::CloneEntry &);
using CloneFinder = void (*)(CloneSink Add);

// Callers of the rest exclude each other.

/// Several modules may clone one inline function. The first keeps the entry,
/// unless it is Leaving.
void addClones(const abi::Module &Module, const abi::Module *Leaving = nullptr);

/// Removes the entries that Module still provides.
void removeClones(const abi::Module &Module);

} // namespace tmdb

#endif
