// Tells `synchronized {...}` and its kin from a program's own use of the word.
#ifndef TMDB_CLANG_PLUGIN_CONTEXTUALKEYWORDS_H
#define TMDB_CLANG_PLUGIN_CONTEXTUALKEYWORDS_H

namespace tmdb {

class TokenContext;
class TokenStream;

/// Whether the next token, a word that may start a block or be a qualifier, is
/// meant so. Takes no token.
bool isKeyword(TokenStream &Tokens, const TokenContext &Context);

} // namespace tmdb

#endif
