// The checker's root, and the lock that guards all but the threads' own
// records.
#ifndef TMDB_LOCKORDER_STATE_H
#define TMDB_LOCKORDER_STATE_H

#include "support/System.h"
#include "tmdb/debug/LockState.h"

#include <type_traits>

extern "C" [[gnu::visibility("default")]] tmdb::abi::LockRoot __tmdb_locks;

namespace tmdb::lockorder {

using namespace abi;

/// For fields that other threads read or write without a GraphGuard. Acquire
/// and release: whoever sees a pointer or a count sees what preceded it.
template <typename Type> Type load(const Type &Field) {
  return atomically(Field).load(Acquire);
}
template <typename Type>
void store(Type &Field, std::type_identity_t<Type> Value) {
  atomically(Field).store(Value, Release);
}

inline bool isEnabled() { return load(__tmdb_locks.IsEnabled); }

inline constinit thread_local bool HasGraphGuard = false;

/// Whether the checker should hear of what the calling thread does.
inline bool isWatching() { return isEnabled() && !HasGraphGuard; }

/// While a thread has one, the checker ignores what that thread does, errno is
/// preserved, and the thread cannot be cancelled. They may nest.
class GraphGuard : NonCopyable {
public:
  GraphGuard();
  ~GraphGuard();

private:
  OwnCalls Unrecorded;
  int SavedCancelState = 0;
  bool IsOutermost;
};

} // namespace tmdb::lockorder

#endif
