// Buffered text for a file descriptor, without the heap or stdio's locks.
#ifndef TMDB_RT_TOOLS_COMMON_WRITER_H
#define TMDB_RT_TOOLS_COMMON_WRITER_H

#include "support/System.h"

#include <string_view>

namespace tmdb {

class Writer : NonCopyable {
public:
  explicit Writer(int Descriptor) : Descriptor(Descriptor) {}
  ~Writer() { flush(); }

  void write(std::string_view Text);
  /// For the tool's own short text and numbers.
  [[gnu::format(printf, 2, 3)]] void format(const char *Format, ...);
  /// The program's text, of any length, with control characters escaped.
  void writeEscaped(std::string_view Text);
  /// In quotes. Bytes that are not UTF-8 become U+FFFD.
  void writeJsonString(std::string_view Text);

  /// Returns 0, or the errno of the first write that has failed.
  int flush();

private:
  int Descriptor;
  int Error = 0;
  size_t Size = 0;
  char Buffer[2048];
};

} // namespace tmdb

#endif
