// Escapes text that comes from the program, such as the name of a lock or a
// file, so that it stays plain text in whatever a tool writes. The debugger's
// module uses this too, so it depends on nothing else of the runtime.
#ifndef TMDB_RT_SUPPORT_ESCAPE_H
#define TMDB_RT_SUPPORT_ESCAPE_H

#include "support/Utf8.h"

namespace tmdb {

/// Where the text goes.
enum class Syntax : uint8_t {
  /// Each byte of a control character, and each that is not UTF-8, becomes
  /// `\xNN`.
  Terminal,
  /// Inside a quoted label, which then shows what a terminal would.
  Graphviz,
  /// Inside a string. A control character becomes `\u00NN`, and each byte that
  /// is not UTF-8 becomes U+FFFD.
  Json,
};

/// Passes the escaped text to Write, in pieces of type std::string_view. It
/// adds no quotes around the text.
template <typename Callable>
void escape(std::string_view Text, Syntax Target, Callable Write) {
  const auto WriteCode = [&](std::string_view Prefix, uint8_t Code) {
    constexpr char Digits[] = "0123456789abcdef";
    const char InHex[] = {Digits[Code >> 4], Digits[Code & 0xf]};
    Write(Prefix);
    Write(std::string_view(InHex, sizeof(InHex)));
  };
  while (!Text.empty()) {
    const auto [Code, Length] = firstCharacter(Text);
    const std::string_view Bytes(Text.begin(), Length ? Length : 1);
    Text.remove_prefix(Bytes.size());
    if (Length && !isControl(Code)) {
      if (Target != Syntax::Terminal && (Code == '"' || Code == '\\'))
        Write("\\");
      // Graphviz expands HTML's entities even in plain labels.
      Write(Target == Syntax::Graphviz && Code == '&' ? "&amp;" : Bytes);
    } else if (Target != Syntax::Json) {
      for (const char Byte : Bytes)
        WriteCode(Target == Syntax::Graphviz ? "\\\\x" : "\\x", Byte);
    } else if (Length) {
      WriteCode("\\u00", Code);
    } else {
      Write("\\ufffd");
    }
  }
}

} // namespace tmdb

#endif
