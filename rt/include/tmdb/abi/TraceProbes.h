// What code compiled with -fplugin-arg-tmdb-trace calls. No probe throws or
// changes errno.
#ifndef TMDB_ABI_TRACEPROBES_H
#define TMDB_ABI_TRACEPROBES_H

#include "tmdb/abi/Metadata.h"

#include <stddef.h>

namespace tmdb::abi {

enum AccessFlags : uint32_t {
  /// A read-modify-write has both.
  AccessReads = 1,
  AccessWrites = 2,
  AccessIsAtomic = 4,
};

/// What a function may touch if it turns out to have no probes.
enum class Reach : uint32_t {
  /// Only what the runtime's hooks see, as `free` does.
  Hooked,
  /// Only what its library keeps for itself: no argument leads further.
  Library,
  AnyMemory,
  /// Only the lock or other synchronization object that it is given.
  Primitive,
};

} // namespace tmdb::abi

#pragma GCC visibility push(default)
extern "C" {

/// The probes below are skipped while it is 0. A tool or a debugger may set it
/// at any time, so the second probe of a pair may come without the first.
extern uint8_t __tmdb_tracing;

/// Each object file with probes calls this before its program's constructors.
void __tmdb_trace_register(uint32_t AbiVersion);

/// These two surround an access. A copy has a first probe for its source and
/// one for its target, in that order, and then one second probe.
void __tmdb_trace_access(const void *Address, size_t Size, uint32_t Flags,
                         const tmdb::abi::Site *Site);
void __tmdb_trace_done();

/// The first probe of a weak compare-and-exchange. Returns whether that must
/// fail, although the values may be equal.
bool __tmdb_trace_weak_exchange(const void *Address, size_t Size,
                                const tmdb::abi::Site *Site);

/// Precedes each call in the program's own code. The operations on locks,
/// condition variables and threads, and the sleeps, that it leads to are taken
/// to be at this site.
void __tmdb_trace_call(const tmdb::abi::Site *Site);

/// Precedes a call of a function that another file may define, unless it is
/// known to touch nothing that threads share. Argument is the first one that
/// may lead to such memory, or null. The site's detail is the callee's symbol.
void __tmdb_trace_leave(const void *Argument, uint32_t Reach,
                        const tmdb::abi::Site *Site);

/// Returns what to call in place of a function of the C library that may block,
/// or that tools hook. This matters when a sanitizer defines that function in
/// the executable, since calls within one file bypass the hooks.
void *__tmdb_trace_target(void *Function);
}
#pragma GCC visibility pop

#endif
