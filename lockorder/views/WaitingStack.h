// Finds the stack of a waiting thread by following its frame pointers.
#ifndef TMDB_LOCKORDER_VIEWS_WAITINGSTACK_H
#define TMDB_LOCKORDER_VIEWS_WAITINGSTACK_H

#include "tmdb/debug/LockState.h"

namespace tmdb::views {

/// Visits the return addresses, the innermost first. Read(To, Address, Size)
/// returns false if the memory cannot be read.
template <typename Reader, typename Visitor>
void forEachWaitingFrame(const abi::LockWait &Wait, uintptr_t StackEnd,
                         Reader Read, Visitor Visit) {
  struct {
    uintptr_t Caller, ReturnAddress;
  } Frame = {Wait.FramePointer, Wait.ReturnAddress};
  for (uintptr_t Below = 0; Frame.ReturnAddress;) {
    // Code addresses have at most 48 bits. AArch64 may keep a pointer's
    // signature in the bits above.
    constexpr uintptr_t CodeBits = (uintptr_t{1} << 48) - 1;
    Visit(Frame.ReturnAddress & CodeBits);
    const uintptr_t Next = Frame.Caller;
    if (Next <= Below || Next >= StackEnd || Next % sizeof(Next) ||
        !Read(&Frame, Next, sizeof(Frame)))
      return;
    Below = Next;
  }
}

} // namespace tmdb::views

#endif
