// Looks for a signal's frame between a nested block and the outermost. That
// takes system calls and a scan of the stack, so it remembers what it found.
#include "core/Signals.h"

#include "core/Memory.h"
#include "core/Place.h"
#include "support/Report.h"
#include "support/System.h"

#include <algorithm>
#include <signal.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unwind.h>

namespace tmdb {

using namespace nesting;

/// The kernel saves the FPU's state in each signal's frame, aligned to 64 bytes
/// and with a known number at a fixed place. An old frame may have left one
/// too.
[[gnu::no_sanitize_address]] static bool maybeHasSignalFrame(Word Low,
                                                             Word High) {
  constexpr Word Alignment = 64;
  constexpr Word MagicOffset = 464;
  constexpr Word LegacyStateSize = 512;
  for (Word State = (Low + Alignment - 1) & ~(Alignment - 1);
       State + LegacyStateSize <= High; State += Alignment)
    if (*std::bit_cast<const uint32_t *>(State + MagicOffset) ==
        FP_XSTATE_MAGIC1)
      return true;
  return false;
}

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

static bool isOnSignalStack(Word Address) {
  stack_t Stack;
  return !sigaltstack(nullptr, &Stack) && (Stack.ss_flags & SS_ONSTACK) &&
         Address - addressOf(Stack.ss_sp) >= Stack.ss_size;
}

static bool isReadable(Word Low, Word High) {
  const Word Page = Low & ~(PageSize - 1);
  return !systemCall(SYS_madvise, Page, High - Page, MADV_POPULATE_READ);
}

/// Whether a hole or a guard page lies between the two. Where the kernel does
/// not tell, it cannot vouch for the page of Low either.
static bool areApart(Word Low, Word High) {
  return High - Low > Near &&
         (High < Low || (!isReadable(Low, High) && isReadable(Low, Low + 1)));
}

/// Looks only at what is new, so that a recursion takes linear time.
static bool areOnOneStack(Word Low, Word High) {
  if (isKnownWhole(Low, High))
    return true;
  if (High < Low)
    return !areApart(Low, High);
  const Range Known =
      Low <= Whole.High && Whole.Low <= High ? Whole : Range{High, High};
  const Range Both = {std::min(Low, Known.Low), std::max(High, Known.High)};
  if (areApart(Both.Low, Known.Low) || areApart(Known.High, Both.High))
    return false;
  Whole = Both;
  return true;
}

static bool isInSignalHandler(Word Here, Word Outer) {
  if (isKnownUninterrupted(Here, Outer))
    return false;
  if (!Outer || (Outer - Here > Near && isOnSignalStack(Outer)) ||
      (Here < Outer &&
       (!areOnOneStack(Here, Outer) || maybeHasSignalFrame(Here, Outer)) &&
       hasSignalFrame(Outer)))
    return true;
  const fpu_control_t Marked = controlWord() | NoHandlerSince;
  _FPU_SETCW(Marked);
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
