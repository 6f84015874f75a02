// Declares the runtime's entry points in a module, typed after EntryPoints.h.
#ifndef TMDB_PASSES_RUNTIMECALLS_H
#define TMDB_PASSES_RUNTIMECALLS_H

#include "llvm/IR/InstrTypes.h"
#include "llvm/IR/Module.h"

namespace llvm {
class IRBuilderBase;
} // namespace llvm

namespace tmdb {

/// The functions of the runtime that the headers in abi/ declare.
enum class Entry {
  RegisterModule,
  UnregisterModule,
  Run,
  Commit,
  CommitUnwinding,
  ExceptionInFlight,
  EnableRetry,
  RequireClones,
  CloneIfRequired,
  StaticIsPending,
  FindInitializer,
  SaveFloatingPointFlags,
  SharedUseCount,
  SharedLockAgain,
  SharedRelease,
  SharedReleased,
  Cancel,
  BecomeIrrevocable,
  FindClone,
  Read,
  ReadForWrite,
  Write,
  Copy,
  Fill,
  LockRegister,
  LockUnregister,
  LockBefore,
  LockAfter,
  LockMention,
  LockSetCaller,
  LockForget,
  LockForgetBlock,
  TraceProbeRegister,
  TraceProbeAccess,
  TraceProbeDone,
  TraceProbeWeakExchange,
  TraceProbeCall,
  TraceProbeLeave,
  TraceProbeTarget,
};

llvm::FunctionCallee declare(llvm::Module &M, Entry E);

/// Emits a call of a function that has no Entry and never throws. The types of
/// its parameters are taken from the arguments.
llvm::CallInst *callByName(llvm::IRBuilderBase &B, const llvm::Twine &Name,
                           llvm::Type *Result,
                           llvm::ArrayRef<llvm::Value *> Arguments);

/// Defines a function that only calls E with these arguments, to serve as a
/// global constructor or destructor.
llvm::Function *defineCallOf(llvm::Module &M, Entry E, const llvm::Twine &Name,
                             llvm::ArrayRef<llvm::Value *> Arguments);

/// The priority of such constructors: before any that a user may write, but
/// after those of the sanitizers.
inline constexpr int RegistrationPriority = 2;

/// Null if M has no declaration of E.
llvm::Function *findDeclaration(const llvm::Module &M, Entry E);

bool isCallOf(const llvm::Value &V, Entry E);
inline bool endsBlock(const llvm::Value &V) {
  return isCallOf(V, Entry::Commit) || isCallOf(V, Entry::CommitUnwinding);
}
bool isRuntimeFunction(const llvm::Function &F);

/// The calls of E, in the order of the module's text.
llvm::SmallVector<llvm::CallBase *> callsOf(llvm::Module &M, Entry E);

/// The arguments of __tmdb_run.
enum RunArgument { RunBlock, RunContext, RunInstrumented, RunPlain };

/// An identity function that hides a pointer from the optimizer. Cloning adds
/// its calls, and barrier insertion removes them.
inline constexpr llvm::StringLiteral OpaquePointer = "__tmdb_opaque_pointer";

} // namespace tmdb

#endif
