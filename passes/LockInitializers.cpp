// Puts a probe at each step of a static's initialization, and around each call
// of a once function.
#include "passes/LockInitializers.h"

#include "passes/LockPrimitives.h"
#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/Records.h"
#include "passes/RuntimeCalls.h"
#include "passes/UserCode.h"

#include "llvm/Demangle/Demangle.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace tmdb;
using Step = abi::InitializerStep;

namespace {

/// The variable's own name, without its scopes; or empty.
std::string variableName(const Value &Flag) {
  const auto *Variable = dyn_cast<GlobalVariable>(&Flag);
  if (!Variable)
    return "";
  const std::string Whole = demangle(Variable->getName());
  StringRef Name = Whole;
  Name.consume_front("guard variable for ");
  if (const size_t Scope = Name.rfind("::"); Scope != StringRef::npos)
    Name = Name.drop_front(Scope + 2);
  return Name.str();
}

class Prober {
public:
  Prober(Function &F, Records &Metadata)
      : Metadata(Metadata), B(F.getContext()) {}

  void probeGuard(CallBase &Acquire);
  void probeEndOfGuard(CallBase &Call, bool IsInitialized);
  void probeOnce(CallBase &Call, Step Awaits);
  void wrapInitializer(CallBase &Call, unsigned Index);

private:
  Value *constant(Step Which) {
    return B.getInt32(static_cast<uint32_t>(Which));
  }
  void emit(Value *Which, Value *Flag, Value *Site) {
    callByName(B, "__tmdb_lock_initializer", B.getVoidTy(),
               {Which, Flag, Site});
  }
  Value *siteOfGuard(CallBase &Call) {
    return Metadata.site(Call, abi::SiteKind::Lock,
                         "static " + variableName(*Call.getArgOperand(0)));
  }

  Records &Metadata;
  IRBuilder<> B;
};

void Prober::probeGuard(CallBase &Acquire) {
  Value *Guard = Acquire.getArgOperand(0), *Site = siteOfGuard(Acquire);
  // The inline check, which skips the call once the static is initialized.
  for (User *U : to_vector(Guard->users()))
    if (auto *Check = dyn_cast<LoadInst>(U);
        Check && Check->getFunction() == Acquire.getFunction()) {
      Instruction *Next = Check->getNextNode();
      B.SetInsertPoint(Next);
      B.SetInsertPoint(SplitBlockAndInsertIfThen(B.CreateIsNotNull(Check),
                                                 Next->getIterator(),
                                                 /*Unreachable=*/false));
      B.SetCurrentDebugLocation(Acquire.getDebugLoc());
      emit(constant(Step::Passes), Guard, Site);
    }
  B.SetInsertPoint(&Acquire);
  emit(constant(Step::AwaitsGuard), Guard, Site);
  insertAfter(B, Acquire);
  emit(B.CreateSelect(B.CreateIsNull(&Acquire), constant(Step::Passes),
                      constant(Step::Begins)),
       Guard, Site);
}

void Prober::probeEndOfGuard(CallBase &Call, bool IsInitialized) {
  Value *Guard = Call.getArgOperand(0), *Site = siteOfGuard(Call);
  B.SetInsertPoint(&Call);
  emit(constant(Step::Ends), Guard, Site);
  if (!IsInitialized)
    return;
  insertAfter(B, Call);
  emit(constant(Step::Passes), Guard, Site);
}

void Prober::probeOnce(CallBase &Call, Step Awaits) {
  Value *Flag = Call.getArgOperand(0);
  const std::string Name = variableName(*Flag);
  Value *Site = Metadata.site(Call, abi::SiteKind::Lock,
                              Name.empty() ? "once flag" : Name);
  B.SetInsertPoint(&Call);
  emit(constant(Awaits), Flag, Site);
  insertAfter(B, Call);
  emit(constant(Step::Passes), Flag, Site);
}

void Prober::wrapInitializer(CallBase &Call, unsigned Index) {
  if (Call.arg_size() != Index + 1 ||
      Call.getArgOperand(Index)->getType() != B.getPtrTy())
    return;
  B.SetInsertPoint(&Call);
  Call.setArgOperand(
      Index, callByName(B, "__tmdb_lock_wrap_initializer", B.getPtrTy(),
                        {Call.getArgOperand(0), Call.getArgOperand(Index)}));
}

} // namespace

void tmdb::probeInitializers(Function &F, Records &Metadata) {
  // A clone needs no probes, since a transaction never waits for a guard or a
  // flag.
  if (F.hasFnAttribute(attr::Clone))
    return;
  SmallVector<std::pair<CallBase *, Function *>> Calls;
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallBase>(&I);
        Call && !Call->arg_empty() && !Call->isMustTailCall() &&
        Call->getArgOperand(0)->getType() ==
            PointerType::getUnqual(F.getContext()))
      if (Function *Callee = directCallee(*Call))
        Calls.emplace_back(Call, Callee);

  // The standard library's own flags get no probes. A future runs each task
  // under a new flag, which would give every lock that the task takes a new
  // edge in the lock order.
  const bool IsUsers = !isStandardLibrarySymbol(F.getName());
  Prober Probes(F, Metadata);
  for (auto [Call, Callee] : Calls) {
    const StringRef Name = Callee->getName();
    const bool IsOnceOfC = Callee->isDeclaration() &&
                           (Name == "pthread_once" || Name == "call_once");
    if (IsUsers) {
      if (Name == "__cxa_guard_acquire" && Call->getType()->isIntegerTy())
        Probes.probeGuard(*Call);
      else if (Name == "__cxa_guard_release" || Name == "__cxa_guard_abort")
        Probes.probeEndOfGuard(*Call, Name == "__cxa_guard_release");
      else if (IsOnceOfC || Name.starts_with("_ZSt9call_once"))
        Probes.probeOnce(*Call, Step::AwaitsOnce);
      else if (Name.starts_with("_ZNSt3__19call_once"))
        Probes.probeOnce(*Call, Step::AwaitsLibcxxOnce);
    }
    if (IsOnceOfC)
      Probes.wrapInitializer(*Call, 1);
    else if (Name.starts_with("_ZNSt3__111__call_onceE"))
      Probes.wrapInitializer(*Call, 2);
  }
}
