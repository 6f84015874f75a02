// What the first compilation of a file does for clones that the link may add.
#include "passes/EmbedCode.h"

#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/PrivateMemory.h"
#include "passes/Records.h"
#include "passes/Synchronization.h"

#include "passes/Optimizations.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>

using namespace llvm;
using namespace tmdb;

/// Weak, in case a program links the same object twice.
static void expose(GlobalObject &Local, const EmbeddedCode &Code) {
  IRBuilder<> B(Local.getContext());
  GlobalAlias *Symbol = GlobalAlias::create(
      B.getInt8Ty(), Local.getAddressSpace(), GlobalValue::WeakAnyLinkage,
      Code.symbolFor(Local.getName()),
      ConstantExpr::getGetElementPtr(B.getInt8Ty(), &Local,
                                     B.getInt64(exposedOffset(Local))),
      Local.getParent());
  Symbol->setVisibility(GlobalValue::HiddenVisibility);
  Symbol->setThreadLocalMode(Local.getThreadLocalMode());
}

/// The front end instantiated these only so that they could be cloned.
static void restoreExternTemplates(Module &M, ModuleAnalysisManager &Analyses) {
  bool Changed = false;
  for (Function &F : M)
    if (F.hasFnAttribute(marker::Extern) && !F.isDeclaration()) {
      if (F.getFnAttribute(marker::Extern).getValueAsString().empty())
        F.deleteBody();
      else
        F.setLinkage(GlobalValue::AvailableExternallyLinkage);
      F.setComdat(nullptr);
      F.setVisibility(GlobalValue::DefaultVisibility);
      F.setDSOLocal(false);
      Changed = true;
    }
  if (Changed)
    GlobalDCEPass().run(M, Analyses);
}

PreservedAnalyses OpenCallsPass::run(Module &M, ModuleAnalysisManager &) {
  addNote(M, note::OpenCalls, HowCompiled);
  // The compiler's own C library has much the same names as the program's.
  static void *const LibC = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
  for (Function &F : M)
    if (F.isDeclaration() && !F.getName().starts_with("_Z"))
      if (const std::string Name = F.getName().str();
          dlsym(LibC, Name.c_str()) && !OwnFunctions->contains(Name))
        F.addFnAttr(attr::OfLibC);
  return PreservedAnalyses::all();
}

PreservedAnalyses SaveCodePass::run(Module &M,
                                    ModuleAnalysisManager &Analyses) {
  if (all_of(M, [](const Function &F) { return F.isDeclaration(); }) &&
      none_of(M, [](Function &F) { return isAddressTaken(F); }))
    return PreservedAnalyses::all();

  defineOnceProxy(M);
  const bool Optimizes =
      is_contained(readNote(M, note::OpenCalls), note::Optimized);
  SmallVector<GlobalVariable *> Changing;
  for (GlobalObject &Object : M.global_objects()) {
    if (!Object.hasLocalLinkage() || Object.use_empty())
      continue;
    // Clang leaves some temporaries without a name.
    if (!Object.hasName())
      Object.setName("tmdb.unnamed");
    auto *Variable = dyn_cast<GlobalVariable>(&Object);
    if (Variable && !Variable->isConstant() &&
        !(Optimizes && isNeverWritten(*Variable) &&
          applies(Optimization::FindConstants)))
      Changing.push_back(Variable);
    else if (Variable && !Variable->isConstant())
      Variable->setConstant(true);
    if (!Variable || Variable->isConstant())
      Saved->Locals.insert(Object.getName());
  }

  // The linker's wrapper can then find these without reading any body.
  SmallVector<Function *> Pointed;
  for (Function &F : M)
    if (isAddressTaken(F))
      Pointed.emplace_back(&F)->addFnAttr(attr::AddressTaken);
  Saved->Code.pack(M);
  for (Function *F : Pointed)
    F->removeFnAttr(attr::AddressTaken);

  for (GlobalVariable *Variable : Changing)
    expose(*Variable, Saved->Code);
  restoreExternTemplates(M, Analyses);
  return PreservedAnalyses::none();
}

/// If not, a copy of it serves as well.
static bool hasIdentity(GlobalObject &Local) {
  if (auto *F = dyn_cast<Function>(&Local))
    return isAddressTaken(*F);
  auto *Constant = dyn_cast<GlobalVariable>(&Local);
  if (!Constant || is_contained(RecordSections, Constant->getSection()))
    return isBlockRecord(Local);
  // A copy of a virtual table would need copies of its functions.
  return !Constant->hasGlobalUnnamedAddr() ||
         Constant->getInitializer()->needsDynamicRelocation();
}

PreservedAnalyses EmbedCodePass::run(Module &M, ModuleAnalysisManager &) {
  if (NamedMDNode *Note = M.getNamedMetadata(note::OpenCalls))
    Note->eraseFromParent();
  EmbeddedCode &Code = Saved->Code;
  if (Code.Packed.empty())
    return PreservedAnalyses::all();
  for (GlobalObject &Object : M.global_objects())
    if (Object.hasLocalLinkage() && !Object.hasComdat() &&
        Saved->Locals.contains(Object.getName()) && hasIdentity(Object))
      expose(Object, Code);
  for (const Function &F : M) {
    Code.HasClones |= F.hasFnAttribute(attr::Clone);
    if (F.hasFnAttribute(attr::Listed))
      Code.Listed.insert(F.getName());
  }

  embedBufferInModule(M, MemoryBufferRef(Code.write(), ""),
                      EmbeddedCode::Section);
  GlobalValue::SanitizerMetadata Unchecked;
  Unchecked.NoAddress = Unchecked.NoHWAddress = true;
  for (GlobalVariable &Global : M.globals())
    if (Global.getSection() == EmbeddedCode::Section)
      Global.setSanitizerMetadata(Unchecked);
  return PreservedAnalyses::none();
}
