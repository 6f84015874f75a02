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

/// The runtime's own functions, and those of the sanitizers.
bool callsTool(const llvm::CallBase &Call);

/// One of those, which no barrier reveals.
bool usesAtomicInBlock(const llvm::CallBase &Call);

/// Whether the call goes through __tmdb_trace_target.
bool callsHooked(const llvm::CallBase &Call);

/// The arguments of __tmdb_trace_leave.
struct LeaveProbe {
  abi::Reach Reaches;
  /// It may be null.
  llvm::WeakTrackingVH Argument = nullptr;
};

/// Nothing if the call needs no such probe.
std::optional<LeaveProbe> leaveProbeFor(const llvm::CallBase &Call);

} // namespace tmdb

#endif
