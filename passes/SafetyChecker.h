// Finds what atomic blocks and safe functions do that cannot be undone.
#ifndef TMDB_PASSES_SAFETYCHECKER_H
#define TMDB_PASSES_SAFETYCHECKER_H

#include "passes/Diagnostics.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/IR/Module.h"

namespace tmdb {

/// What the link knows of a function that another file defines. If both are
/// empty, it is safe.
struct Definition {
  llvm::Function *Body = nullptr;
  std::vector<Message> WhyUnsafe = {};
};
using DefinitionFinder = std::function<Definition(llvm::Function &Declared)>;

class SafetyChecker {
public:
  /// An instruction that is unsafe, or is if its callee turns out to be.
  struct Suspect {
    llvm::Instruction *At;
    /// Null if it is unsafe outright.
    llvm::Function *Callee;
  };

  /// Without Find, calls of other files' functions pass.
  explicit SafetyChecker(DiagnosticSink Sink, DefinitionFinder Find = {})
      : Sink(std::move(Sink)), Find(std::move(Find)) {}

  void addRootsOf(llvm::Module &M);
  /// May be unsafe, at the price that a remark points out.
  void addRelaxed(llvm::Function &Body) { Relaxed.insert(&Body); }
  void run();

  // These two follow run.

  bool dependsOnLink() const { return DependsOnLink; }
  /// For a relaxed function: its chain of calls, or nothing if it is safe.
  std::vector<Message> whyUnsafe(llvm::Function &F) const;

private:
  struct Root {
    /// Ends the sentence "... is not allowed".
    std::string Context;
    Diagnostic::Level Severity;
  };

  llvm::SmallVector<Suspect> findSuspects(llvm::Function &F);
  void propagate();
  std::vector<Message> explainChain(Suspect First) const;
  void remarkOnChain(Suspect First);
  void reportChain(const Root &R, Suspect First);

  DiagnosticSink Sink;
  DefinitionFinder Find;
  llvm::MapVector<llvm::Function *, Root> Roots;
  llvm::SetVector<llvm::Function *> Relaxed;
  llvm::MapVector<llvm::Function *, llvm::SmallVector<Suspect>> Suspects;
  /// For each unsafe function, the first step of its shortest chain.
  llvm::DenseMap<llvm::Function *, Suspect> Culprit;
  /// Templates and constructors reach the IR more than once.
  llvm::StringSet<> Reported;
  bool CallsOtherFiles = false, DependsOnLink = false;
};

} // namespace tmdb

#endif
