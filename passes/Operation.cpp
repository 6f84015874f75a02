// What an instruction needs in order to run in a transaction.
#include "passes/Operation.h"

#include "passes/Annotations.h"
#include "passes/Atomics.h"
#include "passes/Dispatchers.h"
#include "passes/EmbeddedCode.h"
#include "passes/InlineAssembly.h"
#include "passes/LibraryFunctions.h"
#include "passes/Markers.h"
#include "passes/MaskedAccesses.h"
#include "passes/Passes.h"
#include "passes/PrivateMemory.h"
#include "passes/Reporting.h"
#include "passes/RuntimeCalls.h"
#include "passes/Synchronization.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/Demangle/Demangle.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/IntrinsicsAArch64.h"
#include "llvm/IR/IntrinsicsX86.h"

using namespace llvm;
using namespace tmdb;

bool tmdb::mayBeReplaced(const GlobalValue &Symbol) {
  return Symbol.isInterposable() && !Symbol.hasLinkOnceODRLinkage() &&
         !Symbol.hasWeakODRLinkage() && !Symbol.hasAvailableExternallyLinkage();
}

Function *tmdb::directCallee(const CallBase &Call) {
  Value *Callee = Call.getCalledOperand();
  while (auto *Alias = dyn_cast<GlobalAlias>(Callee)) {
    if (mayBeReplaced(*Alias))
      return nullptr;
    Callee = Alias->getAliasee();
  }
  if (const auto *Chosen = dyn_cast<GlobalIFunc>(Callee))
    return dispatcherOf(*Chosen);
  return dyn_cast<Function>(Callee);
}

bool tmdb::canClone(const Function &F) {
  // A table of labels would lead from the clone back into the original.
  return !F.isDeclaration() && !F.isPresplitCoroutine() &&
         !F.hasFnAttribute(Attribute::Naked) &&
         none_of(F, [](const BasicBlock &BB) { return BB.hasAddressTaken(); });
}

bool tmdb::isAddressTaken(const Constant &C) {
  return any_of(C.uses(), [](const Use &U) {
    const User *By = U.getUser();
    if (const auto *Call = dyn_cast<CallBase>(By))
      return !Call->isCallee(&U) && !isCallOf(*Call, Entry::Run);
    if (const auto *Global = dyn_cast<GlobalVariable>(By))
      return !Global->getName().starts_with("llvm.");
    if (isa<Function, GlobalIFunc>(By))
      return false;
    const auto *Wrapper = dyn_cast<Constant>(By);
    return !Wrapper || isAddressTaken(*Wrapper);
  });
}

/// Whether the link could supply a clone of F. That is never so for a function
/// of the C library, so the compiler can report an unsafe call of one at once.
static bool mayBeClonedElsewhere(const Function &F) {
  return hasNote(*F.getParent(), note::OpenCalls) &&
         (F.isDeclaration() ? !F.hasFnAttribute(attr::OfLibC) : canClone(F));
}

Operation tmdb::classifyCallee(Function &F) {
  if (Function *Replacement = replacementOf(F))
    return {Operation::Replaced, Replacement};
  if (F.hasFnAttribute(marker::Pure) || isLibraryYield(F))
    return {Operation::Pure};
  if (F.hasFnAttribute(marker::Unsafe))
    return {Operation::Unsafe};
  if (LibraryKind Kind = libraryKind(F);
      Kind != LibraryKind::None && !overridesLibrary(F))
    return {Kind == LibraryKind::Pure ? Operation::Pure : Operation::Library,
            &F};
  if (exportsClone(F))
    return {Operation::Cloned, &F};
  if (F.doesNotAccessMemory())
    return {Operation::Pure};
  // The linker may choose another body for a weak function.
  if (canClone(F) && !mayBeReplaced(F))
    return {Operation::Cloned, &F};
  if (mayBeClonedElsewhere(F))
    return {Operation::Indirect, &F};
  return {Operation::Unsafe};
}

Operation tmdb::classifyBody(Function &F) {
  const Operation Call = classifyCallee(F);
  return Call.What == Operation::Indirect && !F.isDeclaration()
             ? Operation{Operation::Cloned, &F}
             : Call;
}

/// Barriers cannot replace a volatile or atomic access, which is therefore safe
/// only on private memory. Nor can they reach another address space.
static bool isSafeAccess(const Value *Pointer, bool IsSimple) {
  return Pointer->getType()->getPointerAddressSpace() == 0 &&
         (IsSimple || isPrivate(*Pointer));
}

static bool isSafeIntrinsic(const IntrinsicInst &Call) {
  if (const auto *Copy = dyn_cast<MemTransferInst>(&Call))
    if (!isSafeAccess(Copy->getSource(), !Copy->isVolatile()))
      return false;
  if (const auto *Memory = dyn_cast<MemIntrinsic>(&Call))
    return isSafeAccess(Memory->getDest(), !Memory->isVolatile());
  if (Call.isAssumeLikeIntrinsic() || isa<InstrProfInstBase>(Call))
    return true;
  switch (Call.getIntrinsicID()) {
  case Intrinsic::aarch64_dmb:
  case Intrinsic::aarch64_dsb:
  case Intrinsic::aarch64_hint:
  case Intrinsic::aarch64_isb:
  case Intrinsic::aarch64_prefetch:
  case Intrinsic::debugtrap:
  case Intrinsic::load_relative:
  case Intrinsic::prefetch:
  case Intrinsic::readcyclecounter:
  case Intrinsic::stackrestore:
  case Intrinsic::stacksave:
  case Intrinsic::trap:
  case Intrinsic::ubsantrap:
  case Intrinsic::vacopy:
  case Intrinsic::vaend:
  case Intrinsic::vastart:
  case Intrinsic::x86_avx_vzeroall:
  case Intrinsic::x86_avx_vzeroupper:
  case Intrinsic::x86_cldemote:
  case Intrinsic::x86_clflushopt:
  case Intrinsic::x86_clwb:
  case Intrinsic::x86_mmx_emms:
  case Intrinsic::x86_rdtsc:
  case Intrinsic::x86_rdtscp:
  case Intrinsic::x86_sse2_clflush:
  case Intrinsic::x86_sse2_lfence:
  case Intrinsic::x86_sse2_mfence:
  case Intrinsic::x86_sse2_pause:
  case Intrinsic::x86_sse_sfence:
    return true;
  case Intrinsic::x86_sse_stmxcsr:
    return isPrivate(*Call.getArgOperand(0));
  default:
    return Call.onlyAccessesInaccessibleMemory();
  }
}

static Operation classifyCall(CallBase &Call) {
  if (Call.isInlineAsm())
    return {usesOnlyRegisters(Call) ? Operation::Pure : Operation::Unsafe};
  if (auto *Intrinsic = dyn_cast<IntrinsicInst>(&Call))
    return {isSafeIntrinsic(*Intrinsic)  ? Operation::Ordinary
            : isMaskedAccess(*Intrinsic) ? Operation::Masked
                                         : Operation::Unsafe};
  if (isCallOf(Call, Entry::Run)) {
    auto *Body = dyn_cast<Function>(Call.getArgOperand(RunPlain));
    if (!Body)
      Body = cast<Function>(Call.getArgOperand(RunInstrumented));
    return {Operation::Block, Body};
  }
  if (Function *Callee = directCallee(Call))
    return isRuntimeFunction(*Callee) ? Operation{} : classifyCallee(*Callee);
  if (Call.hasFnAttr(marker::Pure))
    return {Operation::Pure};
  return {Call.hasFnAttr(marker::Unsafe) ? Operation::Unsafe
                                         : Operation::Indirect};
}

static const Value *accessedPointer(const Instruction &I) {
  if (const auto *Update = dyn_cast<AtomicRMWInst>(&I))
    return Update->getPointerOperand();
  if (const auto *Exchange = dyn_cast<AtomicCmpXchgInst>(&I))
    return Exchange->getPointerOperand();
  return getLoadStorePointerOperand(&I);
}

static bool initializesVolatileMember(const Instruction &I) {
  const auto *Store = dyn_cast<StoreInst>(&I);
  if (!Store || !Store->isVolatile() || Store->isAtomic())
    return false;
  // Unoptimized code loads `this` from the stack slot in which the first
  // argument was stored.
  const Function &F = *I.getFunction();
  const auto *Object =
      dyn_cast<LoadInst>(getUnderlyingObject(Store->getPointerOperand()));
  if (!Object || F.arg_empty() || none_of(F.getArg(0)->users(), [&](User *U) {
        return getLoadStorePointerOperand(U) == Object->getPointerOperand();
      }))
    return false;
  std::string Symbol = F.getName().str();
  ItaniumPartialDemangler Demangler;
  return !Demangler.partialDemangle(Symbol.c_str()) &&
         Demangler.isCtorOrDtor() && !StringRef(sourceName(F)).contains('~');
}

/// Whether it loads or stores a vector whose size only the processor knows.
static bool isScalableAccess(const Instruction &I) {
  const auto *Store = dyn_cast<StoreInst>(&I);
  return (Store ? Store->getValueOperand() : &I)->getType()->isScalableTy();
}

Operation tmdb::classify(Instruction &I) {
  if (auto *Call = dyn_cast<CallBase>(&I))
    return classifyCall(*Call);
  if (isSafeAtomic(I))
    return {Operation::Ordinary};
  if (initializesVolatileMember(I))
    return {Operation::Initialization};
  const Value *Pointer = accessedPointer(I);
  bool Safe = Pointer
                  ? isSafeAccess(Pointer, !I.isAtomic() && !I.isVolatile() &&
                                              !isScalableAccess(I))
                  : !isa<VAArgInst>(I);
  return {Safe ? Operation::Ordinary : Operation::Unsafe};
}

bool tmdb::reaches(Function &F, function_ref<bool(Operation)> Accepts) {
  SetVector<Function *> Reached;
  Reached.insert(&F);
  for (size_t Next = 0; Next != Reached.size(); ++Next)
    for (Instruction &I : instructions(*Reached[Next])) {
      const Operation Each = classify(I);
      if (Accepts(Each))
        return true;
      if (Each.What == Operation::Cloned || Each.What == Operation::Block)
        Reached.insert(Each.Target);
    }
  return false;
}

std::string tmdb::describeUnsafe(const Instruction &I) {
  if (I.isAtomic())
    return describeAtomic(I);
  if (I.isVolatile())
    return "volatile access";
  const auto *Call = dyn_cast<CallBase>(&I);
  if (!Call && isScalableAccess(I))
    return "access to a scalable vector";
  if (!Call || isa<MemIntrinsic>(Call))
    return "access to another address space";
  if (Call->isInlineAsm())
    return "inline assembly";
  if (const Function *Callee = directCallee(*Call))
    return "call to '" + sourceName(*Callee) + "'";
  return "call through an unsafe function pointer";
}
