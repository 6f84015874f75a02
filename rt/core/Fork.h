// Gives the child of a fork memory with no transaction half done.
#ifndef TMDB_RT_CORE_FORK_H
#define TMDB_RT_CORE_FORK_H

namespace tmdb {

/// Called once, when the first thread gets a descriptor.
void handleForks();

} // namespace tmdb

#endif
