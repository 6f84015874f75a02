// A text file that a user wrote, however an editor saved it, and errors that
// point into it.
#ifndef TMDB_UTILS_COMMON_SOURCETEXT_H
#define TMDB_UTILS_COMMON_SOURCETEXT_H

#include "llvm/Support/Error.h"

#include <string>
#include <vector>

namespace tmdb {

/// Both count from 1. The column counts characters, not bytes.
struct TextPosition {
  unsigned Line = 1, Column = 1;
};

/// Prints as `FILE:LINE:COLUMN: error: ...`, the line and a caret, all escaped.
class TextError : public llvm::ErrorInfo<TextError> {
public:
  static char ID;

  explicit TextError(std::string Lines) : Lines(std::move(Lines)) {}
  void log(llvm::raw_ostream &Out) const override;
  std::error_code convertToErrorCode() const override;

private:
  std::string Lines;
};

inline constexpr uint32_t NotUnicode = UINT32_MAX;

/// Whether the character is a space, or one of the invisible ones that come
/// with pasted text.
bool isBlank(uint32_t Code);

/// Walks the characters of one line.
struct TextCursor {
  /// The next character, or NotUnicode, and its bytes.
  std::pair<uint32_t, llvm::StringRef> decode() const;
  uint32_t peek() const { return decode().first; }
  llvm::StringRef take();

  llvm::StringRef Rest;
  TextPosition At = {};
};

/// Returns the part of a line around a column, and under it a line with a
/// caret.
std::string excerpt(llvm::StringRef Line, unsigned Column);

struct SourceText {
  /// What names the expected kind of file for messages, as in `a schedule`.
  static llvm::Expected<std::string> readBytes(llvm::StringRef Path,
                                               llvm::StringRef What);
  /// The bytes are UTF-16 if they start with its byte-order mark, and otherwise
  /// UTF-8. Name stands for the file in messages.
  static llvm::Expected<SourceText>
  decode(llvm::StringRef Name, llvm::StringRef Bytes, llvm::StringRef What);

  /// Severity is `error` or `warning`. Line 0 stands for the whole file.
  std::string message(TextPosition At, llvm::StringRef Severity,
                      const llvm::Twine &Problem) const;

  std::string Name;
  std::vector<std::string> Lines;
};

} // namespace tmdb

#endif
