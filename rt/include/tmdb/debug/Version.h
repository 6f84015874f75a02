// The version of all that a debugger reads, which this folder describes.
#ifndef TMDB_DEBUG_VERSION_H
#define TMDB_DEBUG_VERSION_H

#include <stdint.h>

namespace tmdb::abi {

/// Raise it when a type here or the meaning of a published field changes. A
/// field that only moves needs no new version.
inline constexpr uint32_t DebugVersion = 5;

} // namespace tmdb::abi

#endif
