// Looks for a signal's frame, or a change of stack, between a nested block and
// the outermost one. That takes system calls and a scan of the stack, so the
// results are remembered in KnownStack and the HandlerMark.
#include "core/NestingChecks.h"

#include "core/state/Memory.h"
#include "core/state/Place.h"
#include "platform/Checkpoint.h"
#include "support/Report.h"
#include "support/System.h"

#include <algorithm>
#include <signal.h>
#include <unwind.h>

namespace tmdb {

using namespace nesting;

/// Unwinds the stack up to High, and returns whether that passed a signal's
/// frame.
static bool hasSignalFrame(Word High) {
  struct Search {
    Word High;
    int Found;
  } State = {High, 0};
  _Unwind_Backtrace(
      [](_Unwind_Context *Frame, void *Argument) {
        auto &State = *static_cast<Search *>(Argument);
        if (_Unwind_GetCFA(Frame) > State.High)
          return _URC_END_OF_STACK;
        _Unwind_GetIPInfo(Frame, &State.Found);
        return State.Found ? _URC_END_OF_STACK : _URC_NO_REASON;
      },
      &State);
  return State.Found;
}

/// Whether the thread is on its alternate signal stack, and Address is not.
static bool runsOnSignalStackWithout(Word Address) {
  stack_t Stack;
  return !sigaltstack(nullptr, &Stack) && (Stack.ss_flags & SS_ONSTACK) &&
         Address - addressOf(Stack.ss_sp) >= Stack.ss_size;
}

/// Whether a hole or a guard page lies between the two addresses. A kernel that
/// is too old calls every range unreadable. The test of Low's own page detects
/// that, and the answer is then no.
static bool areApart(Word Low, Word High) {
  return High - Low > SameStackDistance &&
         (High < Low ||
          (!kernel::isReadable(Low, High) && kernel::isReadable(Low, Low + 1)));
}

/// This asks the kernel only about the addresses outside KnownStack, so that a
/// recursion of nested blocks takes linear time.
static bool areOnOneStack(Word Low, Word High) {
  if (areKnownOnOneStack(Low, High))
    return true;
  if (High < Low)
    return !areApart(Low, High);
  const Range Known = Low <= KnownStack.High && KnownStack.Low <= High
                          ? KnownStack
                          : Range{High, High};
  const Range Both = {std::min(Low, Known.Low), std::max(High, Known.High)};
  if (areApart(Both.Low, Known.Low) || areApart(Known.High, Both.High))
    return false;
  KnownStack = Both;
  return true;
}

/// Where the search for a signal's frame may stop. That is the frame of the
/// innermost open block between Here and Outer, since that block searched the
/// stack above it when it began. If there is no such block, it is Outer.
static Word endOfUnchecked(Word Here, Word Outer) {
  const Cleanup *Around = ownCleanups().Newest;
  // Skip the frame of the block that is beginning, if it has one.
  if (addressOf(Around) + sizeof(BlockFrame) == Here)
    Around = Around->__prev;
  const Word Frame = addressOf(Around);
  return Here <= Frame && Frame < Outer && areOnOneStack(Here, Frame) &&
                 Around->__routine == __tmdb_leave_frame
             ? Frame
             : Outer;
}

/// Whether a signal's frame lies between Here and End. Unwinding is slow, so
/// the cheaper tests come first.
static bool isInterruptedBelow(Word Here, Word End) {
  return End - Here >= SmallestSignalFrame &&
         ((End - Here > SameStackDistance && runsOnSignalStackWithout(End)) ||
          (Here < End &&
           (!areOnOneStack(Here, End) || maybeHasSignalFrame(Here, End)) &&
           hasSignalFrame(End)));
}

static bool isInSignalHandler(Word Here, Word Outer) {
  if (isKnownUninterrupted(Here, Outer))
    return false;
  if (!Outer || isInterruptedBelow(Here, endOfUnchecked(Here, Outer)))
    return true;
  HandlerMark::set(Here);
  return false;
}

bool isInterrupted(Word Frame) {
  return isInSignalHandler(addressOf(__builtin_frame_address(0)), Frame);
}

void checkNesting(const Thread &T, const Block &Nested, Word Here) {
  const Word Outer = T.Outermost.Resume.StackPointer;
  if (isInSignalHandler(Here, Outer))
    fatal("the block at %s is in a signal handler that interrupted the block "
          "at %s; block the signal in threads that run transactions",
          Place(&Nested).Text, Place(T.Outermost.Source).Text);
  if (!areOnOneStack(Here, Outer) || !isStillRunning(T.Outermost, Here))
    fatal("the block at %s began while the block at %s was open, but not "
          "inside it; do not leave a block by longjmp or switch stacks in one",
          Place(&Nested).Text, Place(T.Outermost.Source).Text);
}

} // namespace tmdb
