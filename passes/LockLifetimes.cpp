// Tells the lock-order checker where locks live, and when they die.
#include "passes/LockLifetimes.h"

#include "passes/LockPrimitives.h"
#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/RuntimeCalls.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Support/Regex.h"
#include "llvm/Transforms/Utils/EscapeEnumerator.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

using namespace llvm;
using namespace tmdb;

namespace {

void forget(IRBuilder<> &B, Value *Begin, Value *Size) {
  B.CreateCall(declare(*B.GetInsertBlock()->getModule(), Entry::LockForget),
               {Begin, Size});
}

void forgetAtExits(Function &F, Value *Begin, uint64_t Size) {
  EscapeEnumerator Exits(F, "", /*HandleExceptions=*/false);
  while (IRBuilder<> *Exit = Exits.Next())
    forget(*Exit, Begin, Exit->getInt64(Size));
}

/// Forgets a variable's locks where its lifetime ends. Also does so where it
/// starts, since an exception or a longjmp may have skipped the end of an
/// earlier variable at that address.
void forgetVariable(AllocaInst &Variable) {
  IRBuilder<> B(Variable.getNextNode());
  const DataLayout &Layout = Variable.getDataLayout();
  Value *Size = B.CreateMul(
      B.CreateZExtOrTrunc(Variable.getArraySize(), B.getInt64Ty()),
      B.getInt64(Layout.getTypeAllocSize(Variable.getAllocatedType())));
  if (!Variable.isStaticAlloca())
    return forget(B, &Variable, Size);

  bool HasEnd = false;
  for (User *U : to_vector(Variable.users()))
    if (auto *Marker = dyn_cast<LifetimeIntrinsic>(U)) {
      bool IsEnd = Marker->getIntrinsicID() == Intrinsic::lifetime_end;
      HasEnd |= IsEnd;
      B.SetInsertPoint(IsEnd ? Marker : Marker->getNextNode());
      forget(B, &Variable, Size);
    }
  // Without lifetime markers, the variable ends when the function returns. That
  // does not hold for a coroutine, which also returns when it suspends.
  Function &F = *Variable.getFunction();
  if (!HasEnd && !F.isPresplitCoroutine())
    forgetAtExits(F, &Variable, cast<ConstantInt>(Size)->getZExtValue());
}

/// How many bytes with locks in them F destroys, or 0.
uint64_t destroyedSize(const Function &F) {
  // Two kinds are left out. When a deleting destructor ends, another thread may
  // have the memory already. A thunk's argument is not the object's own
  // address.
  static const Regex DeletingOrThunk("D0(B.*)?Ev$|^_ZT");
  uint64_t Size = F.getFnAttributeAsParsedInteger(marker::DestroysLocks);
  return Size && !F.arg_empty() && !DeletingOrThunk.match(F.getName()) ? Size
                                                                       : 0;
}

void forgetReleased(CallBase &Call) {
  static constexpr StringLiteral Sized[] = {"_ZdlPvm", "_ZdaPvm",
                                            "_ZdlPvmSt11align_val_t",
                                            "_ZdaPvmSt11align_val_t", "munmap"};
  Function *Callee = directCallee(Call);
  IRBuilder<> B(&Call);
  if (!Callee || Call.arg_empty() ||
      Call.getArgOperand(0)->getType() != B.getPtrTy())
    return;
  Value *Object = Call.getArgOperand(0);
  if (is_contained(Sized, Callee->getName())) {
    if (Call.arg_size() > 1 &&
        Call.getArgOperand(1)->getType()->isIntegerTy(64))
      forget(B, Object, Call.getArgOperand(1));
  } else if (!Callee->isDeclaration()) {
    return;
  } else if (Callee->getName() == "free") {
    B.CreateCall(declare(*Call.getModule(), Entry::LockForgetBlock), Object);
  } else if (uint64_t Size = destroyedSize(*Callee)) {
    // The destructor's own file may have been compiled without probes.
    insertAfter(B, Call);
    forget(B, Object, B.getInt64(Size));
  }
}

Constant *privateConstant(Module &M, Constant *Contents, const Twine &Name) {
  auto *Global =
      new GlobalVariable(M, Contents->getType(), /*isConstant=*/true,
                         GlobalValue::PrivateLinkage, Contents, Name);
  Global->setUnnamedAddr(GlobalValue::UnnamedAddr::Global);
  return Global;
}

Constant *privateArray(Module &M, ArrayRef<Constant *> Elements,
                       const Twine &Name) {
  if (Elements.empty())
    return ConstantPointerNull::get(PointerType::getUnqual(M.getContext()));
  auto *Layout = ArrayType::get(Elements[0]->getType(), Elements.size());
  return privateConstant(M, ConstantArray::get(Layout, Elements), Name);
}

/// The abi::LockVariable for a line of marker::Locks.
Constant *describeLock(GlobalVariable &Variable, StringRef Line) {
  Module &M = *Variable.getParent();
  IRBuilder<> B(M.getContext());
  auto [Name, Rest] = Line.split(' ');
  SmallVector<Constant *> Numbers;
  for (StringRef Word : split(Rest, ' ')) {
    uint64_t Number = 0;
    to_integer(Word, Number);
    Numbers.push_back(B.getInt64(Number));
  }
  ArrayRef<Constant *> Dimensions = ArrayRef(Numbers).drop_front();
  static_assert(sizeof(abi::LockVariable) == 32 &&
                sizeof(abi::ArrayDimension) == 16);
  return ConstantStruct::getAnon(
      {ConstantExpr::getGetElementPtr(B.getInt8Ty(), &Variable, Numbers[0]),
       B.CreateGlobalString(Name, "tmdb.text", 0, &M),
       privateArray(M, Dimensions, "tmdb.lock_dimensions"),
       B.getInt64(Dimensions.size() / 2)});
}

/// Whether this file emits the variable anyway, so that the table of locks can
/// refer to it without keeping it alive.
bool isEmitted(GlobalVariable &Variable) {
  Variable.removeDeadConstantUsers();
  return !Variable.isDeclarationForLinker() &&
         !(Variable.isDiscardableIfUnused() && Variable.use_empty()) &&
         !(Variable.hasLocalLinkage() && Variable.hasComdat()) &&
         Variable.getAddressSpace() == 0;
}

} // namespace

void tmdb::forgetDeadLocks(Function &F) {
  // A clone forgets only its own variables, since a transaction defers what it
  // frees, and may undo what it destroys.
  bool IsClone = F.hasFnAttribute(attr::Clone);
  SmallVector<AllocaInst *> Variables;
  for (Instruction *I : to_vector(make_pointer_range(instructions(F)))) {
    if (isa<AllocaInst>(I) && I->hasMetadata(marker::LocalLocks))
      Variables.push_back(cast<AllocaInst>(I));
    else if (IsClone && isCallOf(*I, Entry::LockForget))
      I->eraseFromParent();
    else if (!IsClone && isa<CallBase>(I))
      forgetReleased(cast<CallBase>(*I));
  }
  for (AllocaInst *Variable : Variables)
    forgetVariable(*Variable);
  if (uint64_t Size = destroyedSize(F); Size && !IsClone)
    forgetAtExits(F, F.getArg(0), Size);
}

void tmdb::emitLockModule(Module &M) {
  SmallVector<Constant *> Locks;
  for (GlobalVariable *Variable : to_vector(make_pointer_range(M.globals())))
    if (MDNode *Node = Variable->getMetadata(marker::Locks);
        Node && isEmitted(*Variable))
      for (StringRef Line :
           split(cast<MDString>(Node->getOperand(0))->getString(), '\n'))
        Locks.push_back(describeLock(*Variable, Line));

  IRBuilder<> B(M.getContext());
  static_assert(sizeof(abi::LockModule) == 32);
  Constant *Contents = ConstantStruct::getAnon(
      {B.getInt32(abi::Version), privateArray(M, Locks, "tmdb.lock_variables"),
       B.getInt64(Locks.size()), ConstantPointerNull::get(B.getPtrTy())});
  auto *Record =
      new GlobalVariable(M, Contents->getType(),
                         /*isConstant=*/false, GlobalValue::PrivateLinkage,
                         Contents, LockModuleName);
  appendToGlobalCtors(
      M, defineCallOf(M, Entry::LockRegister, "tmdb.lock_register", Record),
      RegistrationPriority);
  appendToGlobalDtors(
      M, defineCallOf(M, Entry::LockUnregister, "tmdb.lock_unregister", Record),
      RegistrationPriority);
}
