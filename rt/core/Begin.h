// What the files that begin blocks have in common; Begin.cpp explains the
// whole.
#ifndef TMDB_RT_CORE_BEGIN_H
#define TMDB_RT_CORE_BEGIN_H

#include "core/state/Descriptor.h"
#include "platform/Checkpoint.h"

/// Ends a BeginStep with a jump to another one, which gets the same arguments.
#define GO_ON_WITH(...)                                                        \
  [[clang::musttail]] return __VA_ARGS__(Source, Context, Instrumented, Plain, \
                                         Point)

namespace tmdb {

/// What __tmdb_begin does when the thread is in a transaction already. Hidden,
/// so that the jump to it is direct.
[[gnu::visibility("hidden")]] BeginStep beginNested;

/// The nested case of beginBlock. Returns the body to run.
Body joinTransaction(Thread &T, const Block &Source, Body Instrumented,
                     Body Plain, const Checkpoint &Resume);

} // namespace tmdb

#endif
