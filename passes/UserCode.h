// Tells the program's own code from a library's, after inlining.
#ifndef TMDB_PASSES_USERCODE_H
#define TMDB_PASSES_USERCODE_H

#include "passes/Diagnostics.h"

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/StringRef.h"

namespace llvm {
class DILocation;
class DISubprogram;
class Function;
} // namespace llvm

namespace tmdb {

/// Whether a mangled name belongs to the C++ standard library. This also
/// matches clones, local entities, and methods with qualifiers such as `const`.
bool isStandardLibrarySymbol(llvm::StringRef Symbol);

class UserCode {
public:
  explicit UserCode(SystemHeaderTest IsSystemHeader)
      : IsSystemHeader(std::move(IsSystemHeader)) {}

  /// Whether the user wrote F itself, whatever was inlined into it.
  bool contains(const llvm::Function &F);

  /// The innermost of the user's frames at a location in F, or null. Its line
  /// may be 0.
  const llvm::DILocation *innermostFrame(const llvm::Function &F,
                                         const llvm::DILocation *Location);

private:
  bool contains(const llvm::DISubprogram &Subprogram, llvm::StringRef Symbol);

  SystemHeaderTest IsSystemHeader;
  llvm::DenseMap<const llvm::DISubprogram *, bool> Known;
};

} // namespace tmdb

#endif
