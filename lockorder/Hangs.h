// Notices when a thread holds a lock that others need, and waits for a wake-up
// that nobody is left to give.
#ifndef TMDB_LOCKORDER_HANGS_H
#define TMDB_LOCKORDER_HANGS_H

#include <optional>
#include <stdint.h>

namespace tmdb::lockorder {

/// The sleep that the caller is about to begin.
struct Prospect {
  /// What it sleeps on; or 0 if its record tells whether it must wait.
  uintptr_t Object = 0;
  /// It sleeps only if the object begins with this.
  std::optional<uint32_t> Value = {};
  /// The mutex that it will release, or 0.
  uintptr_t Released = 0;
};

/// The caller has begun a wait.
void checkForHang(const Prospect &Own);
/// Has the calling thread check when it exits.
void checkForHangAtExit();

void prepareForHangs();
/// In the child of a fork.
void forgetHangsOfParent();

} // namespace tmdb::lockorder

#endif
