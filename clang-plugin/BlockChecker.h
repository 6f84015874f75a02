// The rules on where a block or a cancel may stand within its function.
#ifndef TMDB_CLANG_PLUGIN_BLOCKCHECKER_H
#define TMDB_CLANG_PLUGIN_BLOCKCHECKER_H

namespace clang {
class Decl;
} // namespace clang

namespace tmdb {

/// Checks all that D contains. Instances of templates within D are left out,
/// since each gets a call of its own.
void checkBlocks(clang::Decl &D);

} // namespace tmdb

#endif
