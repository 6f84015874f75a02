// Finds the atomic blocks that the user's words stand for.
#ifndef TMDB_RDM_COMMANDS_BLOCKS_H
#define TMDB_RDM_COMMANDS_BLOCKS_H

#include "rdm/commands/Target.h"

namespace tmdb {

/// The blocks that tmdb compiled, and those of GCC's that are in use.
std::vector<tm_db_block> knownBlocks(Target &Program);
/// Description is an ID, a name, a function or FILE:LINE.
bool matches(Reports &Report, const tm_db_block &Block, StringRef Description);
/// The IDs of the known blocks that match.
std::vector<uint64_t> blocksMatching(Target &Program, StringRef Description);
/// Describes the block with the most similar name or, for FILE:LINE, those on
/// either side of that line. Empty if there is none.
std::string nearestBlocks(Target &Program, StringRef Description);

} // namespace tmdb

#endif
