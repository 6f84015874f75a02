// Notices when a thread holds a lock that others need, and waits for a wake-up
// that nobody is left to give.
#ifndef TMDB_LOCKORDER_HANGS_H
#define TMDB_LOCKORDER_HANGS_H

#include <optional>
#include <stdint.h>

namespace tmdb::lockorder {

/// The sleep that the caller is about to begin.
struct UpcomingSleep {
  /// The address that the caller will sleep on. It is 0 if the caller's
  /// LockWait is enough to tell whether it must wait.
  uintptr_t Object = 0;
  /// If set, the caller sleeps only if the object's first 32 bits have this
  /// value.
  std::optional<uint32_t> Value = {};
  /// The mutex that a condition wait will release, or 0.
  uintptr_t Released = 0;
};

/// Reports a deadlock if the calling thread, which has begun a wait, is the
/// last one that could have made progress.
void checkForHang(const UpcomingSleep &Own);
/// Makes the calling thread check for a hang when it exits.
void checkForHangAtExit();

void prepareForHangs();
/// In the child of a fork.
void forgetHangsOfParent();

} // namespace tmdb::lockorder

#endif
