// Turns the front end's annotations and callee markers into IR attributes.
#ifndef TMDB_PASSES_ANNOTATIONS_H
#define TMDB_PASSES_ANNOTATIONS_H

namespace llvm {
class Function;
class Module;
} // namespace llvm

namespace tmdb {

/// Returns whether there were any.
bool importAnnotations(llvm::Module &M);

/// What `transaction_wrap` puts in the place of F, or null.
llvm::Function *replacementOf(const llvm::Function &F);

/// Whether F promises other files a clone.
bool exportsClone(const llvm::Function &F);

/// Whether F promises to do nothing that cannot be undone.
bool isDeclaredSafe(const llvm::Function &F);

/// Whether an indirect call in any file's blocks may reach F.
bool isAnnotated(const llvm::Function &F);

} // namespace tmdb

#endif
