// Tells a nested block from one that only seems so: one in a signal handler
// that interrupted a transaction, or one on another stack.
#ifndef TMDB_RT_CORE_SIGNALS_H
#define TMDB_RT_CORE_SIGNALS_H

#include "core/Threads.h"

#include <bit>
#include <fpu_control.h>

namespace tmdb {
namespace nesting {

/// Frames nearer than this are on one stack, unless by a rare accident.
inline constexpr Word Near = 16384;

struct Range {
  Word Low;
  Word High;
};

/// The part of a stack in which the thread last found no hole.
[[gnu::tls_model(
    "initial-exec")]] inline constinit thread_local Range Whole = {};

inline bool isKnownWhole(Word Low, Word High) {
  return High - Low <= Near ||
         (Whole.Low <= Low && Low < High && High <= Whole.High);
}

// The kernel starts each signal handler with a fresh x87 control word, and puts
// the old one back afterwards. One of its bits has had no effect since the
// 80387. It is set here once a search has found no handler, so while it is set,
// none has begun since.

inline constexpr fpu_control_t NoHandlerSince = 1 << 12;

inline fpu_control_t controlWord() {
  fpu_control_t Control = 0;
  _FPU_GETCW(Control);
  return Control;
}

inline bool isKnownUninterrupted(Word Here, Word Outer) {
  // A signal's frame is larger than this.
  constexpr Word Nearest = 1024;
  return Outer - Here < Nearest || (Outer && (controlWord() & NoHandlerSince));
}

/// Whether the call that runs the outermost block has not been abandoned.
[[gnu::no_sanitize_address]] inline bool isStillRunning(const Scope &Outermost,
                                                        Word Here) {
  const Checkpoint &Call = Outermost.Resume;
  // GCC's blocks run in the frame that began them.
  if (Outermost.Source->Flags & BlockFromItm)
    return Here <= Call.StackPointer;
  return Here < Call.StackPointer &&
         std::bit_cast<const Word *>(Call.StackPointer)[-1] ==
             Call.ReturnAddress;
}

} // namespace nesting

/// If so, checkNesting would find nothing.
inline bool isKnownNested(const Thread &T, Word Here) {
  const Word Outer = T.Outermost.Resume.StackPointer;
  return nesting::isKnownUninterrupted(Here, Outer) &&
         nesting::isKnownWhole(Here, Outer) &&
         nesting::isStillRunning(T.Outermost, Here);
}

/// Stops the program if Nested, begun by a caller whose stack pointer is Here,
/// is such a block.
void checkNesting(const Thread &T, const Block &Nested, Word Here);

/// Whether the caller is in a signal handler that began below Frame.
bool isInterrupted(Word Frame);

} // namespace tmdb

#endif
