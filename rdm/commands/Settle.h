// `tx settle`: steps threads out of the moments, such as the middle of a
// commit, at which their state or the logical values are not available.
#ifndef TMDB_RDM_COMMANDS_SETTLE_H
#define TMDB_RDM_COMMANDS_SETTLE_H

#include "rdm/commands/Target.h"

namespace tmdb {

/// Without a number, settles each thread that needs it.
Error settle(Target &Program, ThreadChoice Number);

} // namespace tmdb

#endif
