// An access inside a library function has a site in the library's header, or no
// site at all, and neither tells the user much. So the debugger's tool and the
// history attach the chain of calls to such a site. A debugger can then show
// the access at the line of the program that called the library.
#ifndef TMDB_RT_TOOLS_COMMON_CALLPATHS_H
#define TMDB_RT_TOOLS_COMMON_CALLPATHS_H

#include "core/Seam.h"

namespace tmdb {

/// Describes where the calling thread's attempt is making its current access.
/// If Source is in the program's own code, returns Source. Otherwise it returns
/// the address of an abi::CallPath plus CallPath::Tag, or Source if there is no
/// room for the path. Pass the result to withoutCallers before dereferencing
/// it.
const Site *withCallers(const Thread &T, const Site *Source);
/// Undoes withCallers, and returns the site that it was given.
const Site *withoutCallers(const Site *Source);

} // namespace tmdb

#endif
