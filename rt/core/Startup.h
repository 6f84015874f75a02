// Starting the runtime.
#ifndef TMDB_RT_CORE_STARTUP_H
#define TMDB_RT_CORE_STARTUP_H

#include "tmdb/abi/Metadata.h"

namespace tmdb {

/// Does its work once. A block may run before any constructor of the runtime,
/// so whatever needs the options calls this first.
void startRuntime();

/// The one thing that the core asks of the tools. It has read the options, and
/// no transaction has begun.
void startTools();

/// Stops the program unless the file that holds Record is of this version.
void checkAbiVersion(const void *Record, uint32_t Version);

/// The files that have registered, linked by Next. ModulesMutex guards it.
inline constinit abi::Module *Modules = nullptr;

} // namespace tmdb

#endif
