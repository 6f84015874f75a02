// Turns the front end's annotations and callee markers into IR attributes.
#ifndef TMDB_PASSES_ANNOTATIONS_H
#define TMDB_PASSES_ANNOTATIONS_H

namespace llvm {
class Function;
class Module;
} // namespace llvm

namespace tmdb {

/// Converts the annotations and callee markers of M. Returns whether it had
/// any.
bool importAnnotations(llvm::Module &M);

/// What `transaction_wrap` puts in the place of F, or null.
llvm::Function *replacementOf(const llvm::Function &F);

/// Whether F has an attribute which promises other files that its clone exists.
bool exportsClone(const llvm::Function &F);

/// Whether F promises to do nothing that cannot be undone.
bool isDeclaredSafe(const llvm::Function &F);

/// Whether F has an attribute by which the blocks of any file may call it
/// through a pointer. Such a function belongs in the table of clones.
bool isAnnotated(const llvm::Function &F);

} // namespace tmdb

#endif
