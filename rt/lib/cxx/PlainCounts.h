// shared_ptr and weak_ptr in code without barriers.
#ifndef TMDB_RT_LIB_CXX_PLAINCOUNTS_H
#define TMDB_RT_LIB_CXX_PLAINCOUNTS_H

#include "lib/cxx/ReferenceCount.h"

namespace tmdb {

/// As the library's own release, but if only claims are left, it waits to learn
/// whether the reference was the last.
void releaseWithoutBarriers(ReferenceCount Count);

} // namespace tmdb

#endif
