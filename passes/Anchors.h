// Keeps the optimizer from inventing accesses to shared memory in a clone.
//
// LLVM may load from any address that it knows to be valid, even where the
// program would not. In a transaction that is wrong: data read before the flag
// that publishes it may be stale, and nothing would notice.
//
// So each shared access takes its address from an anchor: a call that returns
// its argument, but whose body the optimizer never sees. Nothing is known of
// the result, so by LLVM's own rules no pass may access memory through it
// except where the program does. The call is not speculatable either, so it
// cannot move to where the program would not make it. The anchors go just
// before barriers are inserted; in between, only loop-idiom recognition and
// StripMining.h change the code.
//
// An anchor has no effects. Two of one address therefore merge, and repeated
// reads, dead stores and reads that a loop does not change are still removed.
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

/// A function like that, under any name.
llvm::FunctionCallee declareIdentity(llvm::Module &M, llvm::StringRef Name);

/// Removes the calls of such a function. Returns whether there was one.
bool revealPointers(llvm::Module &M, llvm::StringRef HiddenBy);

/// What V stands for if it is an anchor, or else null.
llvm::Value *anchoredBy(const llvm::Value &V);

/// In the clones that have no barriers yet, before any optimization.
void anchorSharedAccesses(llvm::Module &M);

} // namespace tmdb

#endif
