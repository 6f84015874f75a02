// What the second compilation of a file does, so that its object adds only
// clones to the program.
#include "passes/EmbeddedCodePasses.h"

#include "passes/Operation.h"

#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"

using namespace llvm;
using namespace tmdb;

/// Replaces an alias or an ifunc with a declaration, which the linker resolves.
static void replaceWithDeclaration(GlobalValue &Symbol) {
  Module &M = *Symbol.getParent();
  GlobalValue *Declared = nullptr;
  if (auto *Type = dyn_cast<FunctionType>(Symbol.getValueType()))
    Declared = Function::Create(Type, GlobalValue::ExternalLinkage, "", M);
  else
    Declared = new GlobalVariable(M, Symbol.getValueType(), false,
                                  GlobalValue::ExternalLinkage, nullptr, "",
                                  nullptr, Symbol.getThreadLocalMode());
  Declared->setVisibility(Symbol.getVisibility());
  Declared->takeName(&Symbol);
  Symbol.replaceAllUsesWith(Declared);
  Symbol.eraseFromParent();
}

static void resolveAliases(Module &M) {
  for (GlobalAlias &Alias : make_early_inc_range(M.aliases()))
    if (mayBeReplaced(Alias)) {
      replaceWithDeclaration(Alias);
    } else {
      Alias.replaceAllUsesWith(Alias.getAliasee());
      Alias.eraseFromParent();
    }
  for (GlobalIFunc &Versions : make_early_inc_range(M.ifuncs()))
    if (!Versions.hasLocalLinkage())
      replaceWithDeclaration(Versions);
}

/// Turns a definition into a declaration. A constant keeps its value, as
/// `available_externally`, so that the optimizer can still use it.
static void dropDefinition(GlobalObject &Object) {
  if (auto *F = dyn_cast<Function>(&Object)) {
    F->deleteBody();
    F->removeFnAttr(attr::NeedsBarriers);
  } else if (auto &Variable = cast<GlobalVariable>(Object);
             Variable.isConstant() && !mayBeReplaced(Variable)) {
    Variable.setLinkage(GlobalValue::AvailableExternallyLinkage);
  } else {
    Variable.setInitializer(nullptr);
    Variable.setLinkage(GlobalValue::ExternalLinkage);
  }
  Object.setComdat(nullptr);
  Object.eraseMetadata(LLVMContext::MD_dbg);
}

/// Removes the counting for coverage and profiles, since the counters belong to
/// the object from the first compilation.
static void stopCounting(Module &M) {
  for (Function &F : M)
    for (Instruction &I : make_early_inc_range(instructions(F)))
      if (isa<InstrProfInstBase>(I))
        I.eraseFromParent();
}

PreservedAnalyses KeepClonesPass::run(Module &M,
                                      ModuleAnalysisManager &Analyses) {
  if (!hasNote(M, note::Wanted))
    return PreservedAnalyses::all();
  M.setModuleInlineAsm("");
  resolveAliases(M);
  const SmallVector<StringRef> Provided = readNote(M, note::Provided);
  for (size_t I = 0; I + 1 < Provided.size(); I += 2)
    if (auto *Object =
            dyn_cast_or_null<GlobalObject>(M.getNamedValue(Provided[I]))) {
      const bool WasLocal = Object->hasLocalLinkage();
      dropDefinition(*Object);
      Object->setName(Provided[I + 1]);
      if (WasLocal)
        Object->setVisibility(GlobalValue::HiddenVisibility);
    }
  for (GlobalObject &Object : M.global_objects())
    if (!Object.isDeclarationForLinker() && !Object.isDiscardableIfUnused() &&
        !Object.hasAppendingLinkage())
      dropDefinition(Object);
  stopCounting(M);
  // The first object describes the global variables already. A debugger would
  // take these descriptions for other variables of the same names.
  for (DICompileUnit *Unit : M.debug_compile_units())
    Unit->replaceGlobalVariables(nullptr);
  GlobalDCEPass().run(M, Analyses);
  return PreservedAnalyses::none();
}

PreservedAnalyses BindExposedPass::run(Module &M, ModuleAnalysisManager &) {
  if (!hasNote(M, note::Wanted))
    return PreservedAnalyses::all();
  SmallVector<GlobalObject *> Exposed;
  for (GlobalObject &Object : M.global_objects())
    if (Object.getName().starts_with(ShiftedPrefix))
      Exposed.push_back(&Object);
  IRBuilder<> B(M.getContext());
  for (GlobalObject *Object : Exposed) {
    auto *Symbol =
        new GlobalVariable(M, ArrayType::get(B.getInt8Ty(), 0), false,
                           GlobalValue::ExternalLinkage, nullptr);
    Symbol->takeName(Object);
    Symbol->setVisibility(GlobalValue::HiddenVisibility);
    Object->replaceAllUsesWith(ConstantExpr::getGetElementPtr(
        B.getInt8Ty(), Symbol, B.getInt64(-ExposedOffset)));
    Object->eraseFromParent();
  }
  return PreservedAnalyses::none();
}
