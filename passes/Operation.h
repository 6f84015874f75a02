// What an instruction needs in order to run in a transaction. Checking and
// cloning both go by this, so they cannot disagree.
#ifndef TMDB_PASSES_OPERATION_H
#define TMDB_PASSES_OPERATION_H

#include "llvm/IR/InstrTypes.h"

#include <string>

namespace tmdb {

struct Operation {
  enum Kind {
    /// Needs nothing now. If it accesses shared memory, it gets a barrier
    /// later.
    Ordinary,
    /// A constructor's store to a volatile member. Nothing can be watching an
    /// object that does not exist yet, so it becomes an ordinary one.
    Initialization,
    /// A vector intrinsic that becomes an ordinary access for each lane.
    Masked,
    /// A call that runs as it is, and is never undone.
    Pure,
    /// A call of Target, which the user wrote to run in transactions.
    Replaced,
    /// A call of Target, which the runtime wraps.
    Library,
    /// A call of Target's clone.
    Cloned,
    /// A call whose clone the runtime must look up. It goes through a pointer,
    /// or to Target, which another file defines.
    Indirect,
    /// A nested block, whose body is Target.
    Block,
    /// Cannot be undone, so the transaction must be irrevocable.
    Unsafe,
  } What = Ordinary;
  llvm::Function *Target = nullptr;
};

Operation classify(llvm::Instruction &I);

/// Classifies a direct call of F.
Operation classifyCallee(llvm::Function &F);

/// Classifies a call that is known to reach this very body of F, even if F is
/// weak.
Operation classifyBody(llvm::Function &F);

/// Whether Accepts holds for anything that F does, itself or in the blocks and
/// cloned functions that it leads to in this file.
bool reaches(llvm::Function &F, llvm::function_ref<bool(Operation)> Accepts);

/// Names an unsafe instruction for the user, as in "call to 'puts'".
std::string describeUnsafe(const llvm::Instruction &I);

/// Whether the linker or the loader may replace Symbol with a definition that
/// behaves differently.
bool mayBeReplaced(const llvm::GlobalValue &Symbol);

/// The function that a call names, through aliases and mismatched prototypes.
llvm::Function *directCallee(const llvm::CallBase &Call);

/// Whether the program can hold a pointer to C.
bool isAddressTaken(const llvm::Constant &C);

/// Whether the body of F can be copied under another name.
bool canClone(const llvm::Function &F);

} // namespace tmdb

#endif
