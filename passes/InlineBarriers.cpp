// Puts the fast path of abi/FastPath.h in front of each aligned barrier, whose
// call stays as the slow path. Also makes an indirect call in a loop remember
// the clone that it found last.
#include "passes/Anchors.h"
#include "passes/LLVMVersions.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"
#include "passes/PrivateMemory.h"
#include "passes/Processors.h"
#include "passes/Remarks.h"
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/FastPath.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SCCIterator.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/Transforms/Utils/Local.h"
#include "llvm/Transforms/Utils/PromoteMemToReg.h"

#include <cstddef>

using namespace llvm;
using namespace tmdb;
using abi::FastPath;

namespace {

constexpr StringLiteral ThreadVariable = "__tmdb_thread";

class FastPathEmitter {
public:
  explicit FastPathEmitter(Function &F);
  void inlineRead(CallInst &Slow, unsigned Size);
  void inlineWrite(CallInst &Slow, unsigned Size, bool EndsUpdate);
  void rememberClone(CallInst &Slow);
  /// Call this after all the others.
  void moveCopiesToRegisters();

private:
  void isolate(CallInst &Slow);
  BasicBlock *newBlock(StringRef Name);
  void continueIf(Value *Condition);
  Value *offset(Value *Base, size_t Bytes);
  Value *field(Type *Type, size_t Offset);
  Value *word(size_t Offset) { return field(B.getInt64Ty(), Offset); }
  AllocaInst *newPointerVariable(StringRef Name);
  Value *cachedField(size_t Offset);
  Value *recordOf(Value *Address);
  Value *accessOf(Value *Address, unsigned Size);
  Value *atomicLoad(Value *Address, unsigned Size, AtomicOrdering Order);
  Value *roomToRead();
  void setEndOfLog(size_t Field, Value *End);
  void logRead(Value *Next, Value *Access);
  Value *logOldValue(Value *Address, unsigned Size);
  void continueIfLocked(Value *Address);
  void finishRead(CallInst &Slow, Value *Loaded);
  template <typename I> I *internal(I *Access);

  Function &F;
  const bool IsAArch64 = isForAArch64(*F.getParent());
  IRBuilder<> B;
  /// The load of the thread's descriptor, at the start of the function.
  Instruction *Thread;
  /// Local copies of the descriptor's fields, by offset. Only fields that no
  /// debugger and no other thread changes are copied.
  SmallMapVector<size_t, AllocaInst *, 2> Copies;
  BasicBlock *SlowPath = nullptr;
  BasicBlock *Done = nullptr;
};

/// Hides an access of a fast path from the sanitizers. BarrierEmitter has
/// already had the program's address checked, and all other memory here is the
/// runtime's.
template <typename I> I *FastPathEmitter::internal(I *Access) {
  Access->setNoSanitizeMetadata();
  return Access;
}

FastPathEmitter::FastPathEmitter(Function &F) : F(F), B(F.getContext()) {
  auto *Current = cast<GlobalVariable>(
      F.getParent()->getOrInsertGlobal(ThreadVariable, B.getPtrTy()));
  Current->setThreadLocalMode(GlobalValue::InitialExecTLSModel);
  B.SetInsertPointPastAllocas(&F);
  Thread = internal(B.CreateLoad(
      B.getPtrTy(), B.CreateThreadLocalAddress(Current), "tmdb.thread"));
}

/// Gives the call a basic block of its own, and leaves B before it.
void FastPathEmitter::isolate(CallInst &Slow) {
  BasicBlock *Head = Slow.getParent();
  Done = Head->splitBasicBlock(Slow.getNextNode(), "tmdb.done");
  SlowPath = Head->splitBasicBlock(&Slow, "tmdb.slow");
  Head->getTerminator()->eraseFromParent();
  B.SetInsertPoint(Head);
  B.SetCurrentDebugLocation(Slow.getDebugLoc());
}

BasicBlock *FastPathEmitter::newBlock(StringRef Name) {
  return BasicBlock::Create(F.getContext(), Name, &F, SlowPath);
}

void FastPathEmitter::continueIf(Value *Condition) {
  BasicBlock *Next = newBlock("tmdb.fast");
  B.CreateCondBr(Condition, Next, SlowPath,
                 MDBuilder(F.getContext()).createLikelyBranchWeights());
  B.SetInsertPoint(Next);
}

Value *FastPathEmitter::offset(Value *Base, size_t Bytes) {
  return Bytes ? B.CreateConstInBoundsGEP1_64(B.getInt8Ty(), Base, Bytes)
               : Base;
}

Value *FastPathEmitter::field(Type *Type, size_t Offset) {
  return internal(B.CreateLoad(Type, offset(Thread, Offset)));
}

AllocaInst *FastPathEmitter::newPointerVariable(StringRef Name) {
  return new AllocaInst(B.getPtrTy(), 0, Name, F.getEntryBlock().begin());
}

Value *FastPathEmitter::cachedField(size_t Offset) {
  if (!applies(Optimization::CacheFields))
    return field(B.getPtrTy(), Offset);
  AllocaInst *&Copy = Copies[Offset];
  if (!Copy)
    Copy = newPointerVariable("tmdb.field");
  return B.CreateLoad(B.getPtrTy(), Copy);
}

/// Reloads the copied fields after every call, and promotes the copies to
/// registers. Any call may run barriers, and so advance or move the read log.
/// The table of ownership records never moves, but loading its address again is
/// cheaper than keeping a register across the call.
void FastPathEmitter::moveCopiesToRegisters() {
  if (Copies.empty())
    return;
  SmallSetVector<Instruction *, 16> Stale;
  Stale.insert(Thread->getNextNode());
  for (Instruction &I : instructions(F)) {
    auto *Call = dyn_cast<CallBase>(&I);
    if (!Call || isa<IntrinsicInst>(Call) || Call->isMustTailCall())
      continue;
    if (!Call->isTerminator())
      Stale.insert(Call->getNextNode());
    else
      for (BasicBlock *Successor : successors(Call))
        Stale.insert(&*Successor->getFirstInsertionPt());
  }

  SmallVector<WeakTrackingVH> Reloads;
  for (Instruction *Before : Stale) {
    B.SetInsertPoint(Before);
    B.SetCurrentDebugLocation({});
    for (auto [Offset, Copy] : Copies) {
      Reloads.emplace_back(field(B.getPtrTy(), Offset));
      B.CreateStore(Reloads.back(), Copy);
    }
  }
  assert(all_of(make_second_range(Copies), isAllocaPromotable) &&
         "only the fast paths' own loads and stores use the copies");
  DominatorTree Dominators(F);
  PromoteMemToReg(to_vector(make_second_range(Copies)), Dominators);
  RecursivelyDeleteTriviallyDeadInstructionsPermissive(Reloads);
}

/// The address of the ownership record for Address. This is the computation of
/// abi::orecOffset, with the thread's own mask.
Value *FastPathEmitter::recordOf(Value *Address) {
  Value *Table = cachedField(offsetof(FastPath, Orecs));
  Value *Where = B.CreatePtrToInt(Address, B.getInt64Ty());
  Value *Start = B.CreateMul(B.CreateLShr(Where, abi::RegionShift),
                             B.getInt64(abi::RegionStep));
  return B.CreateInBoundsPtrAdd(
      Table, B.CreateAnd(B.CreateAdd(Where, Start),
                         word(offsetof(FastPath, OffsetMask))));
}

/// The abi::Access by which a log names these bytes.
Value *FastPathEmitter::accessOf(Value *Address, unsigned Size) {
  Value *Plain = B.CreatePtrToInt(Address, B.getInt64Ty());
  // The program may keep a tag of its own in the top byte.
  if (IsAArch64)
    Plain = B.CreateAnd(Plain, abi::accessAddress(~abi::Word{0}));
  abi::Access Tag = abi::makeAccess(0, Size);
  return Tag ? B.CreateOr(Plain, Tag) : Plain;
}

Value *FastPathEmitter::atomicLoad(Value *Address, unsigned Size,
                                   AtomicOrdering Order) {
  LoadInst *Load =
      B.CreateAlignedLoad(B.getIntNTy(Size * 8), Address, Align(Size));
  Load->setAtomic(Order);
  return internal(Load);
}

/// Adds an entry to a log, by storing the log's new end. A debugger may stop
/// the thread anywhere, and must not find an incomplete entry. Since it reads
/// only a stopped thread, only the compiler must keep the order of the stores.
/// On x86-64 a release store does just that. On AArch64 the next read would
/// wait for such a store, so a compiler fence is used there.
void FastPathEmitter::setEndOfLog(size_t Field, Value *End) {
  if (IsAArch64)
    B.CreateFence(AtomicOrdering::Release, SyncScope::SingleThread);
  internal(B.CreateStore(End, offset(Thread, Field)))
      ->setAtomic(IsAArch64 ? AtomicOrdering::Monotonic
                            : AtomicOrdering::Release);
}

void FastPathEmitter::logRead(Value *Next, Value *Access) {
  internal(B.CreateStore(Access, Next));
  Next = offset(Next, sizeof(abi::Access));
  setEndOfLog(offsetof(FastPath, ReadNext), Next);
  if (AllocaInst *Copy = Copies.lookup(offsetof(FastPath, ReadNext)))
    B.CreateStore(Next, Copy);
}

/// Returns the end of the read log, once that is known to have room.
Value *FastPathEmitter::roomToRead() {
  // The end of the log is cached. Otherwise each read would have to wait for
  // the store by which the previous read advanced it.
  Value *Next = cachedField(offsetof(FastPath, ReadNext));
  continueIf(B.CreateICmpULT(
      Next, field(B.getPtrTy(), offsetof(FastPath, ReadLimit))));
  return Next;
}

/// Adds the bytes at Address to the undo log, or takes the slow path if the log
/// is full. The attempt must have locked their record. Returns the old value.
Value *FastPathEmitter::logOldValue(Value *Address, unsigned Size) {
  Value *Next = field(B.getPtrTy(), offsetof(FastPath, UndoNext));
  continueIf(B.CreateICmpULT(
      Next, field(B.getPtrTy(), offsetof(FastPath, UndoLimit))));
  Value *Old = B.CreateZExt(internal(B.CreateAlignedLoad(B.getIntNTy(Size * 8),
                                                         Address, Align(Size))),
                            B.getInt64Ty());
  internal(B.CreateStore(accessOf(Address, Size),
                         offset(Next, offsetof(abi::UndoEntry, Where))));
  internal(
      B.CreateStore(Old, offset(Next, offsetof(abi::UndoEntry, OldValue))));
  setEndOfLog(offsetof(FastPath, UndoNext),
              offset(Next, sizeof(abi::UndoEntry)));
  return Old;
}

void FastPathEmitter::continueIfLocked(Value *Address) {
  // Relaxed: only this thread stores its lock word.
  Value *Record = atomicLoad(recordOf(Address), sizeof(abi::Word),
                             AtomicOrdering::Monotonic);
  continueIf(B.CreateICmpEQ(Record, word(offsetof(FastPath, LockWord))));
}

void FastPathEmitter::finishRead(CallInst &Slow, Value *Loaded) {
  BasicBlock *Fast = B.GetInsertBlock();
  B.CreateBr(Done);
  B.SetInsertPoint(Done->begin());
  PHINode *Result = B.CreatePHI(B.getInt64Ty(), 2);
  Slow.replaceAllUsesWith(Result);
  Result->addIncoming(Loaded, Fast);
  Result->addIncoming(&Slow, SlowPath);
}

void FastPathEmitter::inlineRead(CallInst &Slow, unsigned Size) {
  tally(Optimization::InlineReads, 1);
  Value *Address = Slow.getArgOperand(0);
  isolate(Slow);
  if (isCallOf(Slow, Entry::ReadForWrite)) {
    continueIfLocked(Address);
    Value *Next = roomToRead();
    Value *Old = logOldValue(Address, Size);
    logRead(Next, accessOf(Address, Size));
    return finishRead(Slow, Old);
  }

  // Acquire: if the value is a writer's, the record read next shows its lock,
  // or what it released.
  Value *Loaded = B.CreateZExt(
      atomicLoad(Address, Size, AtomicOrdering::Acquire), B.getInt64Ty());
  // Sequentially consistent: either a writer sees that this attempt has begun,
  // or this sees that writer's lock.
  Value *Record = atomicLoad(recordOf(Address), sizeof(abi::Word),
                             AtomicOrdering::SequentiallyConsistent);
  BasicBlock *Unread = newBlock("tmdb.unread");
  BasicBlock *Valid = newBlock("tmdb.valid");
  Value *Flipped = B.CreateXor(Record, word(offsetof(FastPath, Flip)));
  Value *Masked = B.CreateAnd(Flipped, word(offsetof(FastPath, Mask)));
  B.CreateCondBr(B.CreateICmpULE(Masked, word(offsetof(FastPath, Bound))),
                 Valid, Unread,
                 MDBuilder(F.getContext()).createLikelyBranchWeights());

  // If the attempt holds the lock itself, it has written in place, so the value
  // is valid too.
  B.SetInsertPoint(Unread);
  B.CreateCondBr(B.CreateICmpEQ(Record, word(offsetof(FastPath, LockWord))),
                 Valid, SlowPath);

  B.SetInsertPoint(Valid);
  Value *Next = roomToRead();
  logRead(Next, accessOf(Address, Size));
  finishRead(Slow, Loaded);
}

void FastPathEmitter::inlineWrite(CallInst &Slow, unsigned Size,
                                  bool EndsUpdate) {
  tally(Optimization::InlineWrites, 1);
  Value *Address = Slow.getArgOperand(0);
  isolate(Slow);
  if (EndsUpdate) {
    continueIf(
        B.CreateIsNotNull(field(B.getPtrTy(), offsetof(FastPath, UndoLimit))));
  } else {
    continueIfLocked(Address);
    logOldValue(Address, Size);
  }
  // Release: the undo log's entry must be in place before memory changes, and
  // this pairs with the acquire in a read.
  internal(B.CreateAlignedStore(
               B.CreateTrunc(Slow.getArgOperand(1), B.getIntNTy(Size * 8)),
               Address, Align(Size)))
      ->setAtomic(AtomicOrdering::Release);
  B.CreateBr(Done);
}

/// Skips a search for a clone if its target is the same as last time. No
/// library can be replaced during a speculative attempt, so the last answer
/// holds until this function returns. An irrevocable transaction can replace
/// one, but its ReadLimit is null, so it always searches.
void FastPathEmitter::rememberClone(CallInst &Slow) {
  Value *Target = Slow.getArgOperand(0);
  Value *LastTarget = newPointerVariable("tmdb.target");
  Value *LastClone = newPointerVariable("tmdb.clone");
  // The variable starts with its own address, which matches no target, not even
  // a null one.
  internal(IRBuilder<>(Thread).CreateStore(LastTarget, LastTarget));

  isolate(Slow);
  continueIf(B.CreateICmpEQ(
      Target, internal(B.CreateLoad(Target->getType(), LastTarget))));
  continueIf(
      B.CreateIsNotNull(field(B.getPtrTy(), offsetof(FastPath, ReadLimit))));
  B.CreateBr(Done);

  B.SetInsertPoint(Done->begin());
  Slow.replaceAllUsesWith(internal(B.CreateLoad(B.getPtrTy(), LastClone)));
  B.SetInsertPoint(Slow.getNextNode());
  internal(B.CreateStore(Target, LastTarget));
  internal(B.CreateStore(&Slow, LastClone));
}

SmallPtrSet<const BasicBlock *, 16> blocksInLoops(Function &F) {
  SmallPtrSet<const BasicBlock *, 16> Blocks;
  for (auto Component = scc_begin(&F); !Component.isAtEnd(); ++Component)
    if (Component.hasCycle())
      insertAll(Blocks, *Component);
  return Blocks;
}

/// The size of a barrier's access if it lies within one word, or else 0.
unsigned alignedSize(const CallInst &Barrier, unsigned SizeArgument) {
  auto *Size = dyn_cast<ConstantInt>(Barrier.getArgOperand(SizeArgument));
  return Size && Barrier.getParamAlign(0).valueOrOne().value() >=
                     Size->getZExtValue()
             ? Size->getZExtValue()
             : 0;
}

/// The write barrier for the bytes that Read reads, if it follows in the same
/// basic block with no call between them other than barriers. Otherwise null.
const CallBase *writeAfter(const CallInst &Read) {
  constexpr unsigned Farthest = 64;
  const Instruction *Next = Read.getNextNode();
  for (unsigned Seen = 0; Next && Seen != Farthest;
       Next = Next->getNextNode()) {
    const auto *Call = dyn_cast<CallBase>(Next);
    if (!Call || isa<IntrinsicInst>(Call))
      continue;
    if (isCallOf(*Call, Entry::Write) &&
        Call->getArgOperand(0) == Read.getArgOperand(0) &&
        Call->getArgOperand(2) == Read.getArgOperand(1))
      return Call;
    if (!isCallOf(*Call, Entry::Write) && !isCallOf(*Call, Entry::Read))
      return nullptr;
    ++Seen;
  }
  return nullptr;
}

using Barrier = std::pair<CallInst *, unsigned>;

/// Limits how many barriers of one function are inlined, and prefers those in
/// loops. Code generation takes more than linear time in the size of a
/// function. Inlining also gains little in very long straight code, whose speed
/// is limited by fetching its instructions.
void keepWithinBudget(SmallVector<Barrier> &Barriers,
                      const SmallPtrSetImpl<const BasicBlock *> &InLoops) {
  constexpr size_t Budget = 400;
  const auto IsInLoop = [&](Barrier Each) {
    return InLoops.contains(Each.first->getParent());
  };
  size_t Looping = std::min<size_t>(count_if(Barriers, IsInLoop), Budget);
  size_t Straight = Budget - Looping;
  erase_if(Barriers, [&](Barrier Each) {
    size_t &Left = IsInLoop(Each) ? Looping : Straight;
    return !std::exchange(Left, Left ? Left - 1 : 0);
  });
}

bool inlineBarriers(Function &F) {
  const auto InLoops = blocksInLoops(F);
  SmallVector<Barrier> Barriers;
  SmallVector<CallInst *> Searches;
  for (Instruction &I : instructions(F)) {
    bool IsRead = isCallOf(I, Entry::Read);
    if (IsRead ? isEnabled(Optimization::InlineReads)
               : isCallOf(I, Entry::Write) &&
                     isEnabled(Optimization::InlineWrites))
      if (unsigned Size = alignedSize(cast<CallInst>(I), IsRead ? 1 : 2))
        Barriers.emplace_back(cast<CallInst>(&I), Size);
    if (isCallOf(I, Entry::FindClone) && InLoops.contains(I.getParent()) &&
        applies(Optimization::RememberClones))
      Searches.push_back(cast<CallInst>(&I));
  }
  // A read that a write will follow takes the lock at once. That saves an
  // atomic operation, and leaves no reader's mark for the next writer to wait
  // for.
  SmallPtrSet<const CallBase *, 8> Updates;
  for (auto [Call, Size] : Barriers)
    if (const CallBase *Write =
            isCallOf(*Call, Entry::Read) ? writeAfter(*Call) : nullptr;
        Write && applies(Optimization::ReadsForWrites)) {
      Call->setCalledFunction(declare(*F.getParent(), Entry::ReadForWrite));
      Updates.insert(Write);
    }
  keepWithinBudget(Barriers, InLoops);
  if (Barriers.empty() && Searches.empty())
    return false;

  // Backwards, so that each split moves few instructions.
  FastPathEmitter Emitter(F);
  for (auto [Slow, Size] : reverse(Barriers)) {
    if (isCallOf(*Slow, Entry::Write))
      Emitter.inlineWrite(*Slow, Size, Updates.contains(Slow));
    else
      Emitter.inlineRead(*Slow, Size);
  }
  for (CallInst *Search : Searches) {
    if (wantsRemarks(F.getContext()))
      remark(*Search, "RememberedClone",
             "indirect call in a loop searches for a clone only when its "
             "target changes");
    Emitter.rememberClone(*Search);
  }
  Emitter.moveCopiesToRegisters();
  return true;
}

} // namespace

PreservedAnalyses InlineBarriersPass::run(Module &M, ModuleAnalysisManager &) {
  // These calls have served to show the earlier passes that an access is
  // private.
  bool Changed = revealPointers(M, CapturedPointer);
  // If this bitcode is being compiled a second time, it has fast paths already.
  // A second cached copy of ReadNext would miss the entries that those add.
  if (M.getNamedGlobal(ThreadVariable))
    return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
  for (Function &F : M)
    if (F.hasFnAttribute(attr::Clone) && !F.isDeclaration() &&
        !F.hasOptNone() && !F.hasMinSize())
      Changed |= inlineBarriers(F);
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
