// Calling a block's body so that the call can be abandoned from any depth.
#ifndef TMDB_RT_CORE_CHECKPOINT_H
#define TMDB_RT_CORE_CHECKPOINT_H

#include "tmdb/abi/Descriptor.h"

#ifndef __x86_64__
#error "tmdb's runtime supports only x86-64"
#endif

#pragma GCC visibility push(hidden)
extern "C" {

/// Saves this call's checkpoint, calls Body and returns true.
bool __tmdb_call_body(void *Context, tmdb::abi::Body Body,
                      tmdb::abi::Checkpoint *Point);

/// Drops the frames below the call that saved Point, and calls Body there.
[[noreturn]] void __tmdb_call_body_again(void *Context, tmdb::abi::Body Body,
                                         const tmdb::abi::Checkpoint *Point);

/// Makes the call that saved Point return Result.
[[noreturn]] void __tmdb_resume(uint32_t Result,
                                const tmdb::abi::Checkpoint *Point);
}
#pragma GCC visibility pop

// The assembly relies on this layout.
static_assert(offsetof(tmdb::abi::Checkpoint, StackPointer) == 48 &&
              offsetof(tmdb::abi::Checkpoint, ReturnAddress) == 56);

#endif
