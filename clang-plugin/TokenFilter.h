// Puts the BlockRewriter between the preprocessor and the parser.
#ifndef TMDB_CLANG_PLUGIN_TOKENFILTER_H
#define TMDB_CLANG_PLUGIN_TOKENFILTER_H

namespace clang {
class Sema;
} // namespace clang

namespace tmdb {

class DiagnosticFilter;

/// Call before the parser reads its first token.
void installTokenFilter(clang::Sema &S, DiagnosticFilter &Diagnostics);

} // namespace tmdb

#endif
