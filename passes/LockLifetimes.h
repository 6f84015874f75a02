// Tells the lock-order checker where locks live, and when they die.
#ifndef TMDB_PASSES_LOCKLIFETIMES_H
#define TMDB_PASSES_LOCKLIFETIMES_H

namespace llvm {
class Function;
class Module;
} // namespace llvm

namespace tmdb {

inline constexpr char LockModuleName[] = "tmdb.lock_module";

/// Inserts the probes that end the lives of locks: those in F's local
/// variables, in the object that F destroys, and in the memory that F frees.
void forgetDeadLocks(llvm::Function &F);

/// Emits the abi::LockModule, and the calls that register it.
void emitLockModule(llvm::Module &M);

} // namespace tmdb

#endif
