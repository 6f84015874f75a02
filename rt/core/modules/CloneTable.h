// Finding the clone of a function at run time, for a call through a pointer.
//
// A *module* is an executable or a shared library. As it is loaded, it
// registers the records that the compiler left in it, which include pairs of a
// function and its clone. Modules.cpp keeps the list of modules, and adds their
// pairs to the table that this header declares. The first registration also
// adds the runtime's own clones of library functions.
//
// In a transaction, an indirect call goes through __tmdb_find_clone, which
// looks the function up here without a lock. If there is no clone, the
// transaction becomes irrevocable or the program stops.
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
  /// Provider is the module that holds the clone. Both are null once that
  /// module has been unloaded.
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

/// The usual case of lookUpClone, in which Function is not a tool's hook.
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

/// The function's clone, or null if it has none. For a tool's hook, it is the
/// clone of the function that the hook replaces. This needs no lock.
void *lookUpClone(const void *Function);

/// A finder calls Add with clones of library functions whose addresses are
/// known only at run time. rt/lib/ puts its finders in the section
/// `tmdb_clone_finders`.
using CloneSink = void (*)(const abi::CloneEntry &);
using CloneFinder = void (*)(CloneSink Add);

// Callers of the remaining functions hold ModulesMutex.

/// Adds the module's clones. Several modules may clone one inline function. The
/// first to do so keeps the entry, unless it is Leaving, which is being
/// unloaded.
void addClones(const abi::Module &Module, const abi::Module *Leaving = nullptr);

/// Removes the entries that Module still provides.
void removeClones(const abi::Module &Module);

} // namespace tmdb

#endif
