// Watches the locks of code that has no probes.
#ifndef TMDB_LOCKORDER_UNPROBED_H
#define TMDB_LOCKORDER_UNPROBED_H

#include "core/Seam.h"

namespace tmdb::lockorder {

/// Does nothing in a statically linked program.
void watchUnprobedCode(Tool Self);

} // namespace tmdb::lockorder

#endif
