// Treats a static's guard and a once flag as a lock that the initializer holds.
#ifndef TMDB_LOCKORDER_INITIALIZERS_H
#define TMDB_LOCKORDER_INITIALIZERS_H

#include <stdint.h>

namespace tmdb::lockorder {

// A thread has *passed* a guard or a flag once it has gone on from it, knowing
// that the initializer has run. A new thread inherits what its creator has
// passed. The creator calls copyPassedFlagsFor, and discardPassedFlagsFor if
// the creation fails. The new thread calls inheritPassedFlags.
void copyPassedFlagsFor(uint32_t NewThread);
void discardPassedFlagsFor(uint32_t NewThread);
void inheritPassedFlags();

} // namespace tmdb::lockorder

#endif
