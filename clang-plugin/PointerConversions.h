// Checks the conversions of functions and function pointers to a
// transaction_safe type, and finds the functions that need a clone because of
// one.
#ifndef TMDB_CLANG_PLUGIN_POINTERCONVERSIONS_H
#define TMDB_CLANG_PLUGIN_POINTERCONVERSIONS_H

#include "clang/Basic/SourceLocation.h"
#include "llvm/ADT/DenseSet.h"
#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/STLFunctionalExtras.h"

namespace clang {
class DiagnosticsEngine;
class Expr;
class FunctionDecl;
} // namespace clang

namespace tmdb {

struct TransactionAttribute;

class PointerConversions {
public:
  using FunctionCallback = llvm::function_ref<void(clang::FunctionDecl &)>;

  PointerConversions(clang::DiagnosticsEngine &Diags, bool IsCPlusPlus)
      : Diags(Diags), IsCPlusPlus(IsCPlusPlus) {}

  /// Calls NeedsClone for each unannotated function that Value may be. A forced
  /// conversion, which a cast asks for, is not diagnosed.
  void convert(clang::Expr &Value, const TransactionAttribute &Target,
               bool IsForced, FunctionCallback NeedsClone);

  /// Warns of the functions that turned out to have no body in this file.
  void finish();

private:
  void check(const clang::Expr &Value, const TransactionAttribute &Target);

  clang::DiagnosticsEngine &Diags;
  bool IsCPlusPlus;
  /// The places that have a diagnostic already. A body is visited more than
  /// once, and so is each instance of a template.
  llvm::DenseSet<clang::SourceLocation> Reported;
  /// The unannotated functions that were given a safe type, and where.
  llvm::MapVector<const clang::FunctionDecl *, clang::SourceLocation> Assumed;
};

} // namespace tmdb

#endif
