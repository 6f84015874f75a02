// Splits a specification into tokens, leaving out blanks and comments.

#include "utils/tmunit/language/Lexer.h"

#include "utils/common/SourceText.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;
using tmdb::TextCursor;

namespace tmunit {

/// These limit the memory that the syntax trees can take.
static constexpr size_t MaxTokens = 10'000'000, MaxTokenSize = 255;
/// Word processors replace three dots and a hyphen with these characters.
static constexpr uint32_t Ellipsis = 0x2026, EnDash = 0x2013, Minus = 0x2212;

static bool isInWord(char Byte) { return isAlnum(Byte) || Byte == '_'; }

static bool startsFraction(StringRef Text) {
  return Text.size() > 1 && Text[0] == '.' && isDigit(Text[1]);
}

static StringRef takeAscii(TextCursor &Next, size_t Size) {
  const StringRef Text = Next.Rest.take_front(Size);
  Next.Rest = Next.Rest.drop_front(Size);
  Next.At.Column += Size;
  return Text;
}

static std::pair<Token::Kinds, StringRef> takeToken(TextCursor &Next) {
  const StringRef Rest = Next.Rest;
  size_t Size = Rest.take_while(isInWord).size();
  if (Size && !isDigit(Rest[0]))
    return {Token::Name, takeAscii(Next, Size)};
  if (startsFraction(Rest.drop_front(Size)))
    Size += 1 + Rest.drop_front(Size + 1).take_while(isInWord).size();
  if (Size)
    return {Token::Number, takeAscii(Next, Size)};

  if (Rest.starts_with("..")) {
    takeAscii(Next, Rest.starts_with("...") ? 3 : 2);
    return {Token::Punctuation, ".."};
  }
  // In `<1..6>==6` the `>` closes the range.
  for (const StringRef Pair : {":=", "==", "!=", "<=", ">=", "&&", "||"})
    if (Rest.starts_with(Pair) && !Rest.starts_with(">=="))
      return {Token::Punctuation, takeAscii(Next, 2)};
  const uint32_t Code = Next.peek();
  const StringRef Bytes = Next.take();
  if (Code == EnDash || Code == Minus)
    return {Token::Punctuation, "-"};
  return {Token::Punctuation, Code == Ellipsis ? ".." : Bytes};
}

/// Whether the next token follows a `;` or a section's header, or is the first.
/// Only there does `#` start a comment. Elsewhere it may be the start of a loop
/// whose `{` was forgotten, which should be an error.
static bool isBetweenItems(const std::vector<Token> &Before) {
  return Before.empty() || Before.back().is(";") ||
         (Before.size() > 1 && Before.back().is(":") &&
          Before[Before.size() - 2].Kind == Token::Name);
}

std::vector<Token> tokenize(const std::vector<std::string> &Lines,
                            Diagnostics &Report) {
  std::vector<Token> Tokens;
  std::optional<Position> OpenComment;
  Position AfterLast;
  unsigned Line = 0;
  for (const std::string &Text : Lines) {
    TextCursor Next = {Text, {++Line, 1}};
    bool StartsLine = true, FollowsSpace = true;
    while (!Next.Rest.empty() && !Report.Error) {
      const Position At = {Line, Next.At.Column};
      if (Next.Rest.starts_with(OpenComment ? "*/" : "/*")) {
        OpenComment = OpenComment ? std::nullopt : std::optional(At);
        takeAscii(Next, 2);
        FollowsSpace = true;
      } else if (OpenComment || tmdb::isBlank(Next.peek())) {
        Next.take();
        FollowsSpace = true;
      } else if (Next.Rest.starts_with("//") ||
                 (Next.Rest[0] == '#' && isBetweenItems(Tokens))) {
        break;
      } else if (Tokens.size() == MaxTokens) {
        Report.error(At, "the file is too long; the limit is " +
                             std::to_string(MaxTokens) + " tokens");
      } else {
        const auto [Kind, Spelling] = takeToken(Next);
        if (Spelling.size() > MaxTokenSize)
          Report.error(At, "this is too long; the limit is " +
                               std::to_string(MaxTokenSize) + " characters");
        Tokens.push_back({Spelling, At, Kind, StartsLine, FollowsSpace});
        StartsLine = FollowsSpace = false;
        AfterLast = {Line, Next.At.Column};
      }
    }
  }
  if (OpenComment)
    Report.error(*OpenComment, "this comment is never closed");
  Tokens.push_back({"", AfterLast, Token::End, true, true});
  return Tokens;
}

} // namespace tmunit
