// What methods take from their class and from the methods that they override.
#ifndef TMDB_CLANG_PLUGIN_CLASSATTRIBUTES_H
#define TMDB_CLANG_PLUGIN_CLASSATTRIBUTES_H

namespace clang {
class CXXRecordDecl;
} // namespace clang

namespace tmdb {

/// Annotates the methods of a complete class, and checks its overriders.
void inheritAttributes(clang::CXXRecordDecl &Class);

} // namespace tmdb

#endif
