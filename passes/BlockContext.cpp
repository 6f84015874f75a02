// Carries the enclosing function's variables into and out of an outlined block.
#include "passes/BlockContext.h"

#include "passes/Optimizations.h"
#include "passes/RuntimeCalls.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace tmdb;

static bool isPlainAccess(const Use &U) {
  const auto *I = cast<Instruction>(U.getUser());
  if (const auto *Load = dyn_cast<LoadInst>(I))
    return Load->isSimple();
  if (const auto *Store = dyn_cast<StoreInst>(I))
    return Store->isSimple() &&
           U.getOperandNo() == StoreInst::getPointerOperandIndex();
  if (const auto *Memory = dyn_cast<MemIntrinsic>(I))
    return !Memory->isVolatile();
  if (isa<GetElementPtrInst>(I))
    return all_of(I->uses(), isPlainAccess);
  return I->isLifetimeStartOrEnd();
}

VariableUses::VariableUses(Function &F) {
  for (Instruction &I : F.getEntryBlock()) {
    if (!isa<AllocaInst>(I))
      continue;
    // Clang allocates variables in the order of their declarations.
    Positions.insert({&I, Positions.size()});
    if (!all_of(I.uses(), isPlainAccess))
      Exposed.insert(&I);
  }
  for (BasicBlock &BB : F)
    if (BB.isLandingPad())
      for (User *Part : BB.getLandingPadInst()->users())
        for (User *U : Part->users())
          if (auto *Store = dyn_cast<StoreInst>(U))
            ExceptionSlots[Store->getPointerOperand()] = true;
}

static const Value *variableOf(const Value *Pointer) {
  return getUnderlyingObject(Pointer, /*MaxLookup=*/0);
}

static bool isContext(const AllocaInst &Variable) {
  return any_of(Variable.users(),
                [](const User *U) { return isCallOf(*U, Entry::Run); });
}

/// Removes the variable's lifetime markers, since a lifetime cannot begin in
/// one function and end in another.
static void dropLifetime(AllocaInst &Variable) {
  for (User *U : make_early_inc_range(Variable.users()))
    if (cast<Instruction>(U)->isLifetimeStartOrEnd())
      cast<Instruction>(U)->eraseFromParent();
}

BlockContext::BlockContext(const BlockRegion &Region, const VariableUses &Uses,
                           ArrayRef<Value *> Visible)
    : Region(Region) {
  SetVector<Value *> Inputs;
  // Pinned holds the variables that must not be copied, and MarkedInside those
  // that have a lifetime marker within the block.
  SmallPtrSet<const Value *, 16> Written, Pinned, MarkedInside;
  for (BasicBlock *BB : Region.Blocks)
    for (Instruction &I : *BB) {
      for (Value *Operand : I.operands())
        if (isa<Argument, Instruction>(Operand) && !Region.contains(*Operand))
          Inputs.insert(Operand);
      if (auto *Store = dyn_cast<StoreInst>(&I)) {
        Written.insert(variableOf(Store->getPointerOperand()));
        // VariableUses has not seen the stores that outlining added, for the
        // context of an inner block or for a result. These can expose a
        // variable's address.
        if (isa<GetElementPtrInst>(Store->getValueOperand()))
          Pinned.insert(variableOf(Store->getValueOperand()));
      } else if (auto *Memory = dyn_cast<MemIntrinsic>(&I)) {
        Written.insert(variableOf(Memory->getDest()));
      } else if (I.isLifetimeStartOrEnd()) {
        // The variable is the last argument, since LLVM 19 has a size before
        // it.
        MarkedInside.insert(*std::prev(cast<CallBase>(I).arg_end()));
      }
    }
  // An address that was computed outside the block would point to the variable
  // itself, and not to its copy.
  for (Value *Input : Inputs)
    if (isa<GetElementPtrInst>(Input))
      Pinned.insert(variableOf(Input));

  const DataLayout &Layout = Region.Begin.getDataLayout();
  size_t WrittenCopies = 0;
  auto IsInside = [&](User *U) { return Region.contains(*U); };
  for (Value *Input : Inputs) {
    auto *Variable = dyn_cast<AllocaInst>(Input);
    if (!Variable || !Variable->isStaticAlloca()) {
      addField({Input});
      continue;
    }
    if (Variable == Region.Guard || Uses.isExceptionSlot(*Variable) ||
        (all_of(Variable->users(), IsInside) &&
         (Uses.isDeclaredAfter(*Variable, *Region.Guard) ||
          isContext(*Variable)))) {
      Locals.push_back(Variable);
      continue;
    }
    if (MarkedInside.contains(Variable))
      dropLifetime(*Variable);
    const TypeSize Extent =
        Variable->getAllocationSize(Layout).value_or(TypeSize::getZero());
    const uint64_t Bytes = Extent.getKnownMinValue();
    if (Extent.isFixed() && Uses.isConfined(*Variable) &&
        !Pinned.contains(Variable) && Bytes <= LargestCopy &&
        (!Written.contains(Variable) || ++WrittenCopies <= MostWrittenCopies) &&
        applies(Optimization::CopyVariables))
      addField({.Source = Variable,
                .IsCopy = true,
                .IsWritten = Written.contains(Variable),
                .Size = Bytes,
                .Alignment = Variable->getAlign()});
    else
      addField({Variable});
  }
  for (Value *V : Visible)
    if (Inputs.insert(V))
      addField({V});
}

void BlockContext::addField(Field F) {
  if (!F.IsCopy) {
    const DataLayout &Layout = Region.Begin.getDataLayout();
    F.Size = Layout.getTypeAllocSize(F.Source->getType());
    F.Alignment = Layout.getABITypeAlign(F.Source->getType());
  }
  F.Offset = alignTo(Size, F.Alignment);
  Size = F.Offset + F.Size;
  Alignment = std::max(Alignment, F.Alignment);
  Fields.push_back(F);
}

Value *BlockContext::address(IRBuilder<> &B, Value *Context, const Field &F) {
  return B.CreateConstInBoundsGEP1_64(B.getInt8Ty(), Context, F.Offset);
}

Value *BlockContext::pack(IRBuilder<> &B) {
  if (Fields.empty())
    return ConstantPointerNull::get(B.getPtrTy());
  Storage =
      new AllocaInst(ArrayType::get(B.getInt8Ty(), Size), 0, nullptr, Alignment,
                     "tmdb.context", Region.Guard->getIterator());
  for (const Field &F : Fields)
    if (F.IsCopy)
      B.CreateMemCpy(address(B, Storage, F), F.Alignment, F.Source, F.Alignment,
                     F.Size);
    else
      B.CreateStore(F.Source, address(B, Storage, F));
  return Storage;
}

void BlockContext::takeResults(IRBuilder<> &B) const {
  assert((Storage || Fields.empty()) && "the context must be packed first");
  for (const Field &F : Fields)
    if (F.IsWritten)
      B.CreateMemCpy(F.Source, F.Alignment, address(B, Storage, F), F.Alignment,
                     F.Size);
}

bool BlockContext::hasResults() const {
  return any_of(Fields, [](const Field &F) { return F.IsWritten; });
}

void BlockContext::unpack(IRBuilder<> &B, ValueToValueMapTy &Map) const {
  auto Redeclare = [&](Value *Variable) {
    Instruction *Copy = cast<Instruction>(Variable)->clone();
    Map[Variable] = B.Insert(Copy, Variable->getName());
  };
  for (AllocaInst *Variable : Locals)
    Redeclare(Variable);
  for (const Field &F : Fields)
    if (F.IsCopy)
      Redeclare(F.Source);

  Value *Context = B.GetInsertBlock()->getParent()->getArg(0);
  for (const Field &F : Fields)
    if (F.IsCopy)
      B.CreateMemCpy(Map[F.Source], F.Alignment, address(B, Context, F),
                     F.Alignment, F.Size);
    else
      Map[F.Source] = B.CreateLoad(F.Source->getType(), address(B, Context, F),
                                   F.Source->getName());
}

void BlockContext::giveResults(IRBuilder<> &B, ValueToValueMapTy &Map) const {
  Value *Context = B.GetInsertBlock()->getParent()->getArg(0);
  for (const Field &F : Fields)
    if (F.IsWritten)
      B.CreateMemCpy(address(B, Context, F), F.Alignment, Map[F.Source],
                     F.Alignment, F.Size);
}

void BlockContext::eraseLocals() {
  for (AllocaInst *Variable : Locals)
    if (Variable->use_empty())
      Variable->eraseFromParent();
}
