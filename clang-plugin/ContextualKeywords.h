// Tells a contextual keyword, as in `synchronized {...}`, from a program's own
// use of the same word as a name.
#ifndef TMDB_CLANG_PLUGIN_CONTEXTUALKEYWORDS_H
#define TMDB_CLANG_PLUGIN_CONTEXTUALKEYWORDS_H

namespace tmdb {

class TokenContext;
class TokenStream;

/// The next token is a word that may start a block or be a qualifier. Returns
/// whether it does so here. Consumes no token.
bool isKeyword(TokenStream &Tokens, const TokenContext &Context);

} // namespace tmdb

#endif
