// Finds what atomic blocks and safe functions do that cannot be undone. Those
// are the *roots* of the check, and each error shows the chain of calls from a
// root to an unsafe operation. The compiler checks one file, and the linker's
// wrapper checks the whole program again. CheckSafety.cpp has the code.
#ifndef TMDB_PASSES_SAFETYCHECKER_H
#define TMDB_PASSES_SAFETYCHECKER_H

#include "passes/Diagnostics.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/IR/Module.h"

namespace tmdb {

/// What the link knows of a function that another file defines. If neither
/// field is set, the function counts as safe.
struct Definition {
  llvm::Function *Body = nullptr;
  std::vector<Message> WhyUnsafe = {};
};
using DefinitionFinder = std::function<Definition(llvm::Function &Declared)>;

class SafetyChecker {
public:
  /// An instruction that is unsafe in itself, or a call that is unsafe if its
  /// callee turns out to be.
  struct Suspect {
    llvm::Instruction *At;
    /// Null if the instruction is unsafe in itself.
    llvm::Function *Callee;
  };

  /// Without Find, calls of other files' functions count as safe.
  explicit SafetyChecker(DiagnosticSink Sink, DefinitionFinder Find = {})
      : Sink(std::move(Sink)), Find(std::move(Find)) {}

  void addRootsOf(llvm::Module &M);
  /// Adds a function that is allowed to be unsafe. It gets no error, but a
  /// remark says what makes it irrevocable.
  void addRelaxed(llvm::Function &Body) { Relaxed.insert(&Body); }
  void run();

  // Call these two only after run.

  /// Whether an atomic block or a safe function calls another file's function.
  bool dependsOnLink() const { return DependsOnLink; }
  /// For a function given to addRelaxed: the chain of calls that makes it
  /// unsafe, or nothing if it is safe.
  std::vector<Message> whyUnsafe(llvm::Function &F) const;

private:
  struct Root {
    /// Ends the message "unsafe OPERATION in ...".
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
  /// For each unsafe function, the first step of its shortest chain of calls to
  /// an unsafe operation.
  llvm::DenseMap<llvm::Function *, Suspect> Culprit;
  /// The messages so far. A template or a constructor reaches the IR more than
  /// once, and would repeat its errors.
  llvm::StringSet<> Reported;
  bool CallsOtherFiles = false, DependsOnLink = false;
};

} // namespace tmdb

#endif
