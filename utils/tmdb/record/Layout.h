// Unpacks a recording into the area that a replay follows.
#ifndef TMDB_UTILS_TMDB_RECORD_LAYOUT_H
#define TMDB_UTILS_TMDB_RECORD_LAYOUT_H

#include "rdm/reports/ReplayArea.h"
#include "utils/tmdb/record/File.h"

namespace tmdb::record {

/// Checks every event, and works out their ranks.
llvm::Expected<ReplayArea> layOut(const Recording &From, const AreaFile &Into);

} // namespace tmdb::record

#endif
