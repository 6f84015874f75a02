// Takes the place of Start.cpp in libtmdb_rt_core.a, which has no tools.
#include "core/Startup.h"

void tmdb::startTools() {}
