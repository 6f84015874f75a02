// Finds the last transaction that committed a write to some bytes, for
// `tx replay last-write`. See abi::recording::WriteSearch.
#ifndef TMDB_RT_TOOLS_RECORD_LASTWRITE_H
#define TMDB_RT_TOOLS_RECORD_LASTWRITE_H

#include "core/Seam.h"

namespace tmdb::record::search {

/// The other functions may be called only after this one.
void start(Tool Self);

void attemptStarted(const Thread &T);
/// OwnProgress must have counted the write already.
void beforeWrite(Access Where);
/// The attempt can no longer abort, and no other can commit before it.
void beforeCommit(const Thread &T);

} // namespace tmdb::record::search

#endif
