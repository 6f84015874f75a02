// Calling a block's body so that the call can be abandoned from any depth.
#ifndef TMDB_RT_PLATFORM_CHECKPOINT_H
#define TMDB_RT_PLATFORM_CHECKPOINT_H

#include "platform/Cleanups.h"
#include "tmdb/abi/EntryPoints.h"

#include <bit>

namespace tmdb {

/// The frame of __tmdb_run. GCC's blocks have none.
struct BlockFrame {
  /// Its argument is the block's context, and its type holds the CancelFlags
  /// with which the block began.
  Cleanup Link;
  /// The number of blocks around it.
  abi::Word OuterDepth;
  abi::Word ReturnAddress;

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

/// One of the functions that lead from __tmdb_run to a body, by tail calls.
/// Those need equal parameters. Only the last function uses Point.
using BeginStep = void(const abi::Block *Source, void *Context,
                       abi::Body Instrumented, abi::Body Plain,
                       Checkpoint *Point);

} // namespace tmdb

#pragma GCC visibility push(hidden)
extern "C" {

/// __tmdb_run calls this with its own arguments, once it has linked its frame.
tmdb::BeginStep __tmdb_begin;

/// The routine in each BlockFrame.
void __tmdb_leave_frame(void *);

/// Saves at Point how __tmdb_run was called, and calls its third argument.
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
