// Commits the blocks that are still open when a jump or an unwinding is about
// to drop their frames. glibc calls __tmdb_leave_frame for that, and the
// unwinder calls __tmdb_personality. The stack is still intact then, so a
// commit that fails can run the block again.
#include "core/Exits.h"

#include "core/NestingChecks.h"
#include "core/serial/SerialLock.h"
#include "core/state/Memory.h"
#include "core/state/Place.h"
#include "core/state/Transaction.h"
#include "support/Report.h"

#include <unwind.h>

namespace tmdb {

void forgetFramesInside(const Scope &Target) {
  Cleanups &Own = ownCleanups();
  if (Target.Source->Flags & BlockFromItm)
    return Own.dropBelow(Target.Resume.StackPointer);
  BlockFrame &Frame = BlockFrame::of(Target.Resume);
  Own.dropBelow(addressOf(&Frame));
  if (Own.hasBegunToExitSince(Frame.Link.__canceltype))
    Own.takeBackExit(Frame.Link.__canceltype);
}

/// Whether the thread is exiting because of a deferred cancellation that began
/// in this block. glibc uses a signal to cancel a thread that waits in a system
/// call, so that would otherwise look like a signal handler that leaves the
/// block.
static bool isAtCancellationPoint(const BlockFrame &Frame) {
  const Cleanups &Own = ownCleanups();
  const int AtBegin = Frame.Link.__canceltype;
  return Own.hasBegunToExitSince(AtBegin) && (Own.flags() & CancelRequested) &&
         !(AtBegin & CancelAsynchronous);
}

/// Whether the block may be committed wherever a signal has interrupted it.
/// That holds only for code without barriers that runs alone. Elsewhere the
/// signal may have come between the steps of a barrier, a begin, a commit or a
/// rollback.
static bool canCommitAtAnyInstruction(Thread &T, const BlockFrame &Frame) {
  return Serial.isHeldBy(T) && !canUndo(T) &&
         T.Waiting.Kind == WaitKind::None &&
         (Frame.OuterDepth ||
          T.Outermost.Resume.StackPointer == Frame.callerStackPointer());
}

static bool isOpen(const BlockFrame &Frame) {
  return hasDescriptor() && currentThread().Depth > Frame.OuterDepth;
}

static void commitAndUnlink(const BlockFrame &Frame) {
  // This loops because GCC's blocks inside this one have no frames of their
  // own.
  while (isOpen(Frame))
    __tmdb_commit();
  Frame.unlink();
}

static void checkCanCommit(Thread &T, const BlockFrame &Frame) {
  if (T.InUndoAction)
    fatal("an undo action of the block at %s did not return",
          Place(T.Outermost.Source).Text);
  if (!canCommitAtAnyInstruction(T, Frame) && !isAtCancellationPoint(Frame) &&
      isInterrupted(addressOf(&Frame)))
    fatal("a signal handler left the block at %s, which cannot commit where "
          "it was interrupted; block the signal in threads that run "
          "transactions",
          Place(T.Outermost.Source).Text);
}

} // namespace tmdb

using namespace tmdb;

void __tmdb_leave_frame(void *) {
  const BlockFrame &Frame = BlockFrame::newest();
  if (isOpen(Frame))
    checkCanCommit(currentThread(), Frame);
  commitAndUnlink(Frame);
}

/// The personality routine of __tmdb_run, which the unwinder calls as an
/// exception passes that frame. It does not use the _Unwind_Context, since that
/// may come from a different unwinder than the one the runtime is linked with.
extern "C" _Unwind_Reason_Code __tmdb_personality(int, _Unwind_Action Actions,
                                                  _Unwind_Exception_Class,
                                                  _Unwind_Exception *Exception,
                                                  _Unwind_Context *) {
  // Act only for an ordinary exception's clean-up. When a thread exits, glibc
  // has already called __tmdb_leave_frame.
  const Cleanup *Newest = ownCleanups().Newest;
  if (Actions != _UA_CLEANUP_PHASE || !Newest ||
      Newest->__routine != __tmdb_leave_frame)
    return _URC_CONTINUE_UNWIND;
  const BlockFrame &Frame = BlockFrame::newest();
  if (isOpen(Frame))
    __tmdb_exception_in_flight(Exception);
  commitAndUnlink(Frame);
  return _URC_CONTINUE_UNWIND;
}
