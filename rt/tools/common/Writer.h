// Writes buffered text to a file descriptor. It uses neither the heap nor
// stdio's locks, so a tool can print while the program's threads hold those.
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
  /// For the tool's own text and numbers. It escapes nothing.
  [[gnu::format(printf, 2, 3)]] void format(const char *Format, ...);
  /// For text from the program, such as a name. Escapes it for a terminal.
  void writeEscaped(std::string_view Text);
  /// Writes the text as a JSON string, with its quotes.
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
