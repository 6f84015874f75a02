// Shows values in the three views of memory.
#ifndef TMDB_RDM_COMMANDS_PRINTING_H
#define TMDB_RDM_COMMANDS_PRINTING_H

#include "rdm/commands/Target.h"

#include <array>

namespace tmdb {

/// Something of each view, indexed by tm_db_view.
using ByView = std::array<std::string, 3>;

Error printExpression(Target &Program, StringRef Expression, tm_db_view Chosen);
/// As `tx print` shows the value.
Expected<std::string> formatViews(Target &Program, StringRef Expression);
Error printCoverage(Target &Program, StringRef Expression);

/// An object's bytes, unless they are the same in every view or unreadable.
/// Those that are not available now are empty.
std::optional<ByView> differingBytes(Target &Program, uint64_t Address,
                                     uint64_t Size);
/// As in `[logical: 5]`, for each text that is not the chosen view's.
std::string otherViews(const ByView &Texts, tm_db_view Chosen);

} // namespace tmdb

#endif
