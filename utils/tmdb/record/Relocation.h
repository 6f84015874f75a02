// Gives a new process the same addresses in every run, where Linux may not be
// asked to turn randomization off. Docker and Podman refuse that, but allow
// ptrace.
//
// After an exec, the process has only its executable, the dynamic loader, the
// vDSO and a stack, and none of their code has run. They can still be moved,
// since only the stack and the registers hold their addresses. Linux puts each
// later mapping into the highest gap below a random address. So once everything
// above a fixed ceiling is reserved, later mappings get the same addresses too.
#ifndef TMDB_UTILS_TMDB_RECORD_RELOCATION_H
#define TMDB_UTILS_TMDB_RECORD_RELOCATION_H

#include "llvm/Support/Error.h"

namespace tmdb::record {

/// The stack limit at the exec must not be higher, or the random address may
/// lie below the ceiling.
inline constexpr uint64_t HighestStackLimitAtExec = uint64_t{1} << 40;

/// The child must be traced by this process, and have stopped after its exec.
/// It is still stopped afterwards, unless this fails.
llvm::Error relocate(int Child);

} // namespace tmdb::record

#endif
