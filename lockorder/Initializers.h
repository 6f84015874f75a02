// Treats a static's guard and a once flag as a lock that the initializer holds.
#ifndef TMDB_LOCKORDER_INITIALIZERS_H
#define TMDB_LOCKORDER_INITIALIZERS_H

#include <stdint.h>

namespace tmdb::lockorder {

// A new thread knows of the initializers that its creator has passed. The
// creator calls the first two, and the new thread the third.
void bequeathPassedFlags(uint32_t Heir);
void withdrawPassedFlags(uint32_t Heir);
void inheritPassedFlags();

} // namespace tmdb::lockorder

#endif
