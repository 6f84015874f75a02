// A function's name, for a message.
#ifndef TMDB_RT_SUPPORT_SYMBOLS_H
#define TMDB_RT_SUPPORT_SYMBOLS_H

namespace tmdb {

/// Its symbol if the loader knows it, or else a file and offset for addr2line.
struct FunctionName {
  explicit FunctionName(const void *Function);

  char Text[512];
};

} // namespace tmdb

#endif
