// Starting the runtime.
#ifndef TMDB_RT_CORE_STARTUP_H
#define TMDB_RT_CORE_STARTUP_H

namespace tmdb {

/// Does its work once. A block may run before any constructor of the runtime,
/// so whatever needs the options calls this first.
void startRuntime();

} // namespace tmdb

#endif
