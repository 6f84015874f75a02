// Acquiring and releasing only log one action each. Now and then, a *sweep*
// pairs those actions up, and releases the objects that have both. A sweep
// comes only when the attempt has acquired enough to be worth a pass over the
// logs, so a short attempt has none.
#include "core/logs/Resources.h"

#include "core/logs/Compaction.h"
#include "core/logs/Logs.h"
#include "core/logs/WriteBuffer.h"
#include "core/state/Transaction.h"

#include <algorithm>
#include <tuple>
#include <utility>

namespace tmdb {
namespace {

/// What decides when the next sweep comes.
struct SweepBudget {
  AttemptId For;
  bool HasReleased;
  ptrdiff_t BytesLeft;
};

/// Stands for an action that acquires an object, releases it or is a note on
/// it.
struct Mention {
  static constexpr size_t None = SIZE_MAX;

  Word Object;
  /// The action's index in the log.
  size_t Index;
  /// The log is cut into stretches at each scope's mark, and at each action
  /// that may use memory. Only actions in the same stretch can be paired.
  size_t Stretch;
  /// The previous mention of the object that has not been paired with a
  /// release.
  size_t Older;
};

/// An object that is about to be reclaimed, and the end of its bytes.
struct DeadObject {
  Action Release;
  Word End;
};

} // namespace

static constinit thread_local SweepBudget UntilSweep = {};
static constinit thread_local Log<Mention> Mentions = {};
/// In the order of their addresses.
static constinit thread_local Log<DeadObject> Dead = {};

static constexpr size_t FewestBytesBetweenSweeps = 64 << 10;
static constexpr size_t BytesPerObject = 2 * sizeof(Action);

void releaseResource(const Action &Entry) {
  reinterpret_cast<const Resource *>(Entry.Details[0])
      ->Release(Entry.Object, resourceDetail(Entry));
}

void ignoreNote(const Action &) {}

template <typename Entry>
static bool tryPush(Log<Entry> &Entries, const Entry &New) {
  if (!tryMakeRoom(Entries))
    return false;
  push(Entries, New);
  return true;
}

/// Fills Mentions, sorted by object and then from oldest to newest. Returns
/// false if there is no memory for that.
static bool listMentions(Thread &T, size_t ActionMark) {
  Mentions.Size = 0;
  std::span<const Scope> Later = revocableNestedScopes(T);
  size_t Stretch = 0;
  for (size_t I = ActionMark; I != T.Actions.Size; ++I) {
    for (; !Later.empty() && Later.front().ActionMark <= I; ++Stretch)
      Later = Later.subspan(1);
    const Action &Entry = T.Actions[I];
    if (mayUseMemory(Entry))
      ++Stretch;
    else if (!tryPush(Mentions, {addressOf(Entry.Object), I, Stretch, 0}))
      return false;
  }
  std::ranges::sort(entries(Mentions), {}, [](const Mention &Each) {
    return std::tie(Each.Object, Each.Index);
  });
  return true;
}

static bool tryAddToDead(const Action &Acquisition, const Action &Release) {
  const size_t Extent =
      acquiredBy(Acquisition)
          ->Extent(Acquisition.Object, resourceDetail(Acquisition));
  return Extent != Resource::UnknownExtent &&
         tryPush(Dead, {Release, addressOf(Release.Object) + Extent});
}

/// Moves each release that matches an acquisition to Dead, and empties both
/// actions and the notes between them. One object may have many pairs, as an
/// exception's message does, which counts its references. Returns the index of
/// the first undo entry that may point into a dead object.
static size_t pairUp(Thread &T) {
  size_t UndoMark = undoLog(T).size();
  size_t Newest = Mention::None, NewestAcquisition = Mention::None;
  for (size_t I = 0; I != Mentions.Size; ++I) {
    Mention &Next = Mentions[I];
    if (I && Mentions[I - 1].Object != Next.Object)
      Newest = NewestAcquisition = Mention::None;
    Action &Entry = T.Actions[Next.Index];
    if (!isRelease(Entry)) {
      Next.Older = std::exchange(Newest, I);
      if (acquiredBy(Entry))
        NewestAcquisition = I;
      continue;
    }
    if (NewestAcquisition == Mention::None)
      continue;
    const Mention &Match = Mentions[NewestAcquisition];
    const Action &Acquisition = T.Actions[Match.Index];
    if (Match.Stretch != Next.Stretch || !tryAddToDead(Acquisition, Entry))
      continue;
    UndoMark = std::min(UndoMark, Acquisition.UndoMark);
    Entry = {};
    for (; Newest != Match.Older; Newest = Mentions[Newest].Older)
      T.Actions[Mentions[Newest].Index] = {};
    // Only exceptions have notes, and those are acquired once.
    NewestAcquisition =
        Newest != Mention::None && acquiredBy(T.Actions[Mentions[Newest].Index])
            ? Newest
            : Mention::None;
  }
  return UndoMark;
}

static bool isDead(Word Address) {
  const std::span<DeadObject> All = entries(Dead);
  const auto After =
      std::ranges::upper_bound(All, Address, {}, [](const DeadObject &Each) {
        return addressOf(Each.Release.Object);
      });
  return After != All.begin() && Address < After[-1].End;
}

/// The program's operator delete may run blocks, and so come here again. That
/// is why each entry is removed before it is released.
static void releaseDead() {
  const ErrnoGuard Guard;
  while (Dead.Size)
    releaseResource(Action(Dead[--Dead.Size].Release));
}

void reclaim(Thread &T, size_t ActionMark) {
  if (Dead.Size)
    return releaseDead();
  if (!listMentions(T, ActionMark))
    return;
  const size_t UndoMark = pairUp(T);
  if (!Dead.Size)
    return;
  // A rollback must not store into the freed objects. The entries stay and keep
  // their locks, since other words may share their records.
  for (UndoEntry &Entry : undoLog(T).subspan(UndoMark))
    if (accessSize(Entry.Where) && isDead(accessAddress(Entry.Where)))
      forgetOldValue(Entry);
  if (!isSerial(T))
    discardBuffered(T, isDead);
  dropEmptyActions(T, ActionMark);
  releaseDead();
}

void freeReclaimingLogs() {
  release(Mentions);
  release(Dead);
}

[[gnu::noinline]] static void sweep(Thread &T) {
  if (!isNeeded(T, TotalOrder) && !isNeeded(T, NoEarlyFrees))
    reclaim(T, oldestRevocableScope(T)->ActionMark);
  const size_t Accesses = undoLog(T).size() + T.Buffered.Entries.Size;
  UntilSweep.HasReleased = false;
  UntilSweep.BytesLeft = static_cast<ptrdiff_t>(
      std::max(FewestBytesBetweenSweeps,
               (T.Actions.Size + T.Nested.Size) * BytesPerObject + Accesses));
}

void releaseOnUndo(const Resource &Kind, void *Object, Word Detail,
                   size_t Bytes) {
  Thread &T = currentThread();
  if (!canUndo(T)) [[unlikely]]
    return;
  logAction(T, {.OnUndo = releaseResource,
                .Object = Object,
                .Details = {addressOf(&Kind), Detail}});
  if (UntilSweep.For != T.attemptId())
    UntilSweep = {T.attemptId(), false, FewestBytesBetweenSweeps};
  UntilSweep.BytesLeft -= static_cast<ptrdiff_t>(Bytes + BytesPerObject);
  if (UntilSweep.BytesLeft < 0 && UntilSweep.HasReleased) [[unlikely]]
    sweep(T);
}

void releaseWhenSafe(const Resource &Kind, void *Object, Word Detail) {
  Thread &T = currentThread();
  if (!canUndo(T) && !hasActions(T)) [[unlikely]] {
    const ErrnoGuard Guard;
    return Kind.Release(Object, Detail);
  }
  logAction(T, {.OnCommit = releaseResource,
                .Object = Object,
                .Details = {addressOf(&Kind), Detail}});
  UntilSweep.HasReleased = true;
}

void releaseAtEnd(const Resource &Kind, void *Object) {
  logAction(currentThread(), {.OnUndo = releaseResource,
                              .OnCommit = releaseResource,
                              .Object = Object,
                              .Details = {addressOf(&Kind)}});
}

void releaseEarly(void *Object) {
  Thread &T = currentThread();
  size_t Index = T.Actions.Size - 1;
  while (T.Actions[Index].Object != Object ||
         T.Actions[Index].OnUndo != releaseResource)
    --Index;
  const Action Entry = std::exchange(T.Actions[Index], {});
  dropEmptyActions(T, Index);
  const ErrnoGuard Guard;
  releaseResource(Entry);
}

} // namespace tmdb
