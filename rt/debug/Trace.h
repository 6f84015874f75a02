// The detail that an attempt keeps while a debugger is attached: each access
// with its value and site, and who else last touched the same record.
#ifndef TMDB_RT_DEBUG_TRACE_H
#define TMDB_RT_DEBUG_TRACE_H

#include "core/Contention.h"

namespace tmdb::debug {

void startTrace(Thread &T);

/// After the access has succeeded.
void trace(Thread &T, TraceKind Kind, Access Where, Word Value,
           const Site *Source);

/// After Target alone was rolled back.
void untraceWrites(Thread &T, const Scope &Target);

/// Before the commit, which may be where the attempt's writes take their locks.
void noteCommitting(Thread &T);
void noteCommitted(Thread &T);
/// Before the other party is told to abort.
void noteAborting(Thread &T, const Conflict &Met);

/// Completes LastAbort with the accesses of both sides.
void findParties(Thread &T);

} // namespace tmdb::debug

#endif
