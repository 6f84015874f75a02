// Splits the text of a saved run or of an order into lines of tokens. It
// accepts any line ends and spacing that an editor may have left.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_SCHEDULETEXT_H
#define TMDB_UTILS_TMDB_SCHEDULE_SCHEDULETEXT_H

#include "utils/common/SourceText.h"

#include <string>
#include <vector>

namespace tmdb::schedule {

inline constexpr llvm::StringRef VersionKeyword = "tmdb-schedule";

using Position = TextPosition;

struct Token {
  enum Kinds {
    /// Ends at a space, a quotation mark or a Mark.
    Word,
    /// Text in double quotes. The token's Text lacks the quotes, and its
    /// escapes are decoded.
    Quoted,
    /// One of `@ : # , ; { }`.
    Mark,
    /// Follows the last token of a line. Text is the line's comment, if any.
    End,
  };

  bool is(llvm::StringRef Spelling) const {
    return (Kind == Word || Kind == Mark) && Text == Spelling;
  }
  bool isText() const { return Kind == Word || Kind == Quoted; }

  Kinds Kind;
  std::string Text;
  Position At;
};

struct TextLine {
  /// At least one token, and then an End.
  std::vector<Token> Tokens;
};

class ScheduleText {
public:
  /// A version above Newest is an error.
  static llvm::Expected<ScheduleText> read(llvm::StringRef Path,
                                           uint64_t Newest = 1);
  /// Name stands for the file in messages.
  static llvm::Expected<ScheduleText>
  parse(llvm::StringRef Name, llvm::StringRef Bytes, uint64_t Newest = 1);

  /// The number after VersionKeyword on the first line, or 0 if the text does
  /// not begin with that keyword.
  uint64_t version() const { return Version; }
  /// The lines after the version's, without those that are empty or only a
  /// comment.
  const std::vector<TextLine> &lines() const { return Lines; }

  llvm::Error error(Position At, const llvm::Twine &Problem) const;
  /// Says `expected WANTED, but found ...`.
  llvm::Error expected(const Token &Found, const llvm::Twine &Wanted) const;
  /// Reads a decimal number from Least to Most; What is as in `a line number`.
  llvm::Expected<uint64_t> number(const Token &Found, const llvm::Twine &What,
                                  uint64_t Least = 0,
                                  uint64_t Most = UINT64_MAX) const;
  /// Reads a thread's name, such as `t2`.
  llvm::Expected<uint32_t> thread(const Token &Found) const;

private:
  ScheduleText() = default;
  llvm::Error takeVersion(uint64_t Newest);

  SourceText Source;
  std::vector<TextLine> Lines;
  uint64_t Version = 0;
};

/// Writes any bytes as one token of printable UTF-8. That is a Word if it can
/// be, and otherwise Quoted.
std::string quoteIfNeeded(llvm::StringRef Text);

} // namespace tmdb::schedule

#endif
