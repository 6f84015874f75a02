// Records the accesses outside transactions. Each is surrounded by two trace
// probes. The first takes the access lock and logs the old value, and the
// second adds the new value and releases the lock.
#include "core/Seam.h"
#include "support/System.h"
#include "tools/common/Probes.h"
#include "tools/history/AccessLock.h"
#include "tools/history/History.h"

namespace tmdb::history {

using namespace abi;

namespace {

/// An access whose second probe has yet to come.
struct OpenAccess {
  /// The Probe::Frame of its first probe, or 0 until openAccess has stored
  /// that.
  Word Frame = 0;
  Positions Entries;
  /// It is a plain read, and so may be the source of a copy, in which case the
  /// probe for the copy's target comes next.
  bool MayBeSource = false;
  bool TookLock = false;
  /// A signal handler accessed watched memory in the middle of this access, and
  /// one of the two was a write. So the values may be wrong.
  bool WasInterrupted = false;
};

/// A signal handler may run between the two probes of an access, so open
/// accesses form a stack. While any is open, even accesses that are not watched
/// are pushed, so that a handler's second probes close only its own accesses.
struct OpenAccesses {
  unsigned Count = 0;
  OpenAccess Stack[4];
};

} // namespace

static thread_local constinit OpenAccesses Open;

/// Pops the newest open access. HasFinished is false if its second probe never
/// came.
static void closeAccess(bool HasFinished) {
  OpenAccess &Top = Open.Stack[Open.Count - 1];
  const bool IsExact = holdsAccessLock() && !Top.WasInterrupted;
  if (HasFinished)
    forEachOwnEntry(Top.Entries, [&](HistoryEntry &Entry) {
      if ((Entry.Flags & AccessWrites) && Entry.Size <= sizeof(Entry.New))
        Entry.HasNew = kernel::readSafely(Entry.New, Entry.Address, Entry.Size);
      Entry.IsInexact = !IsExact;
      return true;
    });
  if (Top.TookLock)
    releaseAccessLock();
  Top = {};
  compilerFence();
  --Open.Count;
}

/// Pushes an access and returns it. For the target of a copy, it returns the
/// access that the copy's source has opened.
static OpenAccess &openAccess(Word Frame, uint32_t Flags) {
  while (Open.Count) {
    OpenAccess &Top = Open.Stack[Open.Count - 1];
    if (Top.Frame == Frame && Top.MayBeSource && Flags == AccessWrites)
      return Top;
    // A signal handler's frames are deeper than the access that it interrupted.
    // If this probe is not deeper, then a handler has jumped out of that
    // access, and its second probe will never come.
    if ((!Top.Frame || Frame < Top.Frame) && Open.Count < std::size(Open.Stack))
      break;
    closeAccess(false);
  }
  OpenAccess &New = Open.Stack[Open.Count++];
  compilerFence();
  New.Frame = Frame;
  return New;
}

/// The scheduler hears of an access before this tool does, so by now it has let
/// the thread go on, and the access is about to happen.
static void beforeAccess(const probes::Probe &At, uintptr_t Address,
                         size_t Size, uint32_t Flags) {
  const bool IsWatched = firstWatched(Address, Address + Size).Size;
  if (!IsWatched && !Open.Count)
    return;
  OpenAccess &Own = openAccess(At.Frame, Flags);
  Own.MayBeSource = Flags == AccessReads;
  if (!IsWatched)
    return;
  for (OpenAccess *Outer = Open.Stack; Outer != &Own; ++Outer)
    Outer->WasInterrupted |= (Flags & AccessWrites) || !Outer->MayBeSource;
  Own.TookLock |= takeAccessLock();
  // Use the probe's own site, since a signal handler may have changed Latest.
  // Only for a site in a library's header is the program's latest line better.
  const Site *Latest = probes::OwnState.Latest;
  const Site *Source =
      At.Source->Kind == SiteKind::Traced || !Latest ? At.Source : Latest;
  // Read safely: if the address is bad, it is the program's own access that
  // should fault, and not this one.
  record(Address, Size, Flags, Source, Own.Entries, [](HistoryEntry &Entry) {
    Entry.HasOld = kernel::readSafely(Entry.Old, Entry.Address, Entry.Size);
  });
}

static void afterAccess() {
  if (Open.Count)
    closeAccess(true);
}

void listenToProbes(Tool Self) {
  Self.on(probes::BeforeAccess, beforeAccess);
  Self.on(probes::AfterAccess, afterAccess);
}

} // namespace tmdb::history
