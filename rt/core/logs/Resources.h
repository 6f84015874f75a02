// What an attempt acquires and releases: memory, exceptions and their messages.
// A rollback releases what it acquired, and its own releases await the commit.
// What it has both acquired and released is reclaimed on the way.
#ifndef TMDB_RT_CORE_LOGS_RESOURCES_H
#define TMDB_RT_CORE_LOGS_RESOURCES_H

#include "core/state/Descriptor.h"

namespace tmdb {

/// One kind of resource. What Detail means is up to it.
struct Resource {
  /// Keeps an object from being reclaimed.
  static constexpr size_t UnknownExtent = SIZE_MAX;

  void (*Release)(void *Object, Word Detail);
  /// How many bytes from Object on the attempt may have written.
  size_t (*Extent)(void *Object, Word Detail);
  /// For other processes, which cannot call that: Object is new memory, and all
  /// but the top byte of Detail is its size.
  bool HasSizeInDetail = false;
};

/// Makes a rollback release Object, which takes about that many bytes. It never
/// aborts, but may release other objects and move the entries of all logs.
void releaseOnUndo(const Resource &Kind, void *Object, Word Detail,
                   size_t Bytes);

/// Releases Object after the commit, or earlier if nothing can tell the
/// difference. The caller must not use it again.
void releaseWhenSafe(const Resource &Kind, void *Object, Word Detail);

/// For what no barrier writes: releases it when the transaction ends, however
/// that is, unless releaseEarly comes first, within the same nested blocks.
void releaseAtEnd(const Resource &Kind, void *Object);
void releaseEarly(void *Object);

/// The handler of the actions that those log.
void releaseResource(const Action &Entry);

/// The undo handler of an action that only records something, and so may be
/// dropped along with its Object.
void ignoreNote(const Action &Entry);

/// Null unless Entry comes from releaseOnUndo.
inline const Resource *acquiredBy(const Action &Entry) {
  return Entry.OnUndo == releaseResource && !Entry.OnCommit
             ? reinterpret_cast<const Resource *>(Entry.Details[0])
             : nullptr;
}
inline bool isRelease(const Action &Entry) {
  return Entry.OnCommit == releaseResource && !Entry.OnUndo;
}
inline Word resourceDetail(const Action &Entry) { return Entry.Details[1]; }

/// Any other action may be the program's, and use whatever exists at its place
/// in the log.
inline bool mayUseMemory(const Action &Entry) {
  return Entry.OnUndo != releaseResource && Entry.OnCommit != releaseResource &&
         Entry.OnUndo != ignoreNote;
}

/// Releases what the actions from ActionMark on have acquired and released,
/// unless a rollback or another action may yet use it.
void reclaim(Thread &T, size_t ActionMark);

void freeReclaimingLogs();

} // namespace tmdb

#endif
