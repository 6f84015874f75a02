// Turns the text of a specification into a Spec.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_PARSE_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_PARSE_H

#include "utils/tmunit/language/Spec.h"

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

namespace tmunit {

/// An optional first line. As a comment, it does not disturb other readers.
inline constexpr llvm::StringLiteral VersionLine = "// tmunit-specification 1";

/// Each override is `NAME=EXPRESSION`, for a constant of the file or for a
/// property. A fault in the text is a tmdb::TextError
/// (utils/common/SourceText.h), which prints as `FILE:LINE:COLUMN: error: ...`,
/// the line and a caret.
llvm::Expected<Spec> readSpec(llvm::StringRef Path,
                              llvm::ArrayRef<std::string> Overrides = {});
/// Name stands for the file in messages.
llvm::Expected<Spec> parseSpec(llvm::StringRef Name, llvm::StringRef Bytes,
                               llvm::ArrayRef<std::string> Overrides = {});

} // namespace tmunit

#endif
