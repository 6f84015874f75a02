// Spares a file without transactions the cost of tracking source locations.
#ifndef TMDB_CLANG_PLUGIN_LOCATIONFILTER_H
#define TMDB_CLANG_PLUGIN_LOCATIONFILTER_H

#include "clang/Lex/PPCallbacks.h"
#include "llvm/ADT/DenseMap.h"

#include <vector>

namespace clang {
class Decl;
class FunctionDecl;
class Preprocessor;
} // namespace clang

namespace tmdb {

/// Locations are switched on before it is known whether the passes will need
/// them. This switches them off again, function by function.
class LocationFilter : public clang::PPCallbacks {
public:
  explicit LocationFilter(const clang::Preprocessor &PP) : PP(PP) {}

  /// For each declaration that comes before the file's first transaction.
  void noteDefinitions(clang::Decl &D);

  /// For the end of a file that had no transaction.
  void dropRemaining();

  void MacroDefined(const clang::Token &Name,
                    const clang::MacroDirective *Directive) override;

private:
  bool mayTransactionFollow(clang::SourceLocation Loc);

  const clang::Preprocessor &PP;
  bool HasTransactionMacro = false;
  /// The offset in each file from which it is free of hints of a transaction.
  llvm::DenseMap<clang::FileID, size_t> EndOfHints;
  std::vector<clang::FunctionDecl *> Undecided;
};

} // namespace tmdb

#endif
