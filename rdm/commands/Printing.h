// Shows values in the three views of memory.
#ifndef TMDB_RDM_COMMANDS_PRINTING_H
#define TMDB_RDM_COMMANDS_PRINTING_H

#include "rdm/commands/Target.h"

#include <array>

namespace tmdb {

/// An object's bytes or text in each view, indexed by tm_db_view.
using ByView = std::array<std::string, 3>;

Error printExpression(Target &Program, StringRef Expression, tm_db_view Chosen);
/// Formats the value as `tx print` does, with the other views in brackets.
Expected<std::string> formatViews(Target &Program, StringRef Expression);
Error printCoverage(Target &Program, StringRef Expression);

/// An object's bytes in each view. None if they are the same in all views, or
/// cannot be read. A view that is not available now has no bytes.
std::optional<ByView> differingBytes(Target &Program, uint64_t Address,
                                     uint64_t Size);
/// Lists the views whose text differs from the chosen one's, as in
/// `[logical: 5]`.
std::string otherViews(const ByView &Texts, tm_db_view Chosen);

} // namespace tmdb

#endif
