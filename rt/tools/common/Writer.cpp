// Buffers, formats and escapes text.
#include "tools/common/Writer.h"

#include "support/Escape.h"

#include <algorithm>
#include <stdarg.h>
#include <stdio.h>

namespace tmdb {

void Writer::write(std::string_view Text) {
  while (!Text.empty()) {
    if (Size == sizeof(Buffer))
      flush();
    const size_t Part = std::min(Text.size(), sizeof(Buffer) - Size);
    std::copy_n(Text.begin(), Part, Buffer + Size);
    Size += Part;
    Text.remove_prefix(Part);
  }
}

void Writer::format(const char *Format, ...) {
  const OwnCalls Unrecorded;
  char Short[256];
  va_list Arguments;
  va_start(Arguments, Format);
  const size_t Length =
      std::max(vsnprintf(Short, sizeof(Short), Format, Arguments), 0);
  va_end(Arguments);
  if (Length < sizeof(Short))
    return write({Short, Length});

  auto *Long = static_cast<char *>(mapPages(Length + 1, "a message"));
  va_start(Arguments, Format);
  vsnprintf(Long, Length + 1, Format, Arguments);
  va_end(Arguments);
  write({Long, Length});
  unmapPages(Long, Length + 1);
}

void Writer::writeEscaped(std::string_view Text) {
  escape(Text, Syntax::Terminal, [&](std::string_view Part) { write(Part); });
}

void Writer::writeJsonString(std::string_view Text) {
  write("\"");
  escape(Text, Syntax::Json, [&](std::string_view Part) { write(Part); });
  write("\"");
}

int Writer::flush() {
  if (!Error)
    Error = kernel::writeAll(Descriptor, Buffer, Size);
  Size = 0;
  return Error;
}

} // namespace tmdb
