// Finds the memory that an instruction touches and another thread could see.
#include "passes/SharedAccesses.h"

#include "passes/LLVMVersions.h"
#include "passes/Operation.h"
#include "passes/Optimizations.h"
#include "passes/PrivateMemory.h"
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/TraceProbes.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/Operator.h"

using namespace llvm;
using namespace tmdb;

namespace {

constexpr uint32_t Reads = abi::AccessReads, Writes = abi::AccessWrites,
                   Atomic = abi::AccessIsAtomic;

MemoryRange rangeOf(const Instruction &I, Value *Pointer, Type *Accessed,
                    uint32_t Flags) {
  uint64_t Size =
      I.getDataLayout().getTypeStoreSize(Accessed).getKnownMinValue();
  return {Pointer, ConstantInt::get(Type::getInt64Ty(I.getContext()), Size),
          I.isAtomic() ? Flags | Atomic : Flags};
}

MemoryRanges rangesOfIntrinsic(IntrinsicInst &Call) {
  if (auto *Copy = dyn_cast<AnyMemTransferInst>(&Call))
    return {{Copy->getRawSource(), Copy->getLength(), Reads},
            {Copy->getRawDest(), Copy->getLength(), Writes}};
  if (auto *Set = dyn_cast<AnyMemSetInst>(&Call))
    return {{Set->getRawDest(), Set->getLength(), Writes}};

  auto Operand = [&](unsigned Index) { return Call.getArgOperand(Index); };
  switch (Call.getIntrinsicID()) {
  case Intrinsic::masked_load:
  case Intrinsic::masked_expandload:
    return {rangeOf(Call, Operand(0), Call.getType(), Reads)};
  case Intrinsic::masked_store:
  case Intrinsic::masked_compressstore:
    return {rangeOf(Call, Operand(1), Operand(0)->getType(), Writes)};
  case Intrinsic::masked_gather:
    return {rangeOf(Call, Operand(0), Call.getType()->getScalarType(), Reads)};
  case Intrinsic::masked_scatter:
    return {rangeOf(Call, Operand(1), Operand(0)->getType()->getScalarType(),
                    Writes)};
  default:
    return {};
  }
}

/// The calls that stand for an access under -fno-builtin or _FORTIFY_SOURCE,
/// and for an atomic operation that no instruction can do.
MemoryRanges rangesOfLibraryCall(CallInst &Call) {
  const Function *Callee = directCallee(Call);
  if (!Callee || !Callee->isDeclaration() || Call.arg_size() < 3 ||
      Call.isMustTailCall())
    return {};
  Value *First = Call.getArgOperand(0), *Second = Call.getArgOperand(1),
        *Third = Call.getArgOperand(2);
  StringRef Name = Callee->getName();
  if (is_contained({"memcpy", "memmove", "__memcpy_chk", "__memmove_chk"},
                   Name))
    return {{Second, Third, Reads}, {First, Third, Writes}};
  if (Name == "memset" || Name == "__memset_chk")
    return {{First, Third, Writes}};
  if (Name == "__atomic_load")
    return {{Second, First, Reads | Atomic}};
  if (Name == "__atomic_store")
    return {{Second, First, Writes | Atomic}};
  if (Name == "__atomic_exchange" || Name == "__atomic_compare_exchange")
    return {{Second, First, Reads | Writes | Atomic}};
  return {};
}

MemoryRanges rangesOf(Instruction &I) {
  if (auto *Load = dyn_cast<LoadInst>(&I); Load && !readsVirtualTable(*Load))
    return {rangeOf(I, Load->getPointerOperand(), I.getType(), Reads)};
  if (auto *Store = dyn_cast<StoreInst>(&I))
    return {rangeOf(I, Store->getPointerOperand(), getLoadStoreType(Store),
                    Writes)};
  if (auto *Update = dyn_cast<AtomicRMWInst>(&I))
    return {
        rangeOf(I, Update->getPointerOperand(), I.getType(), Reads | Writes)};
  if (auto *Exchange = dyn_cast<AtomicCmpXchgInst>(&I))
    return {rangeOf(I, Exchange->getPointerOperand(),
                    Exchange->getNewValOperand()->getType(), Reads | Writes)};
  if (auto *Call = dyn_cast<IntrinsicInst>(&I))
    return rangesOfIntrinsic(*Call);
  if (auto *Call = dyn_cast<CallInst>(&I))
    return rangesOfLibraryCall(*Call);
  return {};
}

bool derivesPointer(const User &By) {
  const auto *Call = dyn_cast<IntrinsicInst>(&By);
  return isa<GEPOperator, PHINode, SelectInst>(By) ||
         (Call && Call->getIntrinsicID() == Intrinsic::threadlocal_address);
}

/// C++ gives a thread-local variable a function that returns its address.
const Function *returningWrapper(const User &By) {
  const auto *Return = dyn_cast<ReturnInst>(&By);
  return Return && Return->getFunction()->getName().starts_with("_ZTW")
             ? Return->getFunction()
             : nullptr;
}

bool keepsToThread(const Use &U) {
  const User *By = U.getUser();
  if (const auto *Call = dyn_cast<CallBase>(By)) {
    const Function *Callee = directCallee(*Call);
    return (Callee && isRuntimeFunction(*Callee)) ||
           (Call->isDataOperand(&U) &&
            Call->doesNotCapture(Call->getDataOperandNo(&U)));
  }
  if (isa<StoreInst>(By))
    return U.getOperandNo() == StoreInst::getPointerOperandIndex();
  return isa<LoadInst, ICmpInst>(By) ||
         (isa<AtomicRMWInst, AtomicCmpXchgInst>(By) && U.getOperandNo() == 0);
}

/// Whether another thread could get Object's address. LLVM's capture tracking
/// will not do: it accepts no global variable, and it would count passing a
/// block's context to the runtime as an escape.
bool escapes(const Value &Object) {
  SmallSetVector<const Value *, 8> Derived;
  Derived.insert(&Object);
  for (size_t Next = 0; Next != Derived.size(); ++Next)
    for (const Use &U : Derived[Next]->uses()) {
      if (derivesPointer(*U.getUser()))
        Derived.insert(U.getUser());
      else if (const Function *Wrapper = returningWrapper(*U.getUser()))
        insertAll(Derived, Wrapper->users());
      else if (!keepsToThread(U))
        return true;
    }
  return false;
}

bool startsInOneThread(const Value &Object) {
  if (const auto *Global = dyn_cast<GlobalVariable>(&Object))
    return Global->isThreadLocal();
  return privacyOf(Object) == Privacy::Stack;
}

bool isErrno(const Value &Object) {
  const auto *Call = dyn_cast<CallBase>(&Object);
  const Function *Callee = Call ? directCallee(*Call) : nullptr;
  return Callee && Callee->getName() == "__errno_location";
}

} // namespace

bool SharedAccesses::isSharedObject(const Value &Object) {
  auto [Entry, IsNew] = Objects.try_emplace(&Object);
  if (IsNew)
    Entry->second =
        startsInOneThread(Object)
            ? escapes(Object)
            : privacyOf(Object) != Privacy::Constant && !isErrno(Object);
  return Entry->second;
}

bool SharedAccesses::isShared(const Value &Pointer) {
  if (Pointer.getType()->isVectorTy())
    return true;
  const Value *Base = getUnderlyingObject(&Pointer);
  auto [Entry, IsNew] = Pointers.try_emplace(Base);
  if (IsNew) {
    SmallVector<const Value *, 4> Sources;
    getUnderlyingObjects(Base, Sources);
    Entry->second = any_of(
        Sources, [&](const Value *Object) { return isSharedObject(*Object); });
  }
  return Entry->second;
}

MemoryRanges SharedAccesses::keepShared(MemoryRanges Ranges) {
  erase_if(Ranges, [&](const MemoryRange &Range) {
    // A program may declare a library's function with any type.
    Type *Address = Range.Pointer->getType()->getScalarType();
    return Address != PointerType::getUnqual(Address->getContext()) ||
           !Range.Size->getType()->isIntegerTy() ||
           Range.Pointer->isSwiftError() ||
           (!isShared(*Range.Pointer) &&
            applies(Optimization::SkipTraceProbes));
  });
  return Ranges;
}

MemoryRanges SharedAccesses::of(Instruction &I) {
  return keepShared(rangesOf(I));
}

MemoryRanges SharedAccesses::ofArguments(Instruction &I) {
  MemoryRanges Ranges;
  if (auto *Call = dyn_cast<CallBase>(&I))
    for (unsigned Index = 0; Index != Call->arg_size(); ++Index)
      if (Call->isByValArgument(Index))
        Ranges.push_back(rangeOf(I, Call->getArgOperand(Index),
                                 Call->getParamByValType(Index), Reads));
  return keepShared(std::move(Ranges));
}
