// `tx settle`: steps threads out of states about which nothing can be said.
#ifndef TMDB_RDM_COMMANDS_SETTLE_H
#define TMDB_RDM_COMMANDS_SETTLE_H

#include "rdm/commands/Target.h"

namespace tmdb {

/// Without a number, settles each thread that needs it.
Error settle(Target &Program, ThreadChoice Number);

} // namespace tmdb

#endif
