// What one tool tells or asks another, without knowing whether it is on.
#ifndef TMDB_RT_TOOLS_COMMON_BETWEENTOOLS_H
#define TMDB_RT_TOOLS_COMMON_BETWEENTOOLS_H

#include "core/Seam.h"
#include "support/Options.h"

namespace tmdb {

/// A replay names the folder too.
TMDB_TOOL_OPTION(
    const char *, ProfileFolder, "profile_folder", "",
    "Set by `tmdb profile`, which collects the profile from there.");

/// A replay is about to abort the attempt for a conflict. One in emulated
/// hardware has the requester as the other party, and its access as Where.
inline constinit TransactionEvent<const AbortRecord &> ConflictReplayed;
/// Before that. A handler sets the flag if waiting for the other party might
/// yet reveal its access.
inline constinit TransactionEvent<const AbortRecord &, bool &> ConflictAhead;
/// A replay is past the last abort that it was asked to explain.
inline constinit Event<> ConflictsExplained;

/// The scheduler is about to end a run that has failed.
inline constinit Event<> RunFailing;

} // namespace tmdb

#endif
