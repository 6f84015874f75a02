// Proves that an access needs no barrier.
#include "passes/PrivateMemory.h"

#include "passes/LibraryFunctions.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/GlobalVariable.h"
#include "llvm/Transforms/Utils/GlobalStatus.h"

using namespace llvm;
using namespace tmdb;

/// Coverage counters and the caches of sanitizers get no barriers, since they
/// would make all blocks conflict with each other.
static bool belongsToTool(const GlobalVariable &Global) {
  StringRef Name = Global.getName();
  return Name.starts_with("__llvm_gcov_") || Name.starts_with("__prof") ||
         Name.starts_with("__llvm_profile_") || Name.starts_with("__ubsan_");
}

static Privacy privacyOfObject(const Value &Object) {
  if (isa<AllocaInst>(Object))
    return Privacy::Stack;
  if (const auto *Parameter = dyn_cast<Argument>(&Object))
    return Parameter->hasByValAttr() ||
                   Parameter->getParent()->hasFnAttribute(attr::Body)
               ? Privacy::Stack
               : Privacy::Shared;
  // Only a known allocator counts, and not any `noalias` result. A pool's free
  // memory holds links, which a rollback must restore.
  if (const auto *Call = dyn_cast<CallBase>(&Object)) {
    const Function *Callee = Call->getCalledFunction();
    if (Callee && Callee->getName() == CapturedPointer)
      return Privacy::Stack;
    return Callee && returnsNewMemory(*Callee) ? Privacy::NewMemory
                                               : Privacy::Shared;
  }
  if (const auto *Global = dyn_cast<GlobalVariable>(&Object))
    return Global->isConstant() || belongsToTool(*Global) ? Privacy::Constant
                                                          : Privacy::Shared;
  return isa<Function>(Object) ? Privacy::Constant : Privacy::Shared;
}

Privacy tmdb::privacyOf(const Value &Pointer) {
  SmallVector<const Value *, 4> Objects;
  getUnderlyingObjects(&Pointer, Objects, nullptr, /*MaxLookup=*/0);
  Privacy Result = Privacy::Shared;
  for (const Value *Object : Objects) {
    // Null is ignored, since nothing accesses it. A container's pointer, for
    // example, is either null or points to new memory.
    if (isa<ConstantPointerNull, UndefValue>(Object))
      continue;
    Result = privacyOfObject(*Object);
    if (Result == Privacy::Shared)
      break;
  }
  return Result;
}

static bool isNeverWritten(const GlobalVariable &Global) {
  GlobalStatus Status;
  return Global.hasLocalLinkage() && !Global.isExternallyInitialized() &&
         !Global.hasSection() &&
         !GlobalStatus::analyzeGlobal(&Global, Status) &&
         Status.StoredType == GlobalStatus::NotStored &&
         Status.Ordering == AtomicOrdering::NotAtomic;
}

void tmdb::markConstantIfNeverWritten(GlobalVariable &Global) {
  if (!Global.isConstant() && isNeverWritten(Global) &&
      applies(Optimization::FindConstants))
    Global.setConstant(true);
}

bool tmdb::readsVirtualTable(const LoadInst &Load) {
  const auto *Table =
      dyn_cast<LoadInst>(getUnderlyingObject(Load.getPointerOperand()));
  const MDNode *Tag =
      Table ? Table->getMetadata(LLVMContext::MD_tbaa) : nullptr;
  return Tag && Tag->isTBAAVtableAccess();
}

Privacy tmdb::privacyOf(const LoadInst &Load) {
  return readsVirtualTable(Load) ? Privacy::Constant
                                 : privacyOf(*Load.getPointerOperand());
}
