// Keeps the optimizer from inventing accesses to shared memory in a clone.
//
// LLVM may load from any address that it knows to be valid, even where the
// program would not. In a transaction that is wrong. Suppose that another
// thread prepares data outside blocks, and then publishes it by setting a flag.
// A load that is moved above the test of the flag may get a stale value, and
// the runtime would see no conflict.
//
// So each shared access takes its address from an anchor: a call that returns
// its argument, but whose body the optimizer never sees. Nothing is known of
// the result, so by LLVM's own rules no pass may access memory through it
// except where the program does. The call is not speculatable either, so it
// cannot move to where the program would not make it. The anchors are removed
// just before barriers are inserted. Between the two, only loop-idiom
// recognition and strip mining (StripMining.h) change the code.
//
// An anchor has no effects, so LLVM merges two anchors of the same address. It
// can therefore still remove repeated reads and dead stores, and hoist reads
// that a loop does not change.
#ifndef TMDB_PASSES_ANCHORS_H
#define TMDB_PASSES_ANCHORS_H

#include "llvm/ADT/StringRef.h"

namespace llvm {
class FunctionCallee;
class Module;
class Value;
} // namespace llvm

namespace tmdb {

inline constexpr llvm::StringLiteral AnchorFunction = "__tmdb_anchor";

/// Declares a function with the properties of an anchor, under the given name.
llvm::FunctionCallee declareIdentity(llvm::Module &M, llvm::StringRef Name);

/// Replaces each call of the identity function named HiddenBy with its
/// argument, and removes the function. Returns whether M had that function.
bool revealPointers(llvm::Module &M, llvm::StringRef HiddenBy);

/// If V is an anchor, returns the address that it hides. Otherwise returns
/// null.
llvm::Value *anchoredBy(const llvm::Value &V);

/// Gives an anchor to each shared access in the clones that have no barriers
/// yet. It must run before any optimization.
void anchorSharedAccesses(llvm::Module &M);

} // namespace tmdb

#endif
