// A transaction that can still be undone may have changed the counts of a
// shared_ptr, or may hold the guard of a static that it has initialized. This
// pass makes code without barriers consult the runtime before it relies on
// either; see abi/SharedCounts.h. All references to the runtime are weak, since
// the program may not have one.
#include "passes/EmbeddedCode.h"
#include "passes/LibraryFunctions.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/SharedCounts.h"

#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// The calls of F outside clones that are not hooked yet. The calls are hooked
/// rather than F itself, since the linker may take F from a file that tmdb did
/// not compile.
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
    // This keeps the call from being hooked again if the bitcode is compiled
    // twice.
    Call.addFnAttr(Attribute::get(M.getContext(), attr::Settled));
  }

  void hookUseCount();
  void hookLock();
  void hookRelease(bool IsWeak);
  void hookGuard();

private:
  Value *declareWeak(Entry E);
  Value *callCountHook(Entry E, ArrayRef<Value *> More = {});
  Value *hasClaims();
  void continueAfterCall();
  void onlyIf(Value *Condition);
  Value *testIfLinked(Value *Symbol, function_ref<Value *()> Test);
  void replaceCallIf(Value *Condition, function_ref<Value *()> Replacement);

  CallInst &Call;
  Module &M;
  IRBuilder<> B;
};

Value *CallHook::declareWeak(Entry E) {
  auto *Hook = cast<Function>(declare(M, E).getCallee());
  if (Hook->isDeclaration())
    Hook->setLinkage(GlobalValue::ExternalWeakLinkage);
  return Hook;
}

Value *CallHook::callCountHook(Entry E, ArrayRef<Value *> More) {
  const abi::CxxLibrary Library =
      Call.getCalledFunction()->getName().contains("St3__1")
          ? abi::CxxLibrary::Libcxx
          : abi::CxxLibrary::Libstdcxx;
  SmallVector<Value *> Arguments = {Call.getArgOperand(0),
                                    B.getInt32(static_cast<uint32_t>(Library))};
  append_range(Arguments, More);
  CallInst *Hook = B.CreateCall(cast<Function>(declareWeak(E)), Arguments);
  // This cancels the cost of the tests around it, so that the inliner decides
  // as it would without the plugin.
  Hook->addFnAttr(Attribute::get(M.getContext(), "call-inline-cost", "-50"));
  if (E != Entry::SharedUseCount)
    Hook->addFnAttr(Attribute::Cold);
  return Hook;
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

/// Emits Test so that it runs only if the weak Symbol is defined. The result is
/// false otherwise.
Value *CallHook::testIfLinked(Value *Symbol, function_ref<Value *()> Test) {
  Instruction *Next = &*B.GetInsertPoint();
  BasicBlock *Absent = Next->getParent();
  onlyIf(B.CreateIsNotNull(Symbol));
  auto *Answer = cast<Instruction>(Test());
  B.SetInsertPoint(Next);
  PHINode *Result = B.CreatePHI(B.getInt1Ty(), 2);
  Result->addIncoming(Answer, Answer->getParent());
  Result->addIncoming(B.getFalse(), Absent);
  return Result;
}

void CallHook::replaceCallIf(Value *Condition,
                             function_ref<Value *()> Replacement) {
  Instruction *Then = nullptr, *Else = nullptr;
  SplitBlockAndInsertIfThenElse(Condition, Call.getIterator(), &Then, &Else);
  B.SetInsertPoint(Then);
  B.SetCurrentDebugLocation(Call.getDebugLoc());
  Value *Replaced = Replacement();
  if (!Call.use_empty()) {
    B.SetInsertPoint(&Call);
    PHINode *Result = B.CreatePHI(Call.getType(), 2);
    Call.replaceAllUsesWith(Result);
    Result->addIncoming(&Call, Else->getParent());
    Result->addIncoming(Replaced, Then->getParent());
  }
  Call.moveBefore(*Else->getParent(), Else->getIterator());
}

void CallHook::hookUseCount() {
  replaceCallIf(B.CreateIsNotNull(declareWeak(Entry::SharedUseCount)),
                [&] { return callCountHook(Entry::SharedUseCount); });
}

/// Hooks the call by which a weak_ptr is locked. In libstdc++ that returns
/// whether it succeeded, and in libc++ the control block or null.
void CallHook::hookLock() {
  continueAfterCall();
  Instruction *Next = Call.getNextNode();
  PHINode *Result = PHINode::Create(Call.getType(), 2);
  Call.replaceAllUsesWith(Result);
  onlyIf(B.CreateAnd(B.CreateIsNull(&Call),
                     B.CreateIsNotNull(declareWeak(Entry::SharedLockAgain))));
  Value *Again = callCountHook(Entry::SharedLockAgain);
  if (Call.getType()->isPointerTy())
    Again = B.CreateSelect(Again, Call.getArgOperand(0), &Call);
  Result->insertInto(Next->getParent(), Next->getParent()->begin());
  Result->addIncoming(&Call, Call.getParent());
  Result->addIncoming(Again, B.GetInsertBlock());
}

/// Emits a test of whether an unfinished transaction may have a claim on the
/// control block.
Value *CallHook::hasClaims() {
  auto *Buckets = cast<GlobalVariable>(
      M.getOrInsertGlobal(abi::ClaimBucketsSymbol, B.getInt8Ty()));
  Buckets->setLinkage(GlobalValue::ExternalWeakLinkage);
  if (!applies(Optimization::InlineClaims))
    return B.CreateIsNotNull(Buckets);
  return testIfLinked(Buckets, [&] {
    // This is the computation of abi::claimBucketIndex.
    Value *Index = B.CreateLShr(
        B.CreateMul(B.CreatePtrToInt(Call.getArgOperand(0), B.getInt64Ty()),
                    B.getInt64(abi::ClaimHashFactor)),
        64 - abi::ClaimBucketBits);
    LoadInst *Claims = B.CreateLoad(
        B.getPtrTy(),
        B.CreateGEP(ArrayType::get(B.getInt8Ty(), abi::ClaimBucketSize),
                    Buckets, Index));
    // Relaxed: the runtime takes a lock before it acts on a claim. Also, a
    // transaction changes the count only after adding its claim, and the
    // library's release acquires the count. So a release that sees the change
    // is followed by a test that sees the claim.
    Claims->setAtomic(AtomicOrdering::Monotonic);
    Claims->setNoSanitizeMetadata();
    return B.CreateIsNotNull(Claims);
  });
}

/// Hooks the release of a reference. Claims are tested both before and after
/// it, since a transaction may add one just after the first test.
void CallHook::hookRelease(bool IsWeak) {
  replaceCallIf(hasClaims(), [&] {
    return callCountHook(Entry::SharedRelease, B.getInt1(IsWeak));
  });
  continueAfterCall();
  onlyIf(hasClaims());
  callCountHook(Entry::SharedReleased);
}

/// A pure function may use a static that its own transaction has just
/// initialized. The thread then holds the guard already, and must not try to
/// acquire it again.
void CallHook::hookGuard() {
  auto *IsPending = cast<Function>(declareWeak(Entry::StaticIsPending));
  replaceCallIf(testIfLinked(IsPending,
                             [&] {
                               return B.CreateCall(IsPending,
                                                   Call.getArgOperand(0));
                             }),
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
      CallHook(*Call).hookRelease(Kind == CountHook::WeakRelease);
  return true;
}

/// Hooks only the guards that a clone may hold. That is a clone in this file,
/// or one in any file if the static is in an inline function or the link may
/// add clones.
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
    if (const auto *Guard = dyn_cast<GlobalValue>(Call->getArgOperand(0));
        Guard && (!Guard->hasLocalLinkage() || hasNote(M, note::OpenCalls) ||
                  any_of(Guard->users(), IsInClone) ||
                  !applies(Optimization::SkipGuards))) {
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
