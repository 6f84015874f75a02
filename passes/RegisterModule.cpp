// Has the executable or shared library announce its records to the runtime.
#include "passes/DeferredOutput.h"
#include "passes/Passes.h"
#include "passes/Records.h"
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/Metadata.h"

#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// Every object file defines the same module record, constructor and
/// destructor. The linker keeps one set of them for each version of the ABI.
void shareWithinLink(GlobalObject &Object, Comdat *Group) {
  Object.setLinkage(GlobalValue::LinkOnceODRLinkage);
  Object.setVisibility(GlobalValue::HiddenVisibility);
  Object.setComdat(Group);
}

/// Declares a section's `__start_` or `__stop_` symbol. It is weak, since the
/// linker defines it only if the section exists.
Constant *sectionBound(Module &M, const Twine &Name) {
  auto *Bound = cast<GlobalVariable>(
      M.getOrInsertGlobal(Name.str(), Type::getInt8Ty(M.getContext())));
  Bound->setLinkage(GlobalValue::ExternalWeakLinkage);
  Bound->setVisibility(GlobalValue::HiddenVisibility);
  return Bound;
}

bool mayRetry(const Module &M) {
  static constexpr StringRef Names[] = {"tmdb_retry", "tmdb_retry_for",
                                        "tmdb_retry_until"};
  return any_of(Names, [&](StringRef Name) {
    const Function *Retry = M.getFunction(Name);
    return Retry && Retry->isDeclaration();
  });
}

/// If M may retry or print in a block, tells the runtime at start-up, before
/// any block begins. An uninstrumented body can neither be rolled back nor
/// defer its output, so the runtime must then run clones.
bool announceRetry(Module &M) {
  if ((!mayRetry(M) && !mayDeferOutput(M)) ||
      findDeclaration(M, Entry::EnableRetry))
    return false;
  appendToGlobalCtors(
      M, defineCallOf(M, Entry::EnableRetry, "tmdb.enable_retry", {}),
      RegistrationPriority);
  return true;
}

bool announceRecords(Module &M) {
  std::string Name = "__tmdb_module_v" + std::to_string(abi::Version);
  GlobalValue *Declared = M.getNamedValue(Name);
  if ((Declared && !Declared->isDeclaration()) ||
      none_of(M.globals(), [](GlobalVariable &G) {
        return G.hasSection() && is_contained(RecordSections, G.getSection());
      }))
    return false;

  IRBuilder<> B(M.getContext());
  SmallVector<Constant *> Fields = {B.getInt32(abi::Version)};
  for (StringRef Section : RecordSections) {
    Fields.push_back(sectionBound(M, "__start_" + Section));
    Fields.push_back(sectionBound(M, "__stop_" + Section));
  }
  Fields.push_back(ConstantPointerNull::get(B.getPtrTy()));
  static_assert(sizeof(abi::Module) ==
                (2 + 2 * std::size(RecordSections)) * sizeof(void *));

  Constant *Contents = ConstantStruct::getAnon(Fields);
  auto *Record =
      new GlobalVariable(M, Contents->getType(), /*isConstant=*/false,
                         GlobalValue::ExternalLinkage, Contents, Name);
  if (Declared) {
    Record->takeName(Declared);
    Declared->replaceAllUsesWith(Record);
    Declared->eraseFromParent();
  }
  shareWithinLink(*Record, M.getOrInsertComdat(Name));
  Function *Load =
      defineCallOf(M, Entry::RegisterModule, Name + ".ctor", Record);
  Function *Unload =
      defineCallOf(M, Entry::UnregisterModule, Name + ".dtor", Record);
  shareWithinLink(*Load, Record->getComdat());
  shareWithinLink(*Unload, Record->getComdat());
  appendToGlobalCtors(M, Load, RegistrationPriority, Record);
  appendToGlobalDtors(M, Unload, RegistrationPriority, Record);
  return true;
}

} // namespace

PreservedAnalyses RegisterModulePass::run(Module &M, ModuleAnalysisManager &) {
  bool Changed = announceRecords(M);
  Changed |= announceRetry(M);
  Changed |= hookClosingOfStreams(M);
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
