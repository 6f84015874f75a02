// Works out which functions need clones that their own files did not make.
#ifndef TMDB_UTILS_WRAPPER_LINKER_REACHABILITY_H
#define TMDB_UTILS_WRAPPER_LINKER_REACHABILITY_H

#include "passes/SafetyChecker.h"
#include "utils/wrapper/linker/Inputs.h"

#include "llvm/IR/InstrTypes.h"

namespace tmdb {

class Reachability {
public:
  /// Follows the calls from all blocks. Exports is the linker's output if that
  /// is a shared library, and null otherwise. Every function that it exports
  /// counts as reached, since the block of a later program may call it.
  Reachability(Inputs &Link, const Input *Exports);

  /// Reports the atomic blocks and safe functions that reach something unsafe.
  /// Returns whether there were none.
  bool check();

  /// By unit: the functions that need an entry in the table of clones.
  llvm::MapVector<Unit *, llvm::SetVector<llvm::Function *>> Wanted;
  /// The notes for a shared library. They are complete after `check`.
  LibraryNotes Notes;

private:
  llvm::Module &load(Unit &From);
  llvm::Function *findBody(llvm::StringRef Symbol);
  Definition findDefinition(llvm::Function &Declared);
  void addRootsOf(Unit &From);
  void addExports(const Input &Library);
  void want(llvm::Function &F);
  void wantBody(llvm::Function &F);
  void wantSymbol(llvm::StringRef Symbol);
  void wantTargetsOfType(const std::string &Type);
  void wantCallbacks(const llvm::Function &Wrapped, const llvm::CallBase *Call);
  void wantCalleesOf(const Input &Library);
  void visit(llvm::Function &F);

  Inputs &Link;
  const bool IsShared;
  llvm::DenseMap<const llvm::Module *, Unit *> Owners;
  /// The functions that transactions may run, and whose calls are followed.
  llvm::SetVector<llvm::Function *> Reached;
  /// The functions and libraries that have been through wantBody or
  /// wantCalleesOf.
  llvm::SmallPtrSet<const void *, 32> Considered;
  llvm::MapVector<llvm::StringRef, llvm::Function *> Exported;
  /// By printed type: the functions whose address is taken.
  std::optional<
      llvm::StringMap<std::vector<std::pair<Unit *, llvm::Function *>>>>
      Candidates;
};

} // namespace tmdb

#endif
