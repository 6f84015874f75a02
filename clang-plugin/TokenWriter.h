// Makes the tokens that stand in for the user's.
#ifndef TMDB_CLANG_PLUGIN_TOKENWRITER_H
#define TMDB_CLANG_PLUGIN_TOKENWRITER_H

#include "clang/Lex/Token.h"
#include "llvm/ADT/SmallVector.h"
#include "llvm/ADT/Twine.h"

namespace clang {
class Preprocessor;
} // namespace clang

namespace tmdb {

using TokenList = llvm::SmallVector<clang::Token, 0>;

/// Appends the tokens of Code, all at Loc, so that diagnostics and debug
/// information point to the user's line. No macro applies to them.
void writeTokens(clang::Preprocessor &PP, TokenList &Out,
                 clang::SourceLocation Loc, const llvm::Twine &Code);

} // namespace tmdb

#endif
