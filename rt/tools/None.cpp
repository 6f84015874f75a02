// Takes the place of Start.cpp in the runtime that has no tools.
#include "core/Startup.h"

void tmdb::startTools() {}
