// Resources that an attempt acquires and releases: memory, exceptions and their
// messages. A rollback releases what the attempt acquired. What the attempt
// itself releases is kept until the commit. If it has both acquired and
// released an object, a long attempt *reclaims* that early, so that it does not
// pile up memory.
#ifndef TMDB_RT_CORE_LOGS_RESOURCES_H
#define TMDB_RT_CORE_LOGS_RESOURCES_H

#include "core/state/Descriptor.h"

namespace tmdb {

/// One kind of resource. Each kind gives its own meaning to Detail.
struct Resource {
  /// An Extent that keeps the object from being reclaimed early.
  static constexpr size_t UnknownExtent = SIZE_MAX;

  void (*Release)(void *Object, Word Detail);
  /// How many bytes from Object on the attempt may have written.
  size_t (*Extent)(void *Object, Word Detail);
  /// Tells another process, which cannot call Extent, that Object is new
  /// memory, and that all but the top byte of Detail is its size.
  bool HasSizeInDetail = false;
};

/// Makes a rollback release Object, which takes about that many bytes. It never
/// aborts, but may release other objects and move the entries of all logs.
void releaseOnUndo(const Resource &Kind, void *Object, Word Detail,
                   size_t Bytes);

/// Releases Object after the commit, or earlier if nothing can tell the
/// difference. The caller must not use it again.
void releaseWhenSafe(const Resource &Kind, void *Object, Word Detail);

/// For an object that no barrier writes. It is released when the transaction
/// commits or is undone, unless releaseEarly does so first. Both calls must be
/// within the same nested blocks.
void releaseAtEnd(const Resource &Kind, void *Object);
void releaseEarly(void *Object);

/// The handler of the actions that the functions above log.
void releaseResource(const Action &Entry);

/// The undo handler of a *note*: an action that only holds information, and so
/// may be dropped along with its Object.
void ignoreNote(const Action &Entry);

/// The kind of resource, if Entry comes from releaseOnUndo. Otherwise null.
inline const Resource *acquiredBy(const Action &Entry) {
  return Entry.OnUndo == releaseResource && !Entry.OnCommit
             ? reinterpret_cast<const Resource *>(Entry.Details[0])
             : nullptr;
}
inline bool isRelease(const Action &Entry) {
  return Entry.OnCommit == releaseResource && !Entry.OnUndo;
}
inline Word resourceDetail(const Action &Entry) { return Entry.Details[1]; }

/// Whether the action is neither a resource's nor a note. It may then run the
/// program's code, which may use any object that existed when the action was
/// added.
inline bool mayUseMemory(const Action &Entry) {
  return Entry.OnUndo != releaseResource && Entry.OnCommit != releaseResource &&
         Entry.OnUndo != ignoreNote;
}

/// Releases the objects that the actions from ActionMark on have both acquired
/// and released, unless a rollback or another action may yet use them.
void reclaim(Thread &T, size_t ActionMark);

void freeReclaimingLogs();

} // namespace tmdb

#endif
