// Turns the text of a specification into a Spec, in three stages:
//
//   Lexer.h     splits the lines into tokens
//   Parser.h    builds the trees of Syntax.h, in which names are still text
//   Resolver.h  binds the names, folds the constants and lays out the memory
//
// Parse.cpp calls them in order, and applies the overrides of -D between the
// last two. All three report to one Diagnostics, which keeps only the first
// error. Code outside this folder needs only this header, Spec.h and
// TreeSearch.h. docs/internals/tmunit.md has the grammar.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_PARSE_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_PARSE_H

#include "utils/tmunit/language/Spec.h"

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

namespace tmunit {

/// The optional first line of a file. It has the form of a comment, so a reader
/// that knows nothing of versions skips it.
inline constexpr llvm::StringLiteral VersionLine = "// tmunit-specification 1";

/// Each override is `NAME=EXPRESSION`, for a constant of the file or for a
/// property. A fault in the text is a tmdb::TextError
/// (utils/common/SourceText.h), which prints as `FILE:LINE:COLUMN: error: ...`,
/// the line and a caret.
llvm::Expected<Spec> readSpec(llvm::StringRef Path,
                              llvm::ArrayRef<std::string> Overrides = {});
/// The same for a file that is already in memory. Messages call the file Name.
llvm::Expected<Spec> parseSpec(llvm::StringRef Name, llvm::StringRef Bytes,
                               llvm::ArrayRef<std::string> Overrides = {});

} // namespace tmunit

#endif
