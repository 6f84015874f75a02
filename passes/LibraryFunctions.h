// Looks functions up in LibraryFunctions.def.
#ifndef TMDB_PASSES_LIBRARYFUNCTIONS_H
#define TMDB_PASSES_LIBRARYFUNCTIONS_H

#include "llvm/IR/Function.h"
#include "llvm/IR/InstrTypes.h"

#include <optional>

namespace tmdb {

enum class LibraryKind { None, Pure, Wrapped, Allocator, Deallocator };

/// Looks F up by its name, whatever body the module has for it.
LibraryKind libraryKind(const llvm::Function &F);

/// Whether the module defines F itself, so that its body is cloned and the
/// table's entry is ignored.
bool overridesLibrary(const llvm::Function &F);

/// The runtime's stand-in for F, which is wrapped.
llvm::Function &declareStandIn(llvm::Function &F);

/// Declares a stand-in that M must refer to, so that a static link includes the
/// runtime's clones of the C++ library's virtual functions. Returns null if M
/// uses none of their classes.
llvm::Function *declareLibraryVirtualsStandIn(llvm::Module &M);

/// A function of the program that a stand-in calls.
struct Callback {
  llvm::FunctionType *Type;
  /// The index of the stand-in's argument that points to the function, if any
  /// does.
  std::optional<unsigned> Argument;
};

std::optional<Callback> callbackOf(const llvm::Function &F);

/// What a call of a stand-in may call back: one known function, or any function
/// of a type. At most one field is set.
struct CallbackTargets {
  llvm::Function *Named = nullptr;
  llvm::FunctionType *AnyOfType = nullptr;
};
/// Call is null if the stand-in is reached through a pointer.
CallbackTargets callbackTargets(const llvm::Function &Wrapped,
                                const llvm::CallBase *Call);

/// What F does to a count of a shared_ptr's control block, if its result or its
/// effect depends on that count.
enum class CountHook { None, UseCount, Lock, Release, WeakRelease };

CountHook countHookOf(const llvm::Function &F);

/// Whether F is an allocator or its stand-in.
bool returnsNewMemory(const llvm::Function &F);

} // namespace tmdb

#endif
