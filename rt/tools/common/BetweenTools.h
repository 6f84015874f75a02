// The events and options that one tool shares with another. No tool includes
// another's headers, so both sides include this one. The sender of an event
// need not know whether the receiver is on.
#ifndef TMDB_RT_TOOLS_COMMON_BETWEENTOOLS_H
#define TMDB_RT_TOOLS_COMMON_BETWEENTOOLS_H

#include "core/Seam.h"
#include "support/Options.h"

namespace tmdb {

/// The profiler and the lock-order checker write their results to this folder.
/// The replayer sets the variable too, when a replay is to be profiled.
TMDB_TOOL_OPTION(
    const char *, ProfileFolder, "profile_folder", "",
    "Set by `tmdb profile`, which collects the profile from there.");

/// The replayer sends this just before it aborts the attempt for a recorded
/// conflict. For a conflict in emulated hardware, the record's Other is the
/// thread that requested the cache line, and Where is that thread's access.
inline constinit TransactionEvent<const AbortRecord &> ConflictReplayed;
/// The replayer sends this before ConflictReplayed, perhaps several times. A
/// handler sets the flag if it has not yet seen the other thread's access. The
/// replayer then gives that thread more time, if it can.
inline constinit TransactionEvent<const AbortRecord &, bool &> ConflictAhead;
/// The replayer has passed the last abort that it was asked to explain, so the
/// profiler can turn itself off.
inline constinit Event<> ConflictsExplained;

/// The scheduler is about to end a run that has failed.
inline constinit Event<> RunFailing;

} // namespace tmdb

#endif
