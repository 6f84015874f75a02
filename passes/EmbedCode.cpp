// What the first compilation of a file does for clones that the link may add.
#include "passes/EmbeddedCodePasses.h"

#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/PrivateMemory.h"
#include "passes/Records.h"
#include "passes/Synchronization.h"

#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/IPO/GlobalDCE.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

using namespace llvm;
using namespace tmdb;

/// Gives a local definition a hidden symbol, by which clones made at link time
/// can reach it. The symbol is weak, in case a program links the same object
/// twice.
static void expose(GlobalObject &Local, const EmbeddedCode &Code) {
  IRBuilder<> B(Local.getContext());
  const std::string Name = Code.symbolFor(Local);
  const int64_t Offset = Name.starts_with(ShiftedPrefix) ? ExposedOffset : 0;
  GlobalAlias *Symbol = GlobalAlias::create(
      B.getInt8Ty(), Local.getAddressSpace(), GlobalValue::WeakAnyLinkage, Name,
      ConstantExpr::getGetElementPtr(B.getInt8Ty(), &Local, B.getInt64(Offset)),
      Local.getParent());
  Symbol->setVisibility(GlobalValue::HiddenVisibility);
  Symbol->setThreadLocalMode(Local.getThreadLocalMode());
}

/// Makes the members of extern templates external again. The front end
/// instantiated them only so that the embedded code would have their bodies.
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

/// Whether clones made at link time must share this very definition with the
/// rest of the program, whatever the optimizer finds. It is then exposed before
/// the optimizer can change or remove it.
static bool mustBeShared(const GlobalObject &Local) {
  if (const auto *Variable = dyn_cast<GlobalVariable>(&Local))
    return !Variable->isConstant();
  return !Local.hasComdat() &&
         (any_of(Local.users(), IsaPred<GlobalAlias>) ||
          (isa<Function>(Local) && !canClone(cast<Function>(Local))));
}

/// Whether Local is a literal that is only passed to calls. Clones can use a
/// copy, since the language does not promise it the same address each time.
static bool isOnlyPassedLiteral(const GlobalObject &Local) {
  return Local.hasPrivateLinkage() && Local.hasGlobalUnnamedAddr() &&
         all_of(Local.users(), IsaPred<CallBase>);
}

PreservedAnalyses OpenCallsPass::run(Module &M, ModuleAnalysisManager &) {
  addNote(M, note::OpenCalls, HowCompiled);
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
  SmallVector<GlobalObject *> Shared;
  for (GlobalObject &Object : M.global_objects()) {
    if (const auto *F = dyn_cast<Function>(&Object); F && mayBeInterposed(*F))
      Saved->Locals.insert(F->getName());
    if (!Object.hasLocalLinkage() || Object.use_empty())
      continue;
    // Clang leaves some temporaries without a name.
    if (!Object.hasName())
      Object.setName("tmdb.unnamed");
    if (auto *Variable = dyn_cast<GlobalVariable>(&Object);
        Variable && Optimizes)
      markConstantIfNeverWritten(*Variable);
    if (mustBeShared(Object))
      Shared.push_back(&Object);
    else if (!isOnlyPassedLiteral(Object))
      Saved->Locals.insert(Object.getName());
  }

  // With this attribute, the linker's wrapper can find the targets of indirect
  // calls without loading any function's body.
  SmallVector<Function *> AddressTaken;
  for (Function &F : M)
    if (isAddressTaken(F))
      AddressTaken.emplace_back(&F)->addFnAttr(attr::AddressTaken);
  Saved->Code.pack(M);
  for (Function *F : AddressTaken)
    F->removeFnAttr(attr::AddressTaken);

  for (GlobalObject *Object : Shared)
    expose(*Object, Saved->Code);
  restoreExternTemplates(M, Analyses);
  return PreservedAnalyses::none();
}

/// Whether the program can depend on the address of this definition. If not,
/// clones made at link time can use a copy of it.
static bool hasIdentity(GlobalObject &Local) {
  if (auto *F = dyn_cast<Function>(&Local))
    return F->hasLocalLinkage() ? isAddressTaken(*F) : mayBeInterposed(*F);
  auto *Constant = dyn_cast<GlobalVariable>(&Local);
  if (!Constant || is_contained(RecordSections, Constant->getSection()))
    return isBlockRecord(Local);
  // A copy of a virtual table would need copies of its functions.
  return Constant->hasPrivateLinkage() || !Constant->hasGlobalUnnamedAddr() ||
         Constant->getInitializer()->needsDynamicRelocation();
}

PreservedAnalyses EmbedCodePass::run(Module &M, ModuleAnalysisManager &) {
  if (NamedMDNode *Note = M.getNamedMetadata(note::OpenCalls))
    Note->eraseFromParent();
  EmbeddedCode &Code = Saved->Code;
  if (Code.Packed.empty())
    return PreservedAnalyses::all();
  for (GlobalObject &Object : M.global_objects())
    if (!Object.hasComdat() && Saved->Locals.contains(Object.getName()) &&
        hasIdentity(Object))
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
