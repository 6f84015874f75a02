// Finds the code between a block's markers.
#include "passes/BlockRegion.h"

#include "passes/LLVMVersions.h"
#include "passes/Markers.h"

#include "llvm/IR/CFG.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace tmdb;

bool tmdb::isCallTo(const Value &V, StringRef Name) {
  const auto *Call = dyn_cast<CallBase>(&V);
  return Call && Call->getCalledOperand()->getName() == Name &&
         isa<Function>(Call->getCalledOperand());
}

BlockRegion::BlockRegion(CallBase &Begin)
    : Begin(Begin), Guard(cast<AllocaInst>(Begin.getArgOperand(0))) {
  Begin.replaceAllUsesWith(Constant::getNullValue(Begin.getType()));
  for (User *U : make_early_inc_range(Guard->users())) {
    auto *I = cast<Instruction>(U);
    if (isCallTo(*I, marker::End))
      I->getParent()->splitBasicBlock(I->getNextNode(), "tmdb.after");
    else if (isa<StoreInst>(I) || I->isLifetimeStartOrEnd())
      I->eraseFromParent();
  }
  if (isa<CallInst>(Begin))
    Begin.getParent()->splitBasicBlock(Begin.getNextNode(), "tmdb.block");

  collectBlocks();
  findObstacle();
  // Moving a value to the stack may split an edge, which adds a basic block.
  if (!Obstacle && demoteCrossingValues())
    collectBlocks();
  if (!Obstacle)
    classifyEnds();
}

bool BlockRegion::contains(const Value &V) const {
  const auto *I = dyn_cast<Instruction>(&V);
  return I && Blocks.contains(const_cast<BasicBlock *>(I->getParent()));
}

bool BlockRegion::isEnteredFromOutside(BasicBlock &BB) const {
  return !all_of(predecessors(&BB),
                 [&](BasicBlock *From) { return Blocks.contains(From); });
}

CallInst *BlockRegion::endOf(BasicBlock &BB) const {
  auto *Call = dyn_cast_or_null<CallInst>(BB.getTerminator()->getPrevNode());
  return Call && isCallTo(*Call, marker::End) && Call->getArgOperand(0) == Guard
             ? Call
             : nullptr;
}

void BlockRegion::collectBlocks() {
  Blocks.clear();
  Blocks.insert(Begin.getParent()->getTerminator()->getSuccessor(0));
  for (size_t Next = 0; Next != Blocks.size(); ++Next)
    if (!endOf(*Blocks[Next]))
      insertAll(Blocks, successors(Blocks[Next]));

  // Source order keeps line tables simple at -O0.
  SetVector<BasicBlock *> Ordered;
  Function &F = *Begin.getFunction();
  for (auto BB = Blocks[0]->getIterator();
       BB != F.end() && Ordered.size() != Blocks.size(); ++BB)
    if (Blocks.contains(&*BB))
      Ordered.insert(&*BB);
  insertAll(Ordered, Blocks);
  Blocks = std::move(Ordered);
}

void BlockRegion::findObstacle() {
  auto Refuse = [&](Instruction &I, StringRef Text) {
    Obstacle = I.getDebugLoc() ? &I : &Begin;
    ObstacleText = Text;
  };
  // Clang saves the stack pointer before a variable-length array, but not
  // before a call of alloca(). That tells the two apart.
  bool StackIsSaved = false;
  for (BasicBlock *BB : Blocks)
    for (Instruction &I : *BB) {
      if (const auto *Intrinsic = dyn_cast<IntrinsicInst>(&I)) {
        StackIsSaved |= Intrinsic->getIntrinsicID() == Intrinsic::stacksave;
        if (Intrinsic->getIntrinsicID() == Intrinsic::coro_suspend)
          return Refuse(I, "a coroutine cannot suspend inside a transaction");
      }
      if (isa<AllocaInst>(I) && !StackIsSaved)
        return Refuse(I, "memory from 'alloca' would not outlive the "
                         "transaction; use a variable-length array");
      if (isa<IndirectBrInst>(I))
        return Refuse(I, "a transaction cannot contain a computed 'goto'");
      if (isa<ReturnInst, ResumeInst>(I))
        return Refuse(I, "control leaves the transaction without ending it");
    }
}

bool BlockRegion::demoteCrossingValues() {
  // Outlining an inner block leaves a phi where it splits a landing pad. That
  // phi may have predecessors outside this block, or dead ones, so it cannot be
  // copied into the body.
  for (BasicBlock *BB : Blocks)
    if (isa<PHINode>(BB->front()) && isEnteredFromOutside(*BB))
      for (PHINode &Phi : make_early_inc_range(BB->phis()))
        DemotePHIToStack(&Phi);
  SmallVector<Instruction *> Results;
  for (BasicBlock *BB : Blocks)
    for (Instruction &I : *BB)
      if (!all_of(I.users(), [&](User *U) { return contains(*U); }))
        Results.push_back(&I);
  for (Instruction *I : Results)
    DemoteRegToStack(*I);
  return !Results.empty();
}

void BlockRegion::classifyEnds() {
  for (BasicBlock *PadBlock : Blocks) {
    if (!PadBlock->isLandingPad())
      continue;
    // Follow the exception through cleanups and type tests, up to a handler.
    TypeSet Caught;
    bool Leaves = false;
    SmallSetVector<BasicBlock *, 8> Path;
    Path.insert(PadBlock);
    for (size_t Next = 0; Next != Path.size(); ++Next) {
      BasicBlock *BB = Path[Next];
      if (any_of(*BB, [](Instruction &I) {
            return isCallTo(I, "__cxa_begin_catch");
          }))
        continue;
      for (Instruction &I : *BB)
        if (auto *Test = dyn_cast<IntrinsicInst>(&I))
          if (Test->getIntrinsicID() == Intrinsic::eh_typeid_for)
            Caught.insert(Test->getArgOperand(0));
      if (CallInst *End = endOf(*BB)) {
        UnwindingEnds.insert(End);
        Leaves = true;
        continue;
      }
      for (BasicBlock *Successor : successors(BB))
        if (!Successor->isLandingPad())
          Path.insert(Successor);
    }
    if (Leaves)
      LeavingPads.emplace_back(PadBlock->getLandingPadInst(), Caught);
  }

  for (BasicBlock *BB : Blocks) {
    CallInst *End = endOf(*BB);
    if (!End || UnwindingEnds.contains(End))
      continue;
    if (NormalEnd) {
      Obstacle = End;
      ObstacleText = "cannot follow this way out of the transaction";
    }
    NormalEnd = End;
  }
}

void BlockRegion::erase() {
  SmallSetVector<BasicBlock *, 4> Shared;
  for (BasicBlock *BB : Blocks)
    if (isEnteredFromOutside(*BB))
      Shared.insert(BB);
  for (size_t Next = 0; Next != Shared.size(); ++Next)
    insertAll(Shared, successors(Shared[Next]));

  // Code that only the block led to is deleted too. Otherwise the variables
  // that it uses would seem to be used outside an enclosing block.
  SetVector<BasicBlock *> Dead;
  for (BasicBlock *BB : Blocks)
    if (!Shared.contains(BB))
      Dead.insert(BB);
  for (size_t Next = 0; Next != Dead.size(); ++Next)
    for (BasicBlock *Successor : successors(Dead[Next]))
      if (all_of(predecessors(Successor),
                 [&](BasicBlock *From) { return Dead.contains(From); }))
        Dead.insert(Successor);
  DeleteDeadBlocks(Dead.getArrayRef());
  Blocks.clear();
}
