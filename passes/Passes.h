// The LLVM passes that turn the front end's markers (Markers.h) into calls of
// the runtime. They run at three points of LLVM's pipeline:
//
// 1. Before any optimization, each block is moved into a function of its own,
//    its *body*. The body and all that it calls are checked for operations that
//    cannot be undone, and are then cloned. The originals stay, for a
//    transaction that runs alone. The clones have no barriers yet, only anchors
//    (Anchors.h), so LLVM can inline and simplify them as usual.
// 2. After inlining, the shared accesses that are left in the clones become
//    barriers, which are calls of the runtime.
// 3. After all optimization, the barriers get their inline fast paths, and the
//    module gets a constructor that registers its records (Records.h).
//
// Operation.h decides what each instruction needs in a transaction, and is the
// place to read on. The passes inform each other through the attributes at the
// end of this file. Pipeline.cpp schedules the passes and names them for opt.
// The lock probes and the trace probes are optional passes that serve tools,
// and EmbeddedCode.h covers calls into other files. docs/internals/passes.md
// describes the code that results.
//
// The passes are declared below, the earliest first.
#ifndef TMDB_PASSES_PASSES_H
#define TMDB_PASSES_PASSES_H

#include "passes/Diagnostics.h"
#include "passes/Invariants.h"

#include "llvm/IR/PassManager.h"

namespace tmdb {

/// The base of a pass that LLVM must never skip, not even in an `optnone`
/// function, since the program would then mean something else.
template <typename Derived> struct RequiredPass : llvm::PassInfoMixin<Derived> {
  /// The pass's contract, which a build with assertions checks.
  static constexpr invariant::Set Assumes = 0, Guarantees = 0;
  static bool isRequired() { return true; }

private:
  RequiredPass() = default;
  friend Derived;
};

/// Replaces the front end's markers for locks with probes, or without Probes
/// only removes them. It runs first, because outlining would take a marker for
/// a use of the lock's variable. It runs even if no lock probes were asked for,
/// because a precompiled header may contain markers.
struct LockMarkersPass : RequiredPass<LockMarkersPass> {
  static constexpr invariant::Set Guarantees =
      invariant::NoLockMarkers | invariant::SoundRecords;
  explicit LockMarkersPass(bool Probes) : Probes(Probes) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  bool Probes;
};

/// Moves each block into a function of its own, which __tmdb_run calls.
struct OutlineBlocksPass : RequiredPass<OutlineBlocksPass> {
  static constexpr invariant::Set Assumes = invariant::NoLockMarkers;
  static constexpr invariant::Set Guarantees =
      invariant::Outlined | invariant::SoundRecords;
  explicit OutlineBlocksPass(DiagnosticSink Sink) : Sink(std::move(Sink)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  DiagnosticSink Sink;
};

/// Reports what atomic blocks and safe functions do that cannot be undone.
struct CheckSafetyPass : RequiredPass<CheckSafetyPass> {
  static constexpr invariant::Set Assumes = invariant::Outlined;
  explicit CheckSafetyPass(DiagnosticSink Sink) : Sink(std::move(Sink)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  DiagnosticSink Sink;
};

/// Gives blocks, and all that they call, clones that call only each other.
struct CloneFunctionsPass : RequiredPass<CloneFunctionsPass> {
  static constexpr invariant::Set Assumes = invariant::Outlined;
  static constexpr invariant::Set Guarantees =
      invariant::Connected | invariant::Anchored | invariant::SoundRecords;
  CloneFunctionsPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// Makes code without barriers consult the runtime about the reference counts
/// and the statics that an unfinished transaction may have changed. It does so
/// even in a file with no block.
struct HookPlainCodePass : RequiredPass<HookPlainCodePass> {
  static constexpr invariant::Set Assumes = invariant::Connected;
  static constexpr invariant::Set Guarantees = invariant::Connected;
  HookPlainCodePass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// Removes the anchor of each address that inlining has shown to be private;
/// see Anchors.h. If this pass is skipped, the clones only get more barriers.
struct LiftAnchorsPass : llvm::PassInfoMixin<LiftAnchorsPass> {
  llvm::PreservedAnalyses run(llvm::Function &F,
                              llvm::FunctionAnalysisManager &Analyses);
};

/// Removes the need for barriers on the variables that a block reaches only
/// through the closure of an inlined lambda.
struct CapturedVariablesPass : llvm::PassInfoMixin<CapturedVariablesPass> {
  static constexpr invariant::Set Assumes = 0, Guarantees = 0;
  llvm::PreservedAnalyses run(llvm::Module &M,
                              llvm::ModuleAnalysisManager &Analyses);
};

/// Removes and hoists the redundant accesses of clones that LLVM had to keep,
/// because anchors hid from it that two addresses cannot overlap. It then turns
/// loops into range accesses. It leaves no anchors, so barrier insertion must
/// come next.
struct SimplifyAnchoredPass : llvm::PassInfoMixin<SimplifyAnchoredPass> {
  llvm::PreservedAnalyses run(llvm::Function &F,
                              llvm::FunctionAnalysisManager &Analyses);
};

/// Inserts the probes of abi/LockProbes.h, in originals and clones alike.
struct LockOrderPass : RequiredPass<LockOrderPass> {
  static constexpr invariant::Set Assumes = invariant::Connected;
  static constexpr invariant::Set Guarantees =
      invariant::NoLockMarkers | invariant::SoundRecords;
  LockOrderPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// Turns the clones' accesses to shared memory into calls of the runtime.
struct InsertBarriersPass : RequiredPass<InsertBarriersPass> {
  static constexpr invariant::Set Guarantees =
      invariant::NoAnchors | invariant::Instrumented | invariant::SoundRecords;
  explicit InsertBarriersPass(SystemHeaderTest IsSystemHeader)
      : IsSystemHeader(std::move(IsSystemHeader)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  SystemHeaderTest IsSystemHeader;
};

/// Removes the lock probes that inlining has made needless. Two probes around a
/// call of library code tell the runtime which line of the user's made the
/// call. Where that code has been inlined and is a single lock operation, this
/// pass gives the line to the operation's own probes instead.
struct FoldLockCallersPass : RequiredPass<FoldLockCallersPass> {
  FoldLockCallersPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// Inserts the probes of abi/TraceProbes.h.
struct TraceProbesPass : RequiredPass<TraceProbesPass> {
  static constexpr invariant::Set Assumes = invariant::NoAnchors;
  static constexpr invariant::Set Guarantees = invariant::SoundRecords;
  explicit TraceProbesPass(SystemHeaderTest IsSystemHeader)
      : IsSystemHeader(std::move(IsSystemHeader)) {}
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
  SystemHeaderTest IsSystemHeader;
};

/// Puts a fast path in front of each aligned read and write barrier, and of
/// each search for a clone in a loop.
struct InlineBarriersPass : RequiredPass<InlineBarriersPass> {
  static constexpr invariant::Set Assumes = invariant::NoAnchors;
  InlineBarriersPass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// Has the executable or shared library announce its records to the runtime.
struct RegisterModulePass : RequiredPass<RegisterModulePass> {
  static constexpr invariant::Set Assumes = invariant::NoAnchors;
  static constexpr invariant::Set Guarantees =
      invariant::SoundRecords | invariant::Registered;
  RegisterModulePass() = default;
  llvm::PreservedAnalyses run(llvm::Module &M, llvm::ModuleAnalysisManager &);
};

/// String attributes by which one pass informs the next.
namespace attr {
/// On an outlined block, and on its clone. The value is the source name of the
/// function that contained the block.
inline constexpr llvm::StringLiteral Body = "tmdb.body";
/// On a clone, defined here or elsewhere.
inline constexpr llvm::StringLiteral Clone = "tmdb.clone";
/// On a clone whose accesses have no barriers yet.
inline constexpr llvm::StringLiteral NeedsBarriers = "tmdb.needs_barriers";
/// On a function that is in the file's table of clones.
inline constexpr llvm::StringLiteral Listed = "tmdb.listed";
/// In embedded code, on a function that an indirect call could reach.
inline constexpr llvm::StringLiteral AddressTaken = "tmdb.address_taken";
/// On a declaration of one of the C library's functions.
inline constexpr llvm::StringLiteral OfLibC = "tmdb.libc";
/// On a call that later passes must leave as it is. In a clone, it needs no
/// barrier or stand-in, as with a call of a pure function. In other code,
/// HookPlainCodePass has hooked it already.
inline constexpr llvm::StringLiteral Settled = "tmdb.settled";
} // namespace attr

} // namespace tmdb

#endif
