// The ways out of a block that skip the commit in its body: a longjmp, and
// unwinding through code that has no exception handling.
#ifndef TMDB_RT_CORE_EXITS_H
#define TMDB_RT_CORE_EXITS_H

#include "core/threads/Threads.h"
#include "platform/Checkpoint.h"

namespace tmdb {

/// Call this before a rollback of Target drops the frames inside it. It removes
/// their clean-up handlers from glibc's lists. If the thread began to exit in
/// those frames, it takes that back too.
void forgetFramesInside(const Scope &Target);

/// Makes glibc forget the frame that runs a block, which is now closed.
inline void unlinkFrameOf(const Scope &Closed) {
  if (!(Closed.Source->Flags & BlockFromItm))
    BlockFrame::of(Closed.Resume).unlink();
}

} // namespace tmdb

#endif
