// Starting the runtime.
#ifndef TMDB_RT_CORE_STARTUP_H
#define TMDB_RT_CORE_STARTUP_H

#include "tmdb/abi/Metadata.h"

namespace tmdb {

/// Reads the options, chooses the algorithm and starts the tools. Only the
/// first call has an effect. A block may run before any constructor of the
/// runtime, so whatever needs the options calls this first.
void startRuntime();

/// The only function of the tools that the core calls; rt/tools/ defines it.
/// The options have been read by then, and no transaction has begun.
void startTools();

/// Stops the program unless Version is that of the runtime's ABI. The message
/// names the file that holds Record.
void checkAbiVersion(const void *Record, uint32_t Version);

/// The files that have registered, linked by Next. ModulesMutex guards it.
inline constinit abi::Module *Modules = nullptr;

} // namespace tmdb

#endif
