// Tells `synchronized {...}` and its kin from a program's own use of the word.
#ifndef TMDB_CLANG_PLUGIN_CONTEXTUALKEYWORDS_H
#define TMDB_CLANG_PLUGIN_CONTEXTUALKEYWORDS_H

namespace tmdb {

class TokenContext;
class TokenStream;

/// Whether the next token, a contextual keyword, starts a transaction. Takes no
/// token.
bool startsTransaction(TokenStream &Tokens, const TokenContext &Context);

} // namespace tmdb

#endif
