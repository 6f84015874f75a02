// Messages to standard error.
#include "support/Report.h"

#include "support/System.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

namespace tmdb {

static constexpr char ErrorPrefix[] = "tmdb: error: ";

// One write for each line keeps the lines of different threads apart.
[[gnu::format(printf, 2, 0)]] static void
writeLine(const char *Prefix, const char *Format, va_list Arguments) {
  const OwnCalls Unseen;
  char Line[2048];
  const int Start = snprintf(Line, sizeof(Line), "%s", Prefix);
  vsnprintf(Line + Start, sizeof(Line) - Start, Format, Arguments);
  const size_t Length = strlen(Line);
  Line[Length] = '\n';
  while (write(STDERR_FILENO, Line, Length + 1) < 0 && errno == EINTR) {
  }
}

void printLine(const char *Format, ...) {
  va_list Arguments;
  va_start(Arguments, Format);
  writeLine("", Format, Arguments);
  va_end(Arguments);
}

void fatal(const char *Format, ...) {
  va_list Arguments;
  va_start(Arguments, Format);
  writeLine(ErrorPrefix, Format, Arguments);
  va_end(Arguments);
  abort();
}

void usageError(const char *Format, ...) {
  va_list Arguments;
  va_start(Arguments, Format);
  writeLine(ErrorPrefix, Format, Arguments);
  va_end(Arguments);
  _exit(2);
}

} // namespace tmdb
