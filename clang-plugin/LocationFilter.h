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

/// The passes need source locations even without -g, so those are switched on
/// before it is known whether the file has a transaction. This switches them
/// off again, function by function. It is used only with
/// -fplugin-arg-tmdb-strict, since otherwise the link may clone any function.
class LocationFilter : public clang::PPCallbacks {
public:
  explicit LocationFilter(const clang::Preprocessor &PP) : PP(PP) {}

  /// Call for each declaration that comes before the file's first transaction.
  void noteDefinitions(clang::Decl &D);

  /// Call at the end of a file that had no transaction.
  void dropRemaining();

  void MacroDefined(const clang::Token &Name,
                    const clang::MacroDirective *Directive) override;

private:
  bool mayTransactionFollow(clang::SourceLocation Loc);

  const clang::Preprocessor &PP;
  bool HasTransactionMacro = false;
  /// For each file, the offset after which its text has no word that could
  /// start a transaction or include another file.
  llvm::DenseMap<clang::FileID, size_t> EndOfHints;
  std::vector<clang::FunctionDecl *> Undecided;
};

} // namespace tmdb

#endif
