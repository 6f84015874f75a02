// How the front end tells the passes what the source said. None of these
// functions exists at run time, so a file that missed the passes cannot link.
#ifndef TMDB_PASSES_MARKERS_H
#define TMDB_PASSES_MARKERS_H

#include "llvm/ADT/StringRef.h"

namespace tmdb::marker {

/// A block is
///
///     { char g __attribute__((cleanup(End))) = Begin(&g, flags, name); {...} }
///
/// so Clang calls End on every way out. `flags` is a constant set of
/// abi::BlockFlags and `name` a string literal or null. Begin is declared to
/// throw, so that its landing pad shows where the block's exceptions go; the
/// other markers are not.
inline constexpr llvm::StringLiteral Begin = "__tmdb_block_begin";
inline constexpr llvm::StringLiteral End = "__tmdb_block_end";

/// A block that `__transaction_cancel` can end is wrapped in
/// `{ if (Completes()) ... }`, whose other branch is where a cancel resumes.
inline constexpr llvm::StringLiteral Completes = "__tmdb_block_completes";

/// `void Cancel(int outer)` does not return.
inline constexpr llvm::StringLiteral Cancel = "__tmdb_block_cancel";

/// `void WholeFunction(flags, name)`, anywhere in a function, makes all of it
/// a block, with its member initializers, destructors and handlers.
inline constexpr llvm::StringLiteral WholeFunction = "__tmdb_function_block";

/// `void *Callee(void *)` wraps the target of an indirect call whose type has
/// the attribute.
inline constexpr llvm::StringLiteral SafeCallee = "__tmdb_safe_callee";
inline constexpr llvm::StringLiteral PureCallee = "__tmdb_pure_callee";
inline constexpr llvm::StringLiteral UnsafeCallee = "__tmdb_unsafe_callee";

/// Function attributes arrive in llvm.global.annotations, and the passes turn
/// them into string attributes of the same names.
inline constexpr llvm::StringLiteral Safe = "tmdb.safe";
inline constexpr llvm::StringLiteral Callable = "tmdb.callable";
inline constexpr llvm::StringLiteral Pure = "tmdb.pure";
inline constexpr llvm::StringLiteral Unsafe = "tmdb.unsafe";
inline constexpr llvm::StringLiteral MayCancelOuter = "tmdb.may_cancel_outer";
/// On the function that is replaced; its one argument is the replacement.
inline constexpr llvm::StringLiteral WrappedBy = "tmdb.wrapped_by";
/// On an unannotated function whose address was given a safe type.
inline constexpr llvm::StringLiteral UsedAsSafe = "tmdb.used_as_safe";

} // namespace tmdb::marker

#endif
