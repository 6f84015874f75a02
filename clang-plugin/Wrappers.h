// The attribute `transaction_wrap(f)`. The function that has it, the *wrapper*,
// replaces f in transactions.
#ifndef TMDB_CLANG_PLUGIN_WRAPPERS_H
#define TMDB_CLANG_PLUGIN_WRAPPERS_H

namespace clang {
class FunctionDecl;
} // namespace clang

namespace tmdb {

void registerWrapAttribute();

/// If Wrapper has the attribute, annotates the function that it replaces.
/// Returns that function if this changed it.
clang::FunctionDecl *annotateWrapped(clang::FunctionDecl &Wrapper);

} // namespace tmdb

#endif
