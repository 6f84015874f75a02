// The grammar of transactions: turns their tokens into those of plain C or
// C++ that calls the functions in passes/Markers.h.
#ifndef TMDB_CLANG_PLUGIN_BLOCKREWRITER_H
#define TMDB_CLANG_PLUGIN_BLOCKREWRITER_H

namespace tmdb {

class DiagnosticFilter;
class TokenContext;
class TokenStream;

/// Rewrites the construct that comes next, with all those inside it, into
/// Tokens.Out. That is never left empty. Tokens that were read beyond the
/// construct stay pending.
void rewriteConstruct(TokenStream &Tokens, TokenContext &Context,
                      DiagnosticFilter &Diagnostics);

} // namespace tmdb

#endif
