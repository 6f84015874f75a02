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

/// On a member of an extern template that was instantiated only to be embedded.
/// Its value is not empty if the function is inline.
inline constexpr llvm::StringLiteral Extern = "tmdb.extern";

/// The rest serve the lock-order checker. These three functions return their
/// first argument:
/// - `void *Mention(void *, spelling)` wraps a lock that is passed to a
///   function.
/// - `long long Index(long long)` wraps the subscript in that lock's expression
///   for which the spelling has a placeholder.
/// - `void *Ending(void *, size)` wraps an object that is being destroyed, if
///   it contains locks and its destructor is trivial.
inline constexpr llvm::StringLiteral LockMention = "__tmdb_mentioned_lock";
inline constexpr llvm::StringLiteral LockIndex = "__tmdb_index_of_lock";
inline constexpr llvm::StringLiteral LockEnding = "__tmdb_ending_locks";

/// Annotates the methods of a class that only wraps a lock.
inline constexpr llvm::StringLiteral LockWrapper = "tmdb.lock_wrapper";
/// Annotates a destructor, followed by `=` and the size of its object.
inline constexpr llvm::StringLiteral DestroysLocks = "tmdb.destroys_locks";
/// Annotates a local variable that contains locks.
inline constexpr llvm::StringLiteral LocalLocks = "tmdb.local_locks";
/// Annotates a static variable that contains locks. It is followed by `=` and a
/// line for each abi::LockVariable, with the name, the offset, and the stride
/// and count of each dimension, separated by spaces.
inline constexpr llvm::StringLiteral Locks = "tmdb.locks";

/// Starts the names of the annotations in <tmdb/locks.h>.
inline constexpr llvm::StringLiteral LockAnnotationPrefix = "tmdb_lock_";

} // namespace tmdb::marker

#endif
