// A copy of shared bytes, for library code that has no barriers.
#ifndef TMDB_RT_LIB_CXX_PRIVATECOPY_H
#define TMDB_RT_LIB_CXX_PRIVATECOPY_H

#include "lib/c/Scratch.h"

namespace tmdb {

class PrivateCopy {
public:
  PrivateCopy(const void *Shared, size_t Size)
      : Storage((Size + sizeof(max_align_t) - 1) / sizeof(max_align_t)) {
    __tmdb_copy(data(), Shared, Size, CopyFromShared, nullptr);
  }

  char *data() { return reinterpret_cast<char *>(Storage.data()); }

private:
  Scratch<max_align_t> Storage;
};

} // namespace tmdb

#endif
