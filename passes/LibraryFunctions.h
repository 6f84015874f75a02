// Looks functions up in LibraryFunctions.def.
#ifndef TMDB_PASSES_LIBRARYFUNCTIONS_H
#define TMDB_PASSES_LIBRARYFUNCTIONS_H

#include "llvm/IR/Function.h"
#include "llvm/IR/InstrTypes.h"

#include <optional>

namespace tmdb {

enum class LibraryKind { None, Pure, Wrapped, Allocator, Deallocator };

/// Goes by the name alone, whatever body the module has for it.
LibraryKind libraryKind(const llvm::Function &F);

/// Whether the module's own body for F is to be cloned in place of that.
bool overridesLibrary(const llvm::Function &F);

/// The runtime's stand-in for F, which is wrapped.
llvm::Function &declareWrapper(llvm::Function &F);

/// A wrapper that M must name so that a static link includes the clones of the
/// C++ library's virtual functions. Null if M uses none of their classes.
llvm::Function *declareLibraryVirtualsWrapper(llvm::Module &M);

/// A function of the program that a wrapper calls.
struct Callback {
  llvm::FunctionType *Type;
  /// The argument that points to it, if one does.
  std::optional<unsigned> Argument;
};

std::optional<Callback> callbackOf(const llvm::Function &F);

/// What a call of a wrapper may call back. One is set at most.
struct CallbackTargets {
  llvm::Function *Named = nullptr;
  llvm::FunctionType *AnyOfType = nullptr;
};
/// Call is null if the wrapper is reached through a pointer.
CallbackTargets callbackTargets(const llvm::Function &Wrapped,
                                const llvm::CallBase *Call);

/// What F does to a count of a shared_ptr's control block, if its result or its
/// effect depends on that count.
enum class CountHook { None, UseCount, Lock, Release, WeakRelease };

CountHook countHookOf(const llvm::Function &F);

/// Whether F is an allocator or its wrapper.
bool returnsNewMemory(const llvm::Function &F);

} // namespace tmdb

#endif
