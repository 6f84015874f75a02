// The bridge to ThreadSanitizer (TSan). If the program has TSan, this tool lets
// it find races between blocks and other code. docs/internals/runtime.md says
// what is checked.
//
// TSan must not watch an attempt as it runs: it would report the accesses of
// attempts that are undone, and take the runtime's atomic operations for the
// program's synchronization. So the handlers in this file hide each attempt
// from TSan, and keep its barriers even when it runs alone. Then:
//
// - AccessLog.h logs the attempt's accesses, and CallStacks.h their stacks.
// - When the attempt becomes final, the log is "shown": each access is reported
//   to TSan as if it happened at that moment.
// - With each log, Order.h tells TSan which blocks happen before which.
//
// An attempt that becomes irrevocable shows its log at that point. From then on
// it is not hidden, and each of its accesses is shown at once.
#include "core/Seam.h"
#include "support/Sanitizers.h"
#include "tools/tsan/Interface.h"
#include "tools/tsan/Order.h"

#include <new>
#include <utility>

namespace tmdb::tsan {
namespace {

/// The state of the calling thread's attempt.
struct AttemptState {
  /// The log belongs to the descriptor, and passes with it to a later thread.
  AccessLog *Log = nullptr;
  uint64_t CommitsAtStart = 0;
  /// The depth of TSan's own record of the stack when the transaction began.
  uint64_t CallsAtBegin = 0;
  /// Why a library function is making the current read.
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

/// TSan keeps its own record of the stack, which a jump back to the checkpoint
/// bypasses. This puts that record back to its depth at the start.
static void restoreCalls(const Thread &) {
  uint64_t Calls = countCalls();
  for (; Calls > Own.CallsAtBegin; --Calls)
    __tsan_func_exit();
  // The record can also be too shallow. A longjmp out of the block makes TSan
  // drop frames before the block's commit, and that commit may still fail.
  for (; Calls < Own.CallsAtBegin; ++Calls)
    __tsan_func_entry(addressOf(__builtin_return_address(0)));
}

static void beforeAttempt(const Thread &T, RunMode, Needs &) {
  setHidden(true);
  if (!T.Retries)
    Own.CallsAtBegin = countCalls();
  // Relaxed, for all accesses: only the descriptor's owner uses this word, and
  // the handing over of the descriptor orders one owner after another.
  Atomic<void *> &Data = Self.dataIn(T);
  if (!Data.load(Relaxed))
    Data.store(new (mapPages(sizeof(AccessLog), "a log for TSan")) AccessLog,
               Relaxed);
  Own.Log = static_cast<AccessLog *>(Data.load(Relaxed));
}

/// Shows the log to TSan, and then hides the thread again, since the rest of
/// the commit is the runtime's own work.
static void show() {
  setHidden(false);
  showInOrder(*Own.Log, Own.CommitsAtStart);
  setHidden(true);
}

/// Handles the moment at which the attempt can no longer be undone: it commits
/// or, if Commits is false, becomes irrevocable.
static void finalize(const Thread &T, bool Commits) {
  if (!std::exchange(Own.IsPending, false))
    return;
  if (Commits)
    return show();
  Own.IsIrrevocable = true;
  setHidden(false);
  followAllBlocks();
  Own.Log->show();
  // Push a frame for the block, which TSan's stacks would otherwise lack.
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
  // The program's later steps depend on what a cancelled block has read. So its
  // accesses still order it with other blocks, though they are not checked.
  if (std::exchange(Own.IsPending, false) &&
      T.LastAbort.Cause == AbortCause::Cancelled) {
    Own.Log->cancelFrom(0);
    show();
  }
}

static void attemptEnding(const Thread &T) {
  // An algorithm that another tool supplies sends no BecomingFinal, so the
  // commit may not have been shown yet.
  finalize(T, /*Commits=*/true);
  if (!std::exchange(Own.IsIrrevocable, false))
    return;
  precedeAllBlocks();
  // Pop the frame that finalize pushed, unless a longjmp has dropped it.
  if (countCalls() > Own.CallsAtBegin)
    __tsan_func_exit();
}

static void note(const Thread &T, const LoggedAccess &New) {
  const Checkpoint &Start = T.Outermost.Resume;
  // Skip the stack frames of the block itself, which no other thread can use.
  if (New.Begin < Start.StackPointer &&
      New.Begin >= addressOf(__builtin_frame_address(0)))
    return;
  if (!Own.IsIrrevocable)
    return Own.Log->add(New, Start.StackPointer);
  // An irrevocable block may hand its data to another thread at any moment, so
  // the access is shown at once.
  Own.Log->clear();
  Own.Log->add(New, Start.StackPointer);
  Own.Log->show(Start.ReturnAddress);
}

/// How many bytes of a read count as the program's access, and so can race. A
/// string function reads whole words, of which only the bytes up to the
/// terminator count.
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

/// Logs the use of a lock, an atomic or a reference count. It orders the block
/// with others like a write, but cannot race.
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
  // An atomic operation is about to decide whether the attempt commits, and
  // other threads see it at once. The block's order must be announced before
  // that. The attempt may yet fail, though, so its accesses are not checked.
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
