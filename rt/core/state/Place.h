// Where a block or site is, for a message.
#ifndef TMDB_RT_CORE_STATE_PLACE_H
#define TMDB_RT_CORE_STATE_PLACE_H

#include "tmdb/abi/Metadata.h"

#include <stdio.h>

namespace tmdb {

struct Place {
  /// Gives "file:line". Record is null or has no file for an operation in a
  /// library function, or in code from GCC.
  template <typename BlockOrSite> explicit Place(const BlockOrSite *Record) {
    if (Record && *Record->File.get())
      snprintf(Text, sizeof(Text), "%s:%u", Record->File.get(), Record->Line);
  }

  char Text[512] = "an unknown place";
};

} // namespace tmdb

#endif
