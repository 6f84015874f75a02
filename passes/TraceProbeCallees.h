// What the trace probes need to know of a callee.
#ifndef TMDB_PASSES_TRACEPROBECALLEES_H
#define TMDB_PASSES_TRACEPROBECALLEES_H

#include "tmdb/abi/TraceProbes.h"

#include "llvm/IR/ValueHandle.h"

#include <optional>

namespace llvm {
class CallBase;
} // namespace llvm

namespace tmdb {

/// Whether the callee belongs to the runtime, a sanitizer or coverage.
bool callsTool(const llvm::CallBase &Call);

/// Whether the callee is the runtime's replacement for an atomic operation in a
/// clone. Such a call needs a probe, since no barrier shows its access.
bool usesAtomicInBlock(const llvm::CallBase &Call);

/// Whether the call goes through __tmdb_trace_target.
bool callsHooked(const llvm::CallBase &Call);

/// The arguments of __tmdb_trace_leave.
struct LeaveProbe {
  abi::Reach Reaches;
  /// The first argument that may lead to shared memory, or null.
  llvm::WeakTrackingVH Argument = nullptr;
};

/// The __tmdb_trace_leave probe for a call, or nothing if it needs none.
std::optional<LeaveProbe> leaveProbeFor(const llvm::CallBase &Call);

} // namespace tmdb

#endif
