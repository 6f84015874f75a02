// Calling a block's body so that the call can be abandoned from any depth.
//
// Compiled code calls __tmdb_run, in each processor's Checkpoint.S. That builds
// a BlockFrame, links it into glibc's list of clean-ups, and calls
// __tmdb_begin. A chain of jumps leads from there to __tmdb_call_body, which
// saves a Checkpoint and jumps to the body. To abort, the runtime restores the
// checkpoint and calls the body again. To cancel, it restores the checkpoint
// and makes __tmdb_run return.
#ifndef TMDB_RT_PLATFORM_CHECKPOINT_H
#define TMDB_RT_PLATFORM_CHECKPOINT_H

#include "platform/Cleanups.h"
#include "tmdb/abi/EntryPoints.h"

#include <bit>

namespace tmdb {

/// The frame of __tmdb_run. GCC's blocks have none.
struct BlockFrame {
  /// The entry in glibc's list. Its `__arg` is the block's context, and its
  /// `__canceltype` holds the CancelFlags with which the block began.
  Cleanup Link;
  /// The number of open blocks around this one.
  abi::Word OuterDepth;
  abi::Word ReturnAddress;

  /// Valid only while the thread's newest clean-up is a block's frame.
  static BlockFrame &newest() {
    return *reinterpret_cast<BlockFrame *>(ownCleanups().Newest);
  }
  static BlockFrame &of(const Checkpoint &Point) {
    return std::bit_cast<BlockFrame *>(Point.StackPointer)[-1];
  }

  abi::Word callerStackPointer() const {
    return std::bit_cast<abi::Word>(this + 1);
  }
  void unlink() const { ownCleanups().Newest = Link.__prev; }
};

/// One of the functions that lead from __tmdb_run to a body by tail calls. A
/// guaranteed tail call needs the same parameters in caller and callee, so all
/// have Point, although only __tmdb_call_body uses it.
using BeginStep = void(const abi::Block *Source, void *Context,
                       abi::Body Instrumented, abi::Body Plain,
                       Checkpoint *Point);

} // namespace tmdb

#pragma GCC visibility push(hidden)
extern "C" {

/// __tmdb_run calls this with its own arguments, once it has linked its frame.
tmdb::BeginStep __tmdb_begin;

/// The clean-up routine of each BlockFrame, which glibc calls when a jump or
/// the thread's exit is about to drop the frame.
void __tmdb_leave_frame(void *);

/// Saves the state of __tmdb_run's caller at Point, and jumps to the body in
/// its third argument.
tmdb::BeginStep __tmdb_call_body;

/// Drops the frames below the call that saved Point, and calls Body there.
[[noreturn]] void __tmdb_call_body_again(void *Context, tmdb::abi::Body Body,
                                         const tmdb::Checkpoint *Point);

/// Makes the call that saved Point return Result.
[[noreturn]] void __tmdb_resume(uint32_t Result, const tmdb::Checkpoint *Point);
}
#pragma GCC visibility pop

// The assembly relies on this layout.
static_assert(offsetof(tmdb::Cleanups, Flags) == 16 &&
              sizeof(tmdb::BlockFrame) == 48);

#endif
