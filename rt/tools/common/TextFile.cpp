// Splits a text file into lines, and names places in it.
#include "tools/common/TextFile.h"

#include "platform/SystemCalls.h"
#include "support/Utf8.h"
#include "support/Vector.h"

#include <algorithm>
#include <fcntl.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

using std::string_view;

namespace tmdb {

static constexpr string_view ByteOrderMark = "\ufeff";

void TextLine::reject(const char *At, const char *Format, ...) const {
  char Message[512];
  va_list Arguments;
  va_start(Arguments, Format);
  vsnprintf(Message, sizeof(Message), Format, Arguments);
  va_end(Arguments);
  const auto StartsCharacter = [](char Byte) { return (Byte & 0xc0) != 0x80; };
  usageError("%s:%u:%td: %s", Path, Number,
             std::count_if(Text.begin(), At, StartsCharacter) + 1, Message);
}

string_view trimmed(string_view Text) {
  static constexpr string_view Spaces[] = {
      " ", "\t", "\f", "\u00a0", "\u200b", "\u202f", "\u3000", ByteOrderMark};
  for (size_t Before = 0; Before != Text.size();) {
    Before = Text.size();
    for (const string_view Space : Spaces) {
      if (Text.starts_with(Space))
        Text.remove_prefix(Space.size());
      if (Text.ends_with(Space))
        Text.remove_suffix(Space.size());
    }
  }
  return Text;
}

/// Stops soon after a null byte, so that a device is not read for ever.
static string_view readFile(const char *Path, const char *What) {
  Vector<char> Bytes;
  const long File = sys::open(Path, O_RDONLY | O_CLOEXEC);
  long Result = File;
  while (Result >= 0 || (File >= 0 && Result == -EINTR)) {
    const std::span<char> Part = Bytes.room();
    Result = sys::read(File, Part.data(), Part.size());
    if (Result < 0)
      continue;
    Bytes.extend(Result);
    if (!Result || memchr(Part.data(), 0, Result)) {
      sys::close(File);
      return {Bytes.begin(), Bytes.size()};
    }
  }
  usageError("cannot read %s '%s': %s", What, Path, strerrordesc_np(-Result));
}

static void checkCharacters(const TextLine &Line) {
  for (string_view Rest = Line.Text; !Rest.empty();) {
    const auto [Code, Length] = firstCharacter(Rest);
    if (!Length || (isControl(Code) && Code != '\t' && Code != '\f'))
      Line.reject(Rest.begin(),
                  "byte 0x%02x is not text; save the file as UTF-8",
                  static_cast<uint8_t>(Rest[0]));
    Rest.remove_prefix(Length);
  }
}

void readLines(const char *Path, const char *What,
               FunctionRef<void(const TextLine &)> Visit) {
  string_view Rest = readFile(Path, What);
  if (Rest.starts_with(ByteOrderMark))
    Rest.remove_prefix(ByteOrderMark.size());
  for (unsigned Number = 1; !Rest.empty(); ++Number) {
    const size_t Length = std::min(Rest.find_first_of("\r\n"), Rest.size());
    const TextLine Line = {Path, Number, {Rest.begin(), Length}};
    checkCharacters(Line);
    Visit(Line);
    Rest.remove_prefix(Length);
    if (!Rest.empty())
      Rest.remove_prefix(Rest.starts_with("\r\n") ? 2 : 1);
  }
}

} // namespace tmdb
