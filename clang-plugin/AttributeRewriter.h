// The attributes that Sema cannot be taught: those of types, which borrow
// Clang's `annotate_type`, and the one between a keyword and its block.
#ifndef TMDB_CLANG_PLUGIN_ATTRIBUTEREWRITER_H
#define TMDB_CLANG_PLUGIN_ATTRIBUTEREWRITER_H

namespace tmdb {

class TokenStream;

/// Each expects the Construct of its name to come next.
void rewriteTypeAttribute(TokenStream &Tokens);
void rewriteAliasAttribute(TokenStream &Tokens);
void rewriteForeignAttribute(TokenStream &Tokens);
void rewriteQualifier(TokenStream &Tokens);

/// Takes any attribute lists, and returns whether `outer` is in one.
bool takeOuterMarker(TokenStream &Tokens);

} // namespace tmdb

#endif
