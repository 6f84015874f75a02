// Spells numbers, strings and names in C, so that a user's text stays text.
#ifndef TMDB_UTILS_TMUNIT_EMIT_CTEXT_H
#define TMDB_UTILS_TMUNIT_EMIT_CTEXT_H

#include <concepts>
#include <cstdint>
#include <set>
#include <string>
#include <string_view>

namespace tmunit::c {

inline std::string spell(std::string_view Code) { return std::string(Code); }

template <std::integral Number> std::string spell(Number Value) {
  if constexpr (std::same_as<Number, bool>)
    return Value ? "true" : "false";
  else if constexpr (std::same_as<Number, int64_t>)
    return Value == INT64_MIN ? "INT64_MIN" : std::to_string(Value);
  else
    return std::to_string(Value);
}

/// Joins pieces of code and numbers.
template <typename... Pieces> std::string join(const Pieces &...Each) {
  std::string Code;
  ((Code += spell(Each)), ...);
  return Code;
}

/// The same, with commas between them.
template <typename... Pieces>
std::string list(const auto &First, const Pieces &...Rest) {
  return join(First, (", " + spell(Rest))...);
}

inline std::string call(std::string_view Function, const auto &...Arguments) {
  return join(Function, "(", list(Arguments...), ")");
}

inline std::string stringLiteral(std::string_view Text) {
  std::string Code = "\"";
  for (const unsigned char Byte : Text) {
    // Two question marks could start a trigraph.
    if (Byte == '"' || Byte == '\\' || (Byte == '?' && Code.back() == '?'))
      Code += {'\\', static_cast<char>(Byte)};
    else if (Byte == '\n')
      Code += "\\n";
    else if (Byte < ' ' || Byte > '~')
      Code += join("\\", Byte / 64, Byte / 8 % 8, Byte % 8);
    else
      Code += static_cast<char>(Byte);
  }
  return Code + '"';
}

/// Hands out unique global names for the generated file. Each starts with a
/// prefix and an underscore, so it cannot clash with a keyword of C, or with a
/// name in the library or in the engine.
class Names {
public:
  std::string claim(std::string_view Prefix, std::string_view Identifier) {
    const std::string Wanted = join(Prefix, "_", Identifier);
    std::string Name = Wanted;
    while (!Taken.insert(Name).second)
      Name = join(Wanted, "_", ++Clashes);
    return Name;
  }

private:
  std::set<std::string> Taken;
  unsigned Clashes = 0;
};

} // namespace tmunit::c

#endif
