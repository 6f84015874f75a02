// Moves one block into a function of its own. LLVM's CodeExtractor will not do:
// it refuses handlers, and passes variables by address.
#include "passes/Outliner.h"

#include "passes/BlockDebugInfo.h"
#include "passes/Passes.h"
#include "passes/Reporting.h"
#include "passes/RuntimeCalls.h"

#include "llvm/IR/AttributeMask.h"
#include "llvm/IR/CFG.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace tmdb;

namespace {

class Outliner {
public:
  Outliner(BlockRegion &Region, GlobalVariable &Record,
           const VariableUses &Uses, const DeclarationIndex &Declarations)
      : Region(Region), Record(Record), Parent(*Region.Begin.getFunction()),
        M(*Parent.getParent()), Debug(Region, Declarations),
        Context(Region, Uses, Debug.visibleValues()) {}

  void run(unsigned Ordinal, BasicBlock *AfterCancel) {
    declareBody(Ordinal);
    fillBody();
    emitRun(AfterCancel);
    Region.erase();
    Context.eraseLocals();
  }

private:
  void declareBody(unsigned Ordinal);
  void fillBody();
  void emitUnwindingEnds();
  void emitRun(BasicBlock *AfterCancel);
  void replaceEnd(CallInst &End, function_ref<void(IRBuilder<> &)> Emit);

  BlockRegion &Region;
  GlobalVariable &Record;
  Function &Parent;
  Module &M;
  BlockDebugInfo Debug;
  BlockContext Context;
  Function *Body = nullptr;
  ValueToValueMapTy Map;
};

/// The attributes of F that its blocks' bodies get too: those that say how to
/// compile it, but none that describes what it does.
AttrBuilder inheritedAttributes(const Function &F) {
  AttrBuilder Inherited(F.getContext());
  for (Attribute A : F.getAttributes().getFnAttrs()) {
    if (A.isStringAttribute()) {
      StringRef Name = A.getKindAsString();
      if (!Name.starts_with("tmdb.") && !Name.starts_with("alloc-") &&
          !Name.starts_with("instrument-function-") &&
          !Name.starts_with("dontcall-"))
        Inherited.addAttribute(A);
      continue;
    }
    static constexpr Attribute::AttrKind Kept[] = {
        Attribute::DisableSanitizerInstrumentation,
        Attribute::MinSize,
        Attribute::NoImplicitFloat,
        Attribute::NoInline,
        Attribute::NoProfile,
        Attribute::NoRedZone,
        Attribute::NullPointerIsValid,
        Attribute::OptimizeForDebugging,
        Attribute::OptimizeForSize,
        Attribute::OptimizeNone,
        Attribute::SanitizeAddress,
        Attribute::SanitizeMemory,
        Attribute::SanitizeThread,
        Attribute::StackAlignment,
        Attribute::StackProtect,
        Attribute::StackProtectReq,
        Attribute::StackProtectStrong,
        Attribute::StrictFP,
        Attribute::UWTable};
    if (is_contained(Kept, A.getKindAsEnum()))
      Inherited.addAttribute(A);
  }
  return Inherited;
}

void Outliner::declareBody(unsigned Ordinal) {
  IRBuilder<> B(M.getContext());
  Body =
      Function::Create(FunctionType::get(B.getVoidTy(), {B.getPtrTy()}, false),
                       GlobalValue::InternalLinkage,
                       GlobalValue::dropLLVMManglingEscape(Parent.getName()) +
                           ".block." + Twine(Ordinal));
  M.getFunctionList().insertAfter(Parent.getIterator(), Body);
  Body->getArg(0)->setName("context");
  Body->addFnAttrs(inheritedAttributes(Parent));
  Body->addFnAttr(attr::Body, sourceName(Parent));
  if (Region.UnwindingEnds.empty())
    Body->setDoesNotThrow();
  if (Parent.hasPersonalityFn())
    Body->setPersonalityFn(Parent.getPersonalityFn());
}

void Outliner::fillBody() {
  IRBuilder<> B(BasicBlock::Create(M.getContext(), "entry", Body));
  Context.unpack(B, Map);
  Debug.declareVariables(B, Map);

  SmallVector<BasicBlock *> Copies;
  for (BasicBlock *BB : Region.Blocks) {
    Copies.push_back(CloneBasicBlock(BB, Map, "", Body));
    Map[BB] = Copies.back();
  }
  // Debug records of values that stay in the enclosing function are dropped,
  // since they would refer from one function into another.
  for (BasicBlock *Copy : Copies)
    for (Instruction &I : *Copy)
      for (DbgVariableRecord &Variable :
           make_early_inc_range(filterDbgVars(I.getDbgRecordRange())))
        if (any_of(Variable.location_ops(), [&](Value *V) {
              return V == Region.Guard || (!isa<Constant>(V) && !Map.count(V));
            }))
          Variable.eraseFromParent();
  remapInstructionsInBlocks(Copies, Map);
  B.CreateBr(Copies[0])->setDebugLoc(Region.Begin.getDebugLoc());

  if (Region.NormalEnd)
    replaceEnd(*Region.NormalEnd, [&](IRBuilder<> &B) {
      B.CreateCall(declare(M, Entry::Commit));
      Context.giveResults(B, Map);
      B.CreateRetVoid();
    });
  emitUnwindingEnds();
  Debug.adopt(*Body);
}

void Outliner::replaceEnd(CallInst &End,
                          function_ref<void(IRBuilder<> &)> Emit) {
  auto *Copy = cast<Instruction>(Map[&End]);
  IRBuilder<> B(Copy);
  Emit(B);
  Copy->getNextNode()->eraseFromParent();
  Copy->eraseFromParent();
}

/// Makes the body commit when an exception leaves it. Clang lists in each
/// landing pad all the handlers around it in the function. The body keeps only
/// those inside the block, and lets the exception unwind to the others.
void Outliner::emitUnwindingEnds() {
  if (Region.UnwindingEnds.empty())
    return;
  assert(!Region.LeavingPads.empty() && "an exception leaves by a landing pad");
  Type *PadType = Region.LeavingPads[0].first->getType();
  IRBuilder<> B(&Body->getEntryBlock().front());
  Value *Slot = B.CreateAlloca(PadType, nullptr, "tmdb.exception");

  for (auto &[Original, Caught] : Region.LeavingPads) {
    auto *Copy = cast<LandingPadInst>(Map[Original]);
    B.SetInsertPoint(Copy);
    LandingPadInst *Pad = B.CreateLandingPad(PadType, Caught.size());
    Pad->setCleanup(true);
    for (Value *Clause : Copy->operands())
      if (Caught.contains(Clause))
        Pad->addClause(cast<Constant>(Clause));
    B.CreateStore(Pad, Slot);
    Copy->replaceAllUsesWith(Pad);
    Copy->eraseFromParent();
  }

  for (CallInst *End : Region.UnwindingEnds)
    replaceEnd(*End, [&](IRBuilder<> &B) {
      Value *Exception = B.CreateLoad(PadType, Slot);
      B.CreateCall(declare(M, Entry::CommitUnwinding),
                   {&Record, B.CreateExtractValue(Exception, 0)});
      Context.giveResults(B, Map);
      B.CreateResume(Exception);
    });
}

void Outliner::emitRun(BasicBlock *AfterCancel) {
  CallBase *Begin = &Region.Begin;
  if (auto *Invoke = dyn_cast<InvokeInst>(Begin);
      Invoke && Body->doesNotThrow())
    Begin = changeToCall(Invoke);
  BasicBlock *Head = Begin->getParent();
  auto NewBlock = [&](StringRef Name) {
    return BasicBlock::Create(M.getContext(), Name, &Parent, Region.Blocks[0]);
  };
  BasicBlock *Ran = NewBlock("tmdb.ran");

  // Both bodies are the same for now. Cloning replaces the first with its
  // clone.
  IRBuilder<> B(Begin);
  Value *Arguments[] = {&Record, Context.pack(B), Body, Body};
  CallBase *Run = nullptr;
  auto *Invoke = dyn_cast<InvokeInst>(Begin);
  if (Invoke) {
    Run = B.CreateInvoke(declare(M, Entry::Run), Ran, Invoke->getUnwindDest(),
                         Arguments);
  } else {
    Run = B.CreateCall(declare(M, Entry::Run), Arguments);
    Head->getTerminator()->setSuccessor(0, Ran);
    Head->getTerminator()->setDebugLoc(Run->getDebugLoc());
  }
  if (Body->doesNotThrow())
    Run->setDoesNotThrow();
  Begin->eraseFromParent();

  if (Invoke && Context.hasResults()) {
    BasicBlock *Pad = SplitBlockPredecessors(
        cast<InvokeInst>(Run)->getUnwindDest(), Head, ".tmdb");
    B.SetInsertPoint(Pad->getTerminator());
    Context.takeResults(B);
  }

  // This code has the line of the call, so that no step or breakpoint stops
  // before the variables are up to date.
  B.SetInsertPoint(Ran);
  B.SetCurrentDebugLocation(Run->getDebugLoc());
  if (AfterCancel) {
    BasicBlock *Committed = NewBlock("tmdb.committed");
    B.CreateCondBr(Run, Committed, AfterCancel);
    B.SetInsertPoint(Committed);
  }
  if (!Region.NormalEnd) {
    B.CreateUnreachable();
    return;
  }
  Context.takeResults(B);
  BasicBlock *After = Region.NormalEnd->getParent()->getSingleSuccessor();
  B.CreateBr(After);

  // A debugger that steps through the block stops at its closing brace in the
  // body. Clang gives the jumps after the block that location too, so they get
  // the call's instead, and the debugger does not stop at the brace again.
  const DebugLoc &Brace = Region.NormalEnd->getDebugLoc();
  auto LeaveBrace = [&](BasicBlock *BB) {
    const DebugLoc &Jump = BB->getTerminator()->getDebugLoc();
    if (Brace && Jump && Jump.getLine() == Brace.getLine() &&
        Jump.getCol() == Brace.getCol())
      BB->getTerminator()->setDebugLoc(Run->getDebugLoc());
  };
  LeaveBrace(After);
  for_each(successors(After), LeaveBrace);
}

} // namespace

void tmdb::outlineBlock(BlockRegion &Region, GlobalVariable &Record,
                        unsigned Ordinal, BasicBlock *AfterCancel,
                        const VariableUses &Uses,
                        const DeclarationIndex &Declarations) {
  assert(!Region.Obstacle && "an obstacle is reported, not outlined");
  Outliner(Region, Record, Uses, Declarations).run(Ordinal, AfterCancel);
}
