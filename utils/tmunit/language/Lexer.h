// Splits a specification into tokens.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_LEXER_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_LEXER_H

#include "utils/tmunit/language/Diagnostics.h"

namespace tmunit {

struct Token {
  enum Kinds : uint8_t {
    Name,
    /// Starts with a digit or a decimal point. The parser checks the rest.
    Number,
    /// An operator or any other character. The dots of a range have the Text
    /// `..`, however they were written.
    Punctuation,
    End,
  };

  bool is(std::string_view Spelling) const { return Text == Spelling; }
  /// Whether this is the keyword, in any case.
  bool isWord(std::string_view Word) const {
    return Kind == Name && equalsInAnyCase(Text, Word);
  }

  std::string_view Text;
  Position At;
  Kinds Kind;
  bool StartsLine, FollowsSpace;
};

/// The tokens point into Lines. The last token is always an End, whose position
/// is just after the token before it.
std::vector<Token> tokenize(const std::vector<std::string> &Lines,
                            Diagnostics &Report);

} // namespace tmunit

#endif
