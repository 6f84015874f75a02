// Tells a nested block from one that only seems so: one in a signal handler
// that interrupted a transaction, or one on another stack.
#ifndef TMDB_RT_CORE_NESTINGCHECKS_H
#define TMDB_RT_CORE_NESTINGCHECKS_H

#include "core/threads/Threads.h"

#include <bit>

namespace tmdb {
namespace nesting {

/// Frames nearer than this are on one stack, unless by a rare accident.
inline constexpr Word SameStackDistance = 16384;

struct Range {
  Word Low;
  Word High;
};

/// The part of a stack in which the thread last found no hole.
inline constinit thread_local Range KnownStack = {};

inline bool areKnownOnOneStack(Word Low, Word High) {
  return High - Low <= SameStackDistance ||
         (KnownStack.Low <= Low && Low < High && High <= KnownStack.High);
}

/// The mark is set once a search has found no handler.
inline bool isKnownUninterrupted(Word Here, Word Outer) {
  return Outer - Here < SmallestSignalFrame ||
         (Outer && HandlerMark::isSet(Here));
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
         nesting::areKnownOnOneStack(Here, Outer) &&
         nesting::isStillRunning(T.Outermost, Here);
}

/// Stops the program if Nested, begun by a caller whose stack pointer is Here,
/// is such a block.
void checkNesting(const Thread &T, const Block &Nested, Word Here);

/// Whether the caller is in a signal handler that began below Frame.
bool isInterrupted(Word Frame);

} // namespace tmdb

#endif
