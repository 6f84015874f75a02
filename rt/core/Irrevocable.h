// An atomic block should never have to become irrevocable, so the user is told.
#ifndef TMDB_RT_CORE_IRREVOCABLE_H
#define TMDB_RT_CORE_IRREVOCABLE_H

#include "tmdb/abi/Metadata.h"

namespace tmdb {

/// Prints a warning the first time that At does so to an atomic block. At may
/// be null.
[[gnu::cold]] void warnIfAtomic(const abi::Block &Outermost,
                                const abi::Site *At);

} // namespace tmdb

#endif
