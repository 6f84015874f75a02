// Disturbs the schedule, by defining the runtime's stress::step.
#ifndef TMDB_TEST_STRESS_PERTURB_H
#define TMDB_TEST_STRESS_PERTURB_H

#include "Random.h"

namespace tmdb::stress {

/// From now on, the calling thread's steps yield and spin as Source decides.
void startPerturbing(Random &Source);

} // namespace tmdb::stress

#endif
