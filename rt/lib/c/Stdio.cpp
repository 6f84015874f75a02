// The functions that write to a stream, but for those that format, which are in
// Print.cpp.
#include "lib/c/Output.h"
#include "lib/c/Text.h"

using namespace tmdb;

TMDB_EXPORT int __tmdb_lib_fprintf(FILE *Stream, const char *Format, ...);

TMDB_EXPORT size_t __tmdb_lib_fwrite(const char *Items, size_t Size,
                                     size_t Count, FILE *Stream) {
  // The product wraps round, as in the C library.
  return Size && printAtCommit(Stream, {Items, Size * Count}, TextIs::Shared)
             ? Count
             : 0;
}

TMDB_EXPORT int __tmdb_lib_fputc(int Character, FILE *Stream) {
  const char Byte = static_cast<char>(Character);
  return printAtCommit(Stream, {&Byte, 1}, TextIs::Private)
             ? static_cast<unsigned char>(Byte)
             : EOF;
}
TMDB_EXPORT int __tmdb_lib_putc(int Character, FILE *Stream) {
  return __tmdb_lib_fputc(Character, Stream);
}
TMDB_EXPORT int __tmdb_lib_putchar(int Character) {
  return __tmdb_lib_fputc(Character, readShared(stdout));
}

TMDB_EXPORT int __tmdb_lib_fputs(const char *Text, FILE *Stream) {
  return printAtCommit(Stream, {Text, lengthOf(Text)}, TextIs::Shared) ? 1
                                                                       : EOF;
}

TMDB_EXPORT int __tmdb_lib_puts(const char *Text) {
  // One call keeps other threads' text out of the line.
  return __tmdb_lib_fprintf(readShared(stdout), "%s\n", Text);
}

TMDB_EXPORT void __tmdb_lib_perror(const char *Prefix) {
  const bool HasPrefix = Prefix && readShared(*Prefix);
  __tmdb_lib_fprintf(readShared(stderr), HasPrefix ? "%s: %m\n" : "%m\n",
                     Prefix);
}

TMDB_EXPORT int __tmdb_lib_fflush(FILE *Stream) {
  return flushAtCommit(Stream) ? 0 : EOF;
}
