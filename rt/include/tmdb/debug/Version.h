// The version of all that a debugger reads, which this folder describes.
#ifndef TMDB_DEBUG_VERSION_H
#define TMDB_DEBUG_VERSION_H

#include <stdint.h>

namespace tmdb::abi {

/// Raise this when a type in this folder changes, or the name or meaning of a
/// published field does. A field that only moves needs no new version.
inline constexpr uint32_t DebugVersion = 5;

} // namespace tmdb::abi

#endif
