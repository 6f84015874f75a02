// The macro by which a C++ program detects transactional memory.
#ifndef TMDB_CLANG_PLUGIN_FEATUREMACRO_H
#define TMDB_CLANG_PLUGIN_FEATUREMACRO_H

#include "llvm/ADT/StringRef.h"

namespace tmdb {

inline constexpr llvm::StringLiteral FeatureMacro =
    "__cpp_transactional_memory";
/// GCC's value.
inline constexpr llvm::StringLiteral FeatureMacroValue = "201500L";

} // namespace tmdb

#endif
