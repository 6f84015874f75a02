// Hands the atomic operations of clones to the runtime, and tells it whether
// the program looks at their results.
#include "passes/Atomics.h"

#include "passes/LLVMVersions.h"
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/PrivateMemory.h"
#include "passes/RuntimeCalls.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/Cloning.h"

using namespace llvm;
using namespace tmdb;

/// How many levels of helper functions are searched for an atomic addition.
/// libc++ needs three calls to get from `++` to the instruction.
static constexpr unsigned DeepestHelper = 5;

/// Whether I loads the guard of a local static. That load can run as it is,
/// since a guard is set once, and only when no rollback can undo the
/// initialization.
static bool testsGuard(const Instruction &I) {
  const auto *Load = dyn_cast<LoadInst>(&I);
  const auto *Guard =
      Load ? dyn_cast<GlobalVariable>(Load->getPointerOperand()) : nullptr;
  return Guard && Guard->getName().starts_with("_ZGV");
}

static bool isAddition(const Instruction &I) {
  const auto *Update = dyn_cast<AtomicRMWInst>(&I);
  return Update && is_contained({AtomicRMWInst::Add, AtomicRMWInst::Sub},
                                Update->getOperation());
}

namespace {
struct Location {
  Value *Pointer;
  Type *Accessed;
  Align Alignment;
};
} // namespace

static Location locationOf(const Instruction &I) {
  if (const auto *Update = dyn_cast<AtomicRMWInst>(&I))
    return {Update->getOperand(0), I.getType(), Update->getAlign()};
  if (const auto *Store = dyn_cast<StoreInst>(&I))
    return {I.getOperand(1), I.getOperand(0)->getType(), Store->getAlign()};
  return {I.getOperand(0), I.getType(), cast<LoadInst>(I).getAlign()};
}

static bool needsRuntime(const Instruction &I) {
  if (!I.isAtomic() || I.isVolatile() || testsGuard(I) ||
      !(isa<LoadInst, StoreInst>(I) || isAddition(I)))
    return false;
  auto [Pointer, Accessed, Alignment] = locationOf(I);
  const uint64_t Size = I.getDataLayout().getTypeStoreSize(Accessed);
  return Size <= sizeof(uint64_t) && Alignment >= Size &&
         Pointer->getType()->getPointerAddressSpace() == 0 &&
         !isPrivate(*Pointer);
}

bool tmdb::isSafeAtomic(const Instruction &I) {
  return testsGuard(I) || needsRuntime(I);
}

std::string tmdb::describeAtomic(const Instruction &I) {
  if (isa<AtomicCmpXchgInst>(I))
    return "atomic compare-and-exchange";
  if (const auto *Update = dyn_cast<AtomicRMWInst>(&I);
      Update && !isAddition(I))
    return Update->getOperation() == AtomicRMWInst::Xchg
               ? "atomic exchange"
               : ("atomic '" +
                  AtomicRMWInst::getOperationName(Update->getOperation()) + "'")
                     .str();
  return I.isVolatile() ? "volatile atomic operation"
                        : "wide or unaligned atomic operation";
}

/// If U is the operand of a store into a local variable that is only ever
/// loaded and stored, returns that variable. Otherwise returns null.
static const AllocaInst *plainVariableSetBy(const Use &U) {
  const auto *Store = dyn_cast<StoreInst>(U.getUser());
  const auto *Variable =
      Store ? dyn_cast<AllocaInst>(Store->getPointerOperand()) : nullptr;
  return Variable &&
                 all_of(Variable->users(),
                        [&](const User *By) {
                          return getLoadStorePointerOperand(By) == Variable ||
                                 cast<Instruction>(By)->isLifetimeStartOrEnd();
                        })
             ? Variable
             : nullptr;
}

namespace {
/// How a function uses a value, and the values that are computed from it.
struct ResultUses {
  bool IsReturned = false;
  bool HasOtherUse = false;
};
} // namespace

/// Nothing has been optimized yet, so values pass through local variables. This
/// follows all the users of such a variable, since only its loads have results
/// that can be used further.
static ResultUses usesOfResult(const Instruction &Source) {
  ResultUses Found;
  SmallSetVector<const Value *, 8> Derived;
  Derived.insert(&Source);
  for (size_t Next = 0; Next != Derived.size(); ++Next)
    for (const Use &U : Derived[Next]->uses()) {
      const User *By = U.getUser();
      if (isa<BinaryOperator, CastInst, CmpInst, PHINode>(By))
        Derived.insert(By);
      else if (const AllocaInst *Variable = plainVariableSetBy(U))
        insertAll(Derived, Variable->users());
      else
        (isa<ReturnInst>(By) ? Found.IsReturned : Found.HasOtherUse) = true;
    }
  return Found;
}

/// Whether the value of I comes from an atomic addition: I is one, or it calls
/// a function that returns the result of one, through at most Depth calls.
bool AtomicLowering::yieldsAddition(Instruction &I, unsigned Depth) {
  auto *Call = dyn_cast<CallBase>(&I);
  if (!Call)
    return isAddition(I);
  Function *Callee = Call->getCalledFunction();
  return Depth && Callee && !Call->isMustTailCall() &&
         Call->getType()->isIntOrPtrTy() && returnsAddition(*Callee, Depth - 1);
}

bool AtomicLowering::returnsAddition(Function &F, unsigned Depth) {
  if (auto Known = KnownHelpers.find({&F, Depth}); Known != KnownHelpers.end())
    return Known->second;
  const bool Does =
      canClone(F) && !mayBeReplaced(F) &&
      any_of(instructions(F),
             [&](Instruction &I) {
               return yieldsAddition(I, Depth) && usesOfResult(I).IsReturned;
             }) &&
      classifyCallee(F).What == Operation::Cloned;
  return KnownHelpers[{&F, Depth}] = Does;
}

/// Inlines the functions that return the result of an atomic addition, such as
/// fetch_add. The runtime must be told whether that result is used, and only
/// their caller shows that.
void AtomicLowering::inlineHelpers(Function &Clone) {
  for (unsigned Depth = DeepestHelper; Depth; --Depth) {
    SmallVector<CallBase *> Calls;
    for (Instruction &I : instructions(Clone))
      if (auto *Call = dyn_cast<CallBase>(&I);
          Call && yieldsAddition(I, Depth) &&
          Call->getCalledFunction()->getFnAttribute("target-features") ==
              Clone.getFnAttribute("target-features"))
        Calls.push_back(Call);
    if (Calls.empty())
      return;
    for (CallBase *Call : Calls) {
      InlineFunctionInfo Unused;
      InlineFunction(*Call, Unused);
    }
  }
}

static Value *callRuntime(IRBuilder<> &B, StringRef Name, Type *Result,
                          ArrayRef<Value *> Arguments) {
  return callByName(B, "__tmdb_lib_atomic_" + Name, Result, Arguments);
}

/// IsTested says that I is an addition whose result the program uses.
static void replace(Instruction &I, bool IsTested) {
  IRBuilder<> B(&I);
  auto [Pointer, Accessed, Alignment] = locationOf(I);
  const uint64_t Bytes = I.getDataLayout().getTypeStoreSize(Accessed);
  Type *Word = B.getInt64Ty(), *Bits = B.getIntNTy(8 * Bytes);
  Value *Size = B.getInt64(Bytes);
  const auto Widen = [&](Value *Operand) {
    return B.CreateSExt(B.CreateBitOrPointerCast(Operand, Bits), Word);
  };
  Value *Result = nullptr;
  if (auto *Store = dyn_cast<StoreInst>(&I)) {
    callRuntime(B, "store", B.getVoidTy(),
                {Pointer, Size, Widen(Store->getValueOperand())});
  } else if (auto *Update = dyn_cast<AtomicRMWInst>(&I)) {
    Value *Amount = Widen(Update->getValOperand());
    if (Update->getOperation() == AtomicRMWInst::Sub)
      Amount = B.CreateNeg(Amount);
    Result = callRuntime(B, IsTested ? "fetch_add" : "add", Word,
                         {Pointer, Size, Amount});
  } else {
    Result = callRuntime(B, "load", Word, {Pointer, Size});
  }
  if (Result)
    I.replaceAllUsesWith(
        B.CreateBitOrPointerCast(B.CreateTrunc(Result, Bits), Accessed));
  I.eraseFromParent();
}

/// Tells the runtime when a function of the form `void release(Object *)`
/// begins and ends. If a call turns out to drop a reference and do nothing
/// else, the runtime can repeat it after the commit, rather than abort when the
/// count has changed.
static void markAsRelease(Function &Clone) {
  if (!Clone.getReturnType()->isVoidTy() || Clone.arg_size() != 1 ||
      Clone.isVarArg() || Clone.hasFnAttribute(attr::Body) ||
      Clone.getCallingConv() != CallingConv::C ||
      Clone.getArg(0)->getType() !=
          PointerType::getUnqual(Clone.getContext()) ||
      Clone.getArg(0)->hasPointeeInMemoryValueAttr())
    return;
  IRBuilder<> B(Clone.getContext());
  B.SetInsertPointPastAllocas(&Clone);
  callRuntime(B, "begin_release", B.getVoidTy(), {&Clone, Clone.getArg(0)});
  for (BasicBlock &BB : Clone)
    if (isa<ReturnInst>(BB.getTerminator()) &&
        !BB.getTerminatingMustTailCall()) {
      B.SetInsertPoint(BB.getTerminator());
      callRuntime(B, "end_release", B.getVoidTy(), {&Clone});
    }
}

bool AtomicLowering::lower(Function &Clone) {
  inlineHelpers(Clone);
  SmallVector<std::pair<Instruction *, bool>> Found;
  bool Writes = false, Tests = false;
  for (Instruction &I : make_filter_range(instructions(Clone), needsRuntime)) {
    const ResultUses Result = isAddition(I) ? usesOfResult(I) : ResultUses();
    Found.push_back({&I, Result.IsReturned || Result.HasOtherUse});
    Writes |= !isa<LoadInst>(I);
    Tests |= Found.back().second;
  }
  for (auto [I, IsTested] : Found)
    replace(*I, IsTested);
  if (Tests)
    markAsRelease(Clone);
  return Writes;
}
