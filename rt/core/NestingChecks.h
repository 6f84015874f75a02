// Tells a nested block from one that only seems nested. A block that begins
// while its thread is in a transaction may instead be in a signal handler that
// interrupted the transaction, on another stack, or after a jump out of the
// outer block. Joining the transaction would then be wrong, so the runtime
// stops the program.
//
// The inline functions here are quick tests, which accept most nested blocks.
// NestingChecks.cpp has the full ones. Throughout, Here is the stack pointer of
// the new block's caller, and Outer is that of the outermost block's caller.
#ifndef TMDB_RT_CORE_NESTINGCHECKS_H
#define TMDB_RT_CORE_NESTINGCHECKS_H

#include "core/threads/Threads.h"

#include <bit>

namespace tmdb {
namespace nesting {

/// Frames that are nearer than this are taken to be on one stack. Only a rare
/// accident makes that wrong.
inline constexpr Word SameStackDistance = 16384;

struct Range {
  Word Low;
  Word High;
};

/// The range of addresses that the thread last found to be one stack, with no
/// hole or guard page in it.
inline constinit thread_local Range KnownStack = {};

inline bool areKnownOnOneStack(Word Low, Word High) {
  return High - Low <= SameStackDistance ||
         (KnownStack.Low <= Low && Low < High && High <= KnownStack.High);
}

/// Whether no signal's frame can lie between the two. Either there is no room
/// for one, or a search has found none and set the HandlerMark, which a later
/// signal handler would find clear.
inline bool isKnownUninterrupted(Word Here, Word Outer) {
  return Outer - Here < SmallestSignalFrame ||
         (Outer && HandlerMark::isSet(Here));
}

/// Whether the call that runs the outermost block still seems to be on the
/// stack: it lies above Here, and its return address is intact.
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

/// The quick test. If it returns true, checkNesting would find nothing wrong.
inline bool isKnownNested(const Thread &T, Word Here) {
  const Word Outer = T.Outermost.Resume.StackPointer;
  return nesting::isKnownUninterrupted(Here, Outer) &&
         nesting::areKnownOnOneStack(Here, Outer) &&
         nesting::isStillRunning(T.Outermost, Here);
}

/// The full test. It stops the program unless Nested really runs inside the
/// thread's outermost block.
void checkNesting(const Thread &T, const Block &Nested, Word Here);

/// Whether the caller is in a signal handler that began below Frame.
bool isInterrupted(Word Frame);

} // namespace tmdb

#endif
