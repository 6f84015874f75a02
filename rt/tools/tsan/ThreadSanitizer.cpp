// Lets TSan, if the program has it, find races between blocks and other code.
//
// An attempt that may be undone is hidden from TSan, and keeps its barriers
// even when it runs alone. Its accesses are logged, and TSan sees them all at
// the moment when the attempt becomes final. From then on an irrevocable block
// is in plain view. Order.h says how blocks synchronize.
#include "core/Seam.h"
#include "support/Sanitizers.h"
#include "tools/tsan/Interface.h"
#include "tools/tsan/Order.h"

#include <new>
#include <utility>

namespace tmdb::tsan {
namespace {

/// Of the calling thread.
struct AttemptState {
  /// It passes to the next thread with the descriptor.
  AccessLog *Log = nullptr;
  uint64_t CommitsAtStart = 0;
  /// How many calls TSan knew of when the transaction began.
  uint64_t CallsAtBegin = 0;
  ReadPurpose Reading = ReadPurpose::Data;
  bool IsHidden = false;
  /// The attempt has yet to be shown or rolled back.
  bool IsPending = false;
  bool IsIrrevocable = false;
};

constinit thread_local AttemptState Own;
constinit Tool Self = {};

} // namespace

static void setHidden(bool IsHidden) {
  if (std::exchange(Own.IsHidden, IsHidden) != IsHidden)
    IsHidden ? hideAccesses() : revealAccesses();
}

static uint64_t countCalls() {
  return __tsan_testonly_shadow_stack_current_size
             ? __tsan_testonly_shadow_stack_current_size()
             : 0;
}

static void restoreCalls(const Thread &) {
  uint64_t Calls = countCalls();
  for (; Calls > Own.CallsAtBegin; --Calls)
    __tsan_func_exit();
  // A longjmp makes TSan forget its frames before the commit that may fail.
  for (; Calls < Own.CallsAtBegin; ++Calls)
    __tsan_func_entry(addressOf(__builtin_return_address(0)));
}

static void beforeAttempt(const Thread &T, RunMode, Needs &) {
  setHidden(true);
  if (!T.Retries)
    Own.CallsAtBegin = countCalls();
  // Relaxed, both: whatever hands the descriptor on orders it.
  Atomic<void *> &Data = Self.dataIn(T);
  if (!Data.load(Relaxed))
    Data.store(new (mapPages(sizeof(AccessLog), "a log for TSan")) AccessLog,
               Relaxed);
  Own.Log = static_cast<AccessLog *>(Data.load(Relaxed));
}

/// TSan then checks the accesses, and goes on to ignore the runtime's own.
static void show() {
  setHidden(false);
  showInOrder(*Own.Log, Own.CommitsAtStart);
  setHidden(true);
}

static void finalize(const Thread &T, bool Commits) {
  if (!std::exchange(Own.IsPending, false))
    return;
  if (Commits)
    return show();
  Own.IsIrrevocable = true;
  setHidden(false);
  followAllBlocks();
  Own.Log->show();
  // Otherwise TSan's own stacks would lack the line of the block.
  __tsan_func_entry(T.Outermost.Resume.ReturnAddress);
}

static void attemptStarted(const Thread &T) {
  Own.Log->clear();
  Own.CommitsAtStart = countCommits();
  Own.IsPending = true;
  if (isIrrevocable(T))
    finalize(T, /*Commits=*/false);
}

static void abortDecided(const Thread &T) {
  // The program goes on from what a cancelled block has seen.
  if (std::exchange(Own.IsPending, false) &&
      T.LastAbort.Cause == AbortCause::Cancelled) {
    Own.Log->cancelFrom(0);
    show();
  }
}

static void attemptEnding(const Thread &T) {
  // An algorithm that a tool supplies does not tell of its decision.
  finalize(T, /*Commits=*/true);
  if (!std::exchange(Own.IsIrrevocable, false))
    return;
  precedeAllBlocks();
  // A longjmp may have dropped the block's line already.
  if (countCalls() > Own.CallsAtBegin)
    __tsan_func_exit();
}

static void note(const Thread &T, const LoggedAccess &New) {
  const Checkpoint &Start = T.Outermost.Resume;
  // The block's own frames are no other thread's business.
  if (New.Begin < Start.StackPointer &&
      New.Begin >= addressOf(__builtin_frame_address(0)))
    return;
  if (!Own.IsIrrevocable)
    return Own.Log->add(New, Start.StackPointer);
  // The block may pass the data to another thread at any moment.
  Own.Log->clear();
  Own.Log->add(New, Start.StackPointer);
  Own.Log->show(Start.ReturnAddress);
}

/// How many of the bytes of a read the program has asked for.
static size_t bytesWanted(ReadPurpose Purpose, size_t Size, Word Value) {
  if (Purpose == ReadPurpose::Data)
    return Size;
  if (Purpose == ReadPurpose::Synchronization)
    return 0;
  const size_t Width = Purpose == ReadPurpose::Text ? 1 : sizeof(wchar_t);
  size_t Bytes = Width;
  for (; Bytes < Size && (Value & bitsOf(Width)); Value >>= 8 * Width)
    Bytes += Width;
  return Bytes;
}

static void afterAccess(const Thread &T, AccessKind Kind, Access Where,
                        Word Value, const Site *) {
  const Word Begin = accessAddress(Where), Size = accessSize(Where);
  const bool Writes = Kind == AccessKind::Write;
  const size_t Wanted = bytesWanted(Own.Reading, Size, Value);
  if (Wanted)
    note(T, {Begin, Begin + Wanted, Writes, /*IsChecked=*/true});
  if (Wanted < Size)
    note(T, {Begin + Wanted, Begin + Size, Writes, /*IsChecked=*/false});
}

/// For a lock, an atomic or a reference count, which cannot race.
static void noteSharedObject(const Thread &T, Word Address) {
  const Word Begin = Address & -sizeof(Word);
  note(T, {Begin, Begin + sizeof(Word), /*Writes=*/true, /*IsChecked=*/false});
}

static void beforeFree(const void *Object) {
  if (Own.IsPending && Object)
    Own.Log->noteFreed(addressOf(Object),
                       __sanitizer_get_allocated_size(Object));
}

void startTool() {
  if (!hasThreadSanitizer())
    return;
  CallStacks::prepare();
  __sanitizer_install_malloc_and_free_hooks([](const void *, size_t) {},
                                            beforeFree);
  Self = Tool::enlist(NoMeasuredTurns | EveryAccess | NoEarlyFrees);
  Self.on(events::BeforeAttempt, beforeAttempt);
  Self.on(events::AttemptStarted, attemptStarted);
  Self.on(events::BlockEntered,
          [](const Thread &T, const Block &Source, Body, const Checkpoint *) {
            if (T.Depth > 1 && mayCancel(Source))
              Own.Log->openScope(T.Nested.Size - 1);
          });
  Self.on(events::BeforeNestedCancel, [](const Thread &T, const Scope &Target) {
    Own.Log->cancelScope(&Target - &T.Nested[0]);
  });
  Self.on(events::BeforeAccess,
          [](const Thread &, AccessKind, Access, const Site *) {
            Own.Reading = std::exchange(NextRead, ReadPurpose::Data);
          });
  Self.on(events::AfterAccess, afterAccess);
  Self.on(events::BeforeLocking, noteSharedObject);
  Self.on(events::LockingAlone, noteSharedObject);
  // Before the swap the attempt may still fail, and after it is too late.
  Self.on(events::BeforeDecidingSwap, [](const Thread &) {
    if (!Own.IsPending)
      return;
    Own.Log->checkNothing();
    show();
  });
  Self.on(events::BecomingFinal, finalize);
  Self.on(events::AbortDecided, abortDecided);
  Self.on(events::AttemptEnding, attemptEnding);
  Self.on(events::BeforeJumpBack, restoreCalls);
  Self.on(events::TransactionEnded, [](const Thread &) {
    setHidden(false);
    followLateReaders();
  });
  Self.turnOn();
}

} // namespace tmdb::tsan
