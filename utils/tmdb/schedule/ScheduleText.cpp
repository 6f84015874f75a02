// Splits a schedule file into tokens, and points at its faults.

#include "utils/tmdb/schedule/ScheduleText.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/ConvertUTF.h"
#include "llvm/Support/Unicode.h"

using namespace llvm;

namespace tmdb::schedule {

static constexpr StringRef Marks = "@:#,;{}";
/// What word processors make of quotation marks.
static constexpr UTF32 LeftQuote = 0x201c, RightQuote = 0x201d;

static bool isMark(UTF32 Code) {
  return Code < 0x80 && Marks.contains(static_cast<char>(Code));
}

static bool opensQuote(UTF32 Code) { return Code == '"' || Code == LeftQuote; }

static bool isInWord(UTF32 Code) {
  return Code != NotUnicode && !isBlank(Code) && !isMark(Code) &&
         !opensQuote(Code) && sys::unicode::isPrintable(Code);
}

static std::optional<char> takeEscaped(TextCursor &Next) {
  const StringRef Letter = Next.take();
  if (Letter == "\\" || Letter == "\"")
    return Letter.front();
  if (Letter == "n" || Letter == "t")
    return Letter == "n" ? '\n' : '\t';
  if (Letter != "x" || Next.Rest.size() < 2 ||
      !all_of(Next.Rest.take_front(2), isHexDigit))
    return std::nullopt;
  const char High = Next.take().front();
  return hexFromNibbles(High, Next.take().front());
}

static Expected<std::string> takeQuoted(const ScheduleText &File,
                                        TextCursor &Next) {
  const Position Start = Next.At;
  const UTF32 Closer = Next.peek() == LeftQuote ? RightQuote : '"';
  std::string Text;
  for (Next.take(); Next.peek() != Closer;) {
    const Position Here = Next.At;
    if (Next.Rest.empty())
      return File.error(Start, "this quotation mark is never closed");
    if (const StringRef Bytes = Next.take(); Bytes != "\\")
      Text += Bytes;
    else if (const std::optional<char> Byte = takeEscaped(Next))
      Text += *Byte;
    else
      return File.error(Here, R"(expected one of \\ \" \n \t \xNN)");
  }
  Next.take();
  return Text;
}

static Expected<Token> takeToken(const ScheduleText &File, TextCursor &Next) {
  bool MayBeComment = Next.At.Column == 1;
  for (; isBlank(Next.peek()); Next.take())
    MayBeComment = true;
  const Position At = Next.At;
  const UTF32 First = Next.peek();
  if (Next.Rest.empty() || (First == '#' && MayBeComment))
    return Token{Token::End, Next.Rest.str(), At};
  if (isMark(First))
    return Token{Token::Mark, Next.take().str(), At};

  std::string Text;
  if (opensQuote(First)) {
    if (Error Failure = takeQuoted(File, Next).moveInto(Text))
      return Failure;
    return Token{Token::Quoted, std::move(Text), At};
  }
  while (isInWord(Next.peek()))
    Text += Next.take();
  if (!Text.empty())
    return Token{Token::Word, std::move(Text), At};
  return File.error(At, First == NotUnicode
                            ? "this is not UTF-8; save the file in that form"
                            : "a schedule cannot have this control character");
}

Expected<ScheduleText> ScheduleText::read(StringRef Path, uint64_t Newest) {
  Expected<std::string> Bytes = SourceText::readBytes(Path, "a schedule");
  if (!Bytes)
    return Bytes.takeError();
  return parse(Path, *Bytes, Newest);
}

Expected<ScheduleText> ScheduleText::parse(StringRef Name, StringRef Bytes,
                                           uint64_t Newest) {
  ScheduleText File;
  if (Error Failure =
          SourceText::decode(Name, Bytes, "a schedule").moveInto(File.Source))
    return Failure;
  for (const auto [Index, Source] : enumerate(File.Source.Lines)) {
    TextCursor Next = {Source, {static_cast<unsigned>(Index + 1), 1}};
    std::vector<Token> Tokens;
    while (Tokens.empty() || Tokens.back().Kind != Token::End)
      if (Error Failure = takeToken(File, Next).moveInto(Tokens.emplace_back()))
        return Failure;
    if (Tokens.size() > 1)
      File.Lines.push_back({std::move(Tokens)});
  }
  if (Error Failure = File.takeVersion(Newest))
    return Failure;
  return File;
}

Error ScheduleText::takeVersion(uint64_t Newest) {
  if (Lines.empty() ||
      !VersionKeyword.equals_insensitive(Lines[0].Tokens[0].Text))
    return Error::success();
  const std::vector<Token> &Tokens = Lines[0].Tokens;
  if (Error Failure = number(Tokens[1], "a version number").moveInto(Version))
    return Failure;
  if (!Version || Version > Newest)
    return error(Tokens[1].At, "this tmdb reads schedules of version " +
                                   Twine(Newest == 1 ? "" : "1 to ") +
                                   Twine(Newest) + ", not " + Tokens[1].Text);
  if (Tokens[2].Kind != Token::End)
    return expected(Tokens[2], "the end of the line");
  Lines.erase(Lines.begin());

  return Error::success();
}

Error ScheduleText::error(Position At, const Twine &Problem) const {
  return make_error<TextError>(Source.message(At, "error", Problem));
}

Error ScheduleText::expected(const Token &Found, const Twine &Wanted) const {
  constexpr size_t Longest = 60;
  return error(Found.At, "expected " + Wanted + ", but found " +
                             (Found.Kind == Token::End
                                  ? "the end of the line"
                                  : "'" + Found.Text.substr(0, Longest) + "'"));
}

Expected<uint64_t> ScheduleText::number(const Token &Found, const Twine &What,
                                        uint64_t Least, uint64_t Most) const {
  if (Found.Kind != Token::Word || !all_of(Found.Text, isDigit))
    return expected(Found, What);
  uint64_t Value = 0;
  if (!to_integer(Found.Text, Value, 10) || Value < Least || Value > Most)
    return expected(Found,
                    What + " from " + Twine(Least) + " to " + Twine(Most));
  return Value;
}

Expected<uint32_t> ScheduleText::thread(const Token &Found) const {
  StringRef Digits = Found.Text;
  uint32_t Number = 0;
  if (Found.Kind != Token::Word || !Digits.consume_front_insensitive("t") ||
      !to_integer(Digits, Number, 10))
    return expected(Found, "a thread such as t2");
  if (!Number)
    return error(Found.At, "there is no t0: the main thread is t1");
  return Number;
}

static std::string quote(StringRef Text) {
  std::string Plain;
  for (const char Byte : Text) {
    if (Byte == '"' || Byte == '\\')
      Plain += '\\';
    Plain += Byte;
  }
  return '"' + escape(Plain) + '"';
}

std::string quoteIfNeeded(StringRef Text) {
  TextCursor Next = {Text};
  while (isInWord(Next.peek()))
    Next.take();
  return Text.empty() || !Next.Rest.empty() ? quote(Text) : Text.str();
}

} // namespace tmdb::schedule
