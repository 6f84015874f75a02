// Keeps the latest accesses to the memory that is being watched.
#ifndef TMDB_RT_TOOLS_HISTORY_HISTORY_H
#define TMDB_RT_TOOLS_HISTORY_HISTORY_H

namespace tmdb::history {

bool isWatching();

/// On standard error, once, and only if the options name globals.
void print();

} // namespace tmdb::history

#endif
