// Reads the lines of a file that a user wrote, with any editor.
#ifndef TMDB_RT_TOOLS_COMMON_TEXTFILE_H
#define TMDB_RT_TOOLS_COMMON_TEXTFILE_H

#include "support/FunctionRef.h"

#include <string_view>

namespace tmdb {

struct TextLine {
  const char *Path;
  unsigned Number;
  /// Without its end. It lasts as long as the process.
  std::string_view Text;

  /// Stops the program with status 2. At points into Text, or to its end.
  [[noreturn, gnu::format(printf, 3, 4)]] void
  reject(const char *At, const char *Format, ...) const;
};

/// Without the spaces at either end, no-break and zero-width ones included.
std::string_view trimmed(std::string_view Text);

/// Lines end in LF, CRLF or CR. Stops the program, with status 2, if the file
/// is unreadable or is not UTF-8 text. What says what the file is for.
void readLines(const char *Path, const char *What,
               FunctionRef<void(const TextLine &)> Visit);

} // namespace tmdb

#endif
