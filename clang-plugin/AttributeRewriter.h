// Rewrites the attributes that a plugin cannot teach to Sema. An attribute of a
// type becomes Clang's own `annotate_type`, and `[[outer]]`, which stands
// between a keyword and its block, is parsed here.
#ifndef TMDB_CLANG_PLUGIN_ATTRIBUTEREWRITER_H
#define TMDB_CLANG_PLUGIN_ATTRIBUTEREWRITER_H

namespace tmdb {

class TokenStream;

/// Each expects that the next token starts the Construct that it is named
/// after.
void rewriteTypeAttribute(TokenStream &Tokens);
void rewriteAliasAttribute(TokenStream &Tokens);
void rewriteForeignAttribute(TokenStream &Tokens);
void rewriteQualifier(TokenStream &Tokens);

/// Consumes the attribute lists that come next, and returns whether `outer` is
/// in one of them.
bool takeOuterMarker(TokenStream &Tokens);

} // namespace tmdb

#endif
