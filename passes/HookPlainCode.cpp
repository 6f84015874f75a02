// A transaction that can still be undone leaves some of the C++ library's data
// half changed. This has the code without barriers ask the runtime about it.
#include "passes/LibraryFunctions.h"
#include "passes/Passes.h"
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/SharedCounts.h"

#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// Calls are hooked, not the functions, since the linker may take those from a
/// file that tmdb did not compile.
SmallVector<CallInst *> plainCallsOf(Function &F) {
  SmallVector<CallInst *> Calls;
  for (User *U : F.users())
    if (auto *Call = dyn_cast<CallInst>(U);
        Call && Call->getCalledFunction() == &F && Call->arg_size() == 1 &&
        !Call->getFunction()->hasFnAttribute(attr::Clone) &&
        !Call->hasFnAttr(attr::Settled))
      Calls.push_back(Call);
  return Calls;
}

class CallHook {
public:
  explicit CallHook(CallInst &Call)
      : Call(Call), M(*Call.getModule()), B(&Call) {
    // Bitcode may be compiled twice.
    Call.addFnAttr(Attribute::get(M.getContext(), attr::Settled));
  }

  void hookUseCount();
  void hookLock();
  void hookRelease();
  void hookGuard();

private:
  Value *weakly(Entry E);
  Value *callCountHook(Entry E);
  void continueAfterCall();
  void onlyIf(Value *Condition);
  void replaceCallIf(Value *Condition, function_ref<Value *()> Replacement);

  CallInst &Call;
  Module &M;
  IRBuilder<> B;
};

Value *CallHook::weakly(Entry E) {
  auto *Hook = cast<Function>(declare(M, E).getCallee());
  if (Hook->isDeclaration())
    Hook->setLinkage(GlobalValue::ExternalWeakLinkage);
  return Hook;
}

Value *CallHook::callCountHook(Entry E) {
  const abi::CxxLibrary Library =
      Call.getCalledFunction()->getName().contains("St3__1")
          ? abi::CxxLibrary::Libcxx
          : abi::CxxLibrary::Libstdcxx;
  return B.CreateCall(
      cast<Function>(weakly(E)),
      {Call.getArgOperand(0), B.getInt32(static_cast<uint32_t>(Library))});
}

void CallHook::continueAfterCall() {
  B.SetInsertPoint(Call.getNextNode());
  B.SetCurrentDebugLocation(Call.getDebugLoc());
}

/// What B adds next runs only under Condition.
void CallHook::onlyIf(Value *Condition) {
  B.SetInsertPoint(SplitBlockAndInsertIfThen(Condition, B.GetInsertPoint(),
                                             /*Unreachable=*/false));
  B.SetCurrentDebugLocation(Call.getDebugLoc());
}

void CallHook::replaceCallIf(Value *Condition,
                             function_ref<Value *()> Replacement) {
  Instruction *Then = nullptr, *Else = nullptr;
  SplitBlockAndInsertIfThenElse(Condition, Call.getIterator(), &Then, &Else);
  B.SetInsertPoint(&Call);
  PHINode *Result = B.Insert(PHINode::Create(Call.getType(), 2));
  Call.replaceAllUsesWith(Result);
  Call.moveBefore(*Else->getParent(), Else->getIterator());
  Result->addIncoming(&Call, Else->getParent());
  B.SetInsertPoint(Then);
  B.SetCurrentDebugLocation(Call.getDebugLoc());
  Result->addIncoming(Replacement(), Then->getParent());
}

void CallHook::hookUseCount() {
  replaceCallIf(B.CreateIsNotNull(weakly(Entry::SharedUseCount)),
                [&] { return callCountHook(Entry::SharedUseCount); });
}

/// libstdc++ returns whether it succeeded, and libc++ the control block or
/// null.
void CallHook::hookLock() {
  continueAfterCall();
  Instruction *Next = Call.getNextNode();
  PHINode *Result = PHINode::Create(Call.getType(), 2);
  Call.replaceAllUsesWith(Result);
  onlyIf(B.CreateAnd(B.CreateIsNull(&Call),
                     B.CreateIsNotNull(weakly(Entry::SharedLockAgain))));
  Value *Again = callCountHook(Entry::SharedLockAgain);
  if (Call.getType()->isPointerTy())
    Again = B.CreateSelect(Again, Call.getArgOperand(0), &Call);
  Result->insertInto(Next->getParent(), Next->getParent()->begin());
  Result->addIncoming(&Call, Call.getParent());
  Result->addIncoming(Again, B.GetInsertBlock());
}

void CallHook::hookRelease() {
  auto *Buckets = cast<GlobalVariable>(
      M.getOrInsertGlobal(abi::ClaimBucketsSymbol, B.getInt8Ty()));
  Buckets->setLinkage(GlobalValue::ExternalWeakLinkage);
  continueAfterCall();
  onlyIf(B.CreateIsNotNull(Buckets));
  // As abi::claimBucketIndex.
  Value *Index = B.CreateLShr(
      B.CreateMul(B.CreatePtrToInt(Call.getArgOperand(0), B.getInt64Ty()),
                  B.getInt64(abi::ClaimHashFactor)),
      64 - abi::ClaimBucketBits);
  LoadInst *Claims = B.CreateLoad(
      B.getPtrTy(),
      B.CreateGEP(ArrayType::get(B.getInt8Ty(), abi::ClaimBucketSize), Buckets,
                  Index));
  // Relaxed: the release has acquired the count, which a transaction changes
  // only after it has added its claim. The runtime then takes a lock.
  Claims->setAtomic(AtomicOrdering::Monotonic);
  Claims->setNoSanitizeMetadata();
  onlyIf(B.CreateIsNotNull(Claims));
  callCountHook(Entry::SharedReleased);
}

/// A pure function may use a static that its transaction has just initialized.
void CallHook::hookGuard() {
  replaceCallIf(
      B.CreateCall(declare(M, Entry::StaticIsPending), Call.getArgOperand(0)),
      [&] { return Constant::getNullValue(Call.getType()); });
}

bool hookCounts(Function &F) {
  const CountHook Kind = countHookOf(F);
  if (Kind == CountHook::None)
    return false;
  for (CallInst *Call : plainCallsOf(F))
    if (Kind == CountHook::UseCount)
      CallHook(*Call).hookUseCount();
    else if (Kind == CountHook::Lock)
      CallHook(*Call).hookLock();
    else
      CallHook(*Call).hookRelease();
  return true;
}

/// Only those guards that a clone in this file may hold.
bool hookGuards(Module &M) {
  Function *Acquire = M.getFunction("__cxa_guard_acquire");
  if (!Acquire)
    return false;
  auto IsInClone = [](const User *U) {
    const auto *I = dyn_cast<Instruction>(U);
    return I && I->getFunction()->hasFnAttribute(attr::Clone);
  };
  bool Changed = false;
  for (CallInst *Call : plainCallsOf(*Acquire))
    if (any_of(Call->getArgOperand(0)->users(), IsInClone)) {
      CallHook(*Call).hookGuard();
      Changed = true;
    }
  return Changed;
}

} // namespace

PreservedAnalyses HookPlainCodePass::run(Module &M, ModuleAnalysisManager &) {
  bool Changed = hookGuards(M);
  for (Function &F : M)
    Changed |= hookCounts(F);
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
