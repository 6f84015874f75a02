// In a build with assertions, checks the invariants that a pass assumes and
// guarantees, and verifies the IR that it leaves.
#ifndef TMDB_PASSES_CHECKEDPASS_H
#define TMDB_PASSES_CHECKEDPASS_H

#include "passes/Passes.h"

#include "llvm/IR/Module.h"
#include "llvm/IR/Verifier.h"

namespace tmdb {

#ifdef TMDB_ASSERTIONS
inline constexpr bool HasAssertions = true;
#else
inline constexpr bool HasAssertions = false;
#endif

/// Who chose the order of the passes. In a pipeline that the user composed for
/// opt, a pass may be given any input, so an unmet assumption is no error.
enum class ComposedBy { Tmdb, User };

/// Wraps Pass with the checks. They are skipped if the IR was already broken
/// before the pass ran.
template <typename Pass> class CheckedPass : public Pass {
public:
  explicit CheckedPass(Pass Inner, ComposedBy Pipeline = ComposedBy::Tmdb)
      : Pass(std::move(Inner)), Pipeline(Pipeline) {}

  llvm::PreservedAnalyses run(llvm::Module &M,
                              llvm::ModuleAnalysisManager &Analyses) {
    if (!HasAssertions || llvm::verifyModule(M))
      return Pass::run(M, Analyses);
    InvariantChecker Checker(M);
    Checker.noteExemptions();
    const std::string Unmet = Checker.violations(Pass::Assumes);
    assert((Pipeline == ComposedBy::User || isEmpty(Unmet)) &&
           "a pass was given what it assumes cannot happen");
    llvm::PreservedAnalyses Preserved = Pass::run(M, Analyses);
    if (Unmet.empty()) {
      assert(!llvm::verifyModule(M, &llvm::errs()) && "a pass broke the IR");
      assert(isEmpty(Checker.violations(Pass::Guarantees)) &&
             "a pass broke its guarantee");
    }
    return Preserved;
  }

  /// Verifies only the clones that have no barriers yet, since tmdb's function
  /// passes change nothing else.
  llvm::PreservedAnalyses run(llvm::Function &F,
                              llvm::FunctionAnalysisManager &Analyses) {
    [[maybe_unused]] const bool Verifies =
        HasAssertions && F.hasFnAttribute(attr::NeedsBarriers) &&
        !llvm::verifyFunction(F);
    llvm::PreservedAnalyses Preserved = Pass::run(F, Analyses);
    assert(!(Verifies && llvm::verifyFunction(F, &llvm::errs())) &&
           "a pass broke the IR");
    return Preserved;
  }

private:
  static bool isEmpty(const std::string &Violations) {
    llvm::errs() << Violations;
    return Violations.empty();
  }

  ComposedBy Pipeline;
};

} // namespace tmdb

#endif
