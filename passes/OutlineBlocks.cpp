// OutlineBlocksPass, which finds the front end's markers in each function and
// replaces them. For each block, BlockRegion.h finds the code, and Outliner.h
// moves it into a body.
#include "passes/Annotations.h"
#include "passes/BlockDebugInfo.h"
#include "passes/Dispatchers.h"
#include "passes/Markers.h"
#include "passes/Outliner.h"
#include "passes/Passes.h"
#include "passes/Processors.h"
#include "passes/Records.h"
#include "passes/Reporting.h"
#include "passes/RuntimeCalls.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/EscapeEnumerator.h"
#include "llvm/Transforms/Utils/Local.h"

using namespace llvm;
using namespace tmdb;

namespace {

enum BeginArgument { BeginGuard, BeginFlags, BeginName };

SmallVector<CallBase *> markersIn(Function &F, StringRef Name) {
  SmallVector<CallBase *> Calls;
  for (Instruction &I : instructions(F))
    if (isCallTo(I, Name))
      Calls.push_back(cast<CallBase>(&I));
  return Calls;
}

void eraseCall(CallBase *Call) {
  if (auto *Invoke = dyn_cast<InvokeInst>(Call))
    Call = changeToCall(Invoke);
  if (!Call->use_empty())
    Call->replaceAllUsesWith(Constant::getNullValue(Call->getType()));
  Call->eraseFromParent();
}

class FunctionOutliner {
public:
  FunctionOutliner(Function &F, Records &Metadata,
                   DeclarationIndex &Declarations, const DiagnosticSink &Sink)
      : F(F), M(*F.getParent()), Metadata(Metadata), Declarations(Declarations),
        Sink(Sink) {}

  void run();

private:
  void lowerCancels();
  void hoistVaStarts();
  void markWholeFunction(CallBase &Marker);
  BasicBlock *takeCancelPath(CallBase &Begin);
  bool outline(CallBase &Begin, unsigned Ordinal, const VariableUses &Uses);
  void fail(const Instruction &At, StringRef Text) {
    report(F.getContext(), Sink,
           {Diagnostic::Error, {positionOf(At), Text.str()}, {}});
  }

  Function &F;
  Module &M;
  Records &Metadata;
  DeclarationIndex &Declarations;
  const DiagnosticSink &Sink;
  CallBase *WholeFunctionBegin = nullptr;
};

void FunctionOutliner::run() {
  EliminateUnreachableBlocks(F);
  stopTrackingAssignments(F);
  lowerCancels();
  for (CallBase *Marker : markersIn(F, marker::WholeFunction)) {
    if (!WholeFunctionBegin)
      markWholeFunction(*Marker);
    eraseCall(Marker);
  }
  hoistVaStarts();
  // Even a block that only reads writes to the runtime's memory.
  F.removeFnAttr(Attribute::Memory);

  SmallVector<CallBase *> Markers = markersIn(F, marker::Begin);
  Declarations.enter(F, Markers);
  VariableUses Uses(F);
  // An inner block must be outlined before the one around it. It begins later
  // in the text, so this goes backwards.
  auto Begins = to_vector_of<WeakVH>(Markers);
  bool Succeeded = true;
  for (size_t Ordinal = Begins.size(); Ordinal-- && Succeeded;)
    if (Begins[Ordinal])
      Succeeded = outline(*cast<CallBase>(Begins[Ordinal]), Ordinal, Uses);

  EliminateUnreachableBlocks(F);
  for (StringRef Name : {marker::Begin, marker::End, marker::Completes})
    for (CallBase *Left : markersIn(F, Name)) {
      if (std::exchange(Succeeded, false))
        fail(*Left, "control can enter this transaction without beginning it");
      eraseCall(Left);
    }
}

void FunctionOutliner::lowerCancels() {
  for (CallBase *Cancel : markersIn(F, marker::Cancel)) {
    IRBuilder<> B(Cancel);
    B.CreateCall(declare(M, Entry::Cancel),
                 {B.CreateIsNotNull(Cancel->getArgOperand(0)),
                  Metadata.site(*Cancel, abi::SiteKind::Call)});
    eraseCall(Cancel);
  }
}

/// A block's body is not variadic, so it cannot run va_start. The function
/// therefore starts one list on entry, and each va_start becomes a va_copy of
/// it.
void FunctionOutliner::hoistVaStarts() {
  SmallVector<VAStartInst *> Starts;
  for (Instruction &I : instructions(F))
    if (auto *Start = dyn_cast<VAStartInst>(&I))
      Starts.push_back(Start);
  if (Starts.empty())
    return;
  IRBuilder<> B(&F.getEntryBlock().front());
  AllocaInst *List =
      B.CreateAlloca(ArrayType::get(B.getInt8Ty(), vaListSize(M)));
  List->setAlignment(VaListAlignment);
  B.CreateIntrinsic(Intrinsic::vastart, {List->getType()}, {List});
  for (VAStartInst *Start : Starts) {
    B.SetInsertPoint(Start);
    B.CreateIntrinsic(Intrinsic::vacopy, {List->getType()},
                      {Start->getArgList(), List});
    Start->eraseFromParent();
  }
}

/// Puts the markers of an ordinary block around the whole function.
void FunctionOutliner::markWholeFunction(CallBase &Marker) {
  IRBuilder<> B(&F.getEntryBlock().front());
  Value *Guard = B.CreateAlloca(B.getInt8Ty());
  FunctionCallee End =
      M.getOrInsertFunction(marker::End, B.getVoidTy(), B.getPtrTy());

  // An exception that no handler catches must still pass an end marker.
  for (BasicBlock &BB : F)
    if (BB.isLandingPad())
      BB.getLandingPadInst()->setCleanup(true);
  Marker.setDoesNotThrow();
  EscapeEnumerator Exits(F);
  while (IRBuilder<> *Exit = Exits.Next()) {
    if (!Exit->getCurrentDebugLocation())
      Exit->SetCurrentDebugLocation(Marker.getDebugLoc());
    Exit->CreateCall(End, Guard)->setDoesNotThrow();
  }

  B.SetInsertPointPastAllocas(&F);
  B.SetCurrentDebugLocation(Marker.getDebugLoc());
  Value *Flags = Marker.getArgOperand(0);
  FunctionCallee Begin =
      M.getOrInsertFunction(marker::Begin, B.getInt8Ty(), B.getPtrTy(),
                            Flags->getType(), B.getPtrTy());
  WholeFunctionBegin =
      B.CreateCall(Begin, {Guard, Flags, Marker.getArgOperand(1)});
}

/// Removes the `if (Completes())` around a block, and returns its other branch.
BasicBlock *FunctionOutliner::takeCancelPath(CallBase &Begin) {
  BasicBlock *Test = Begin.getParent()->getSinglePredecessor();
  auto *Branch = Test ? dyn_cast<BranchInst>(Test->getTerminator()) : nullptr;
  // The other branch of an earlier block's test can lead straight here.
  if (!Branch || !Branch->isConditional() ||
      Branch->getSuccessor(0) != Begin.getParent())
    return nullptr;
  Value *Condition = Branch->getCondition();
  Value *Completes = Condition;
  if (isa<ICmpInst>(Completes))
    Completes = cast<ICmpInst>(Completes)->getOperand(0);
  // An inner block can be the first statement of a cancellable one.
  if (!isCallTo(*Completes, marker::Completes) ||
      any_of(make_range(Begin.getParent()->begin(), Begin.getIterator()),
             [](Instruction &I) { return isCallTo(I, marker::Begin); }))
    return nullptr;

  BasicBlock *Otherwise = Branch->getSuccessor(1);
  IRBuilder<>(Branch).CreateBr(Begin.getParent());
  Branch->eraseFromParent();
  if (Condition != Completes)
    cast<Instruction>(Condition)->eraseFromParent();
  eraseCall(cast<CallBase>(Completes));
  return Otherwise;
}

bool FunctionOutliner::outline(CallBase &Begin, unsigned Ordinal,
                               const VariableUses &Uses) {
  auto *Flags = Begin.arg_size() > BeginName
                    ? dyn_cast<ConstantInt>(Begin.getArgOperand(BeginFlags))
                    : nullptr;
  if (!Flags || !isa<AllocaInst>(Begin.getArgOperand(BeginGuard))) {
    fail(Begin, "malformed start of a transaction");
    return false;
  }
  StringRef Name;
  getConstantStringInfo(Begin.getArgOperand(BeginName), Name);

  BlockRegion Region(Begin);
  if (Region.Obstacle) {
    fail(*Region.Obstacle, Region.ObstacleText);
    return false;
  }

  BasicBlock *AfterCancel = takeCancelPath(Begin);
  if (&Begin == WholeFunctionBegin &&
      (Flags->getZExtValue() & abi::BlockMayCancel)) {
    AfterCancel = BasicBlock::Create(F.getContext(), "tmdb.cancelled", &F);
    Type *Result = F.getReturnType();
    ReturnInst::Create(F.getContext(),
                       Result->isVoidTy() ? nullptr
                                          : Constant::getNullValue(Result),
                       AfterCancel);
  }
  outlineBlock(Region,
               *Metadata.block(Begin, Ordinal, Flags->getZExtValue(), Name),
               Ordinal, AfterCancel, Uses, Declarations);
  return true;
}

/// Rejects the calls of __tmdb_run that the program makes itself. The later
/// passes could find neither the record nor the bodies of such a call.
bool rejectHandwrittenRuns(Module &M, const DiagnosticSink &Sink) {
  SmallVector<CallBase *> Runs = callsOf(M, Entry::Run);
  erase_if(Runs, [](CallBase *Run) { return runsOutlinedBlock(*Run); });
  for (CallBase *Run : Runs) {
    report(M.getContext(), Sink,
           {Diagnostic::Error,
            {positionOf(*Run), "'" + sourceName(*Run->getFunction()) +
                                   "' calls '__tmdb_run', which only a file "
                                   "compiled without the plugin may do"},
            {}});
    eraseCall(Run);
  }
  return !Runs.empty();
}

} // namespace

PreservedAnalyses OutlineBlocksPass::run(Module &M, ModuleAnalysisManager &) {
  bool Changed = importAnnotations(M);
  Changed |= rejectHandwrittenRuns(M, Sink);
  if (M.getFunction(marker::Begin) || M.getFunction(marker::WholeFunction) ||
      any_of(M, isAnnotated))
    Changed |= addDispatchers(M);
  static constexpr StringLiteral Markers[] = {marker::Begin, marker::End,
                                              marker::Completes, marker::Cancel,
                                              marker::WholeFunction};
  SmallPtrSet<Function *, 16> Marked;
  for (StringRef Name : Markers)
    if (Function *Marker = M.getFunction(Name))
      for (User *U : Marker->users())
        if (auto *Call = dyn_cast<CallBase>(U))
          Marked.insert(Call->getFunction());
  if (Marked.empty())
    return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();

  Records Metadata(M);
  DeclarationIndex Declarations(M);
  for (Function &F : M)
    if (Marked.contains(&F))
      FunctionOutliner(F, Metadata, Declarations, Sink).run();
  Metadata.retain();
  for (StringRef Name : Markers)
    if (Function *Marker = M.getFunction(Name); Marker && Marker->use_empty())
      Marker->eraseFromParent();
  return PreservedAnalyses::none();
}
