// Edits the AST so that the names and lives of locks reach the IR.
#ifndef TMDB_CLANG_PLUGIN_LOCKMARKER_H
#define TMDB_CLANG_PLUGIN_LOCKMARKER_H

#include <memory>

namespace clang {
class ASTConsumer;
} // namespace clang

namespace tmdb {

/// The consumer must see each declaration before code generation does.
std::unique_ptr<clang::ASTConsumer> createLockMarker();

} // namespace tmdb

#endif
