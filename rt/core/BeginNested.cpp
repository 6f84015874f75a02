// The start of a block inside a transaction. Such a block joins the running
// attempt, and usually only adds one to the thread's Depth. If it may cancel,
// it also gets a Scope, so that it can be rolled back alone.
#include "core/Begin.h"
#include "core/Irrevocable.h"
#include "core/NestingChecks.h"
#include "core/events/Events.h"
#include "core/logs/Logs.h"
#include "core/state/Place.h"
#include "support/Report.h"

namespace tmdb {

/// Whether a nested block must run its instrumented body, if it has one.
static bool needsBarriers(const Thread &T) {
  return !isSerial(T) || T.Nested.Size || !T.RunsPlain || areClonesRequired();
}

/// Opens the block in the descriptor, and returns the body to run. If the block
/// may cancel, the caller must then fill in the checkpoint of its new scope.
static Body enterNested(Thread &T, const Block &Source, Body Instrumented,
                        Body Plain, const Checkpoint *Resume) {
  if (T.InUndoAction)
    fatal("the block at %s began while a transaction was being undone; a "
          "deallocation function or undo action must not use transactions",
          Place(&Source).Text);
  if (!Instrumented)
    becomeIrrevocable(T, nullptr, &Source);
  if (mayCancel(Source))
    openScope(T, Source);
  ++T.Depth;
  const Body Code =
      !Instrumented || (Plain && !needsBarriers(T)) ? Plain : Instrumented;
  events::BlockEntered(T, Source, Code, Resume);
  return Code;
}

/// Serves any nested block. beginNested is a shortcut for the usual one.
[[gnu::noinline]] static void beginNestedInGeneral(const Block *Source,
                                                   void *Context,
                                                   Body Instrumented,
                                                   Body Plain, Checkpoint *) {
  Thread &T = currentThread();
  checkNesting(T, *Source, BlockFrame::newest().callerStackPointer());
  const Body Code = enterNested(T, *Source, Instrumented, Plain, nullptr);
  if (!mayCancel(*Source))
    return Code(Context);
  [[clang::musttail]] return __tmdb_call_body(Source, Context, Code, Plain,
                                              &innermostScope(T).Resume);
}

void beginNested(const Block *Source, void *Context, Body Instrumented,
                 Body Plain, Checkpoint *Point) {
  Thread &T = currentThread();
  BlockFrame &Frame = BlockFrame::newest();
  Frame.OuterDepth = T.Depth;
  // The shortcut needs both bodies. That also means that the block cannot
  // cancel, and so needs no scope.
  if (!Instrumented || !Plain || T.InUndoAction ||
      events::BlockEntered.heardBy(T.Audience) ||
      !isKnownNested(T, Frame.callerStackPointer())) [[unlikely]]
    GO_ON_WITH(beginNestedInGeneral);
  ++T.Depth;
  (needsBarriers(T) ? Instrumented : Plain)(Context);
}

Body joinTransaction(Thread &T, const Block &Source, Body Instrumented,
                     Body Plain, const Checkpoint &Resume) {
  checkNesting(T, Source, Resume.StackPointer);
  const Body Code = enterNested(T, Source, Instrumented, Plain, &Resume);
  if (mayCancel(Source))
    innermostScope(T).Resume = Resume;
  return Code;
}

} // namespace tmdb
