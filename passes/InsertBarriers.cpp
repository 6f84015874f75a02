// Turns the clones' accesses to shared memory into calls of the runtime.
#include "passes/Anchors.h"
#include "passes/BarrierEmitter.h"
#include "passes/DeferredOutput.h"
#include "passes/LibraryFunctions.h"
#include "passes/Operation.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"
#include "passes/PrivateMemory.h"
#include "passes/Processors.h"
#include "passes/Remarks.h"
#include "passes/RuntimeCalls.h"
#include "passes/UserCode.h"

#include "llvm/ADT/DepthFirstIterator.h"
#include "llvm/IR/AttributeMask.h"
#include "llvm/IR/CFG.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"

#define TMDB_NEEDS_IR
#include "passes/LLVMVersions.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// Removes the attributes that limit what a function or a call may do. They
/// were declared or inferred for code without barriers. A barrier writes the
/// logs, keeps the address, waits for other threads and may not return.
template <typename FunctionOrCall> void forgetEffects(FunctionOrCall &Code) {
  AttributeMask OfFunction, OfParameter;
  for (Attribute::AttrKind Kind :
       {Attribute::Memory, Attribute::WillReturn, Attribute::NoSync,
        Attribute::NoFree, Attribute::NoCallback, Attribute::Speculatable,
        Attribute::AllocKind, Attribute::Builtin})
    OfFunction.addAttribute(Kind);
  for (Attribute::AttrKind Kind :
       {CapturesAttribute, Attribute::NoAlias, Attribute::ReadNone,
        Attribute::ReadOnly, Attribute::WriteOnly, Attribute::Initializes,
        Attribute::NoFree})
    OfParameter.addAttribute(Kind);
  Code.removeFnAttrs(OfFunction);
  for (unsigned Index = 0; Index != Code.arg_size(); ++Index)
    Code.removeParamAttrs(Index, OfParameter);
}

class FunctionInstrumenter {
public:
  FunctionInstrumenter(Function &F, Records &Metadata)
      : F(F), Metadata(Metadata) {}

  ElisionCounts run();

private:
  using Place = BarrierEmitter::Place;

  SmallVector<Instruction *> collect();
  void instrument(Instruction &I);
  void instrumentMemory(MemIntrinsic &Call);
  void instrumentVaList(IntrinsicInst &Call);
  void instrumentCall(CallBase &Call);
  void copyByValArguments(CallBase &Call);
  void becomeIrrevocable(Instruction &I);
  void announceException(LandingPadInst &Pad);
  bool canElide(Privacy Why);
  Place place(Value *Pointer, MaybeAlign Alignment);

  Function &F;
  Records &Metadata;
  ElisionCounts Elided = {};
};

/// The instructions that may need a barrier. Those after a body's commit need
/// none, since they only copy variables back to the context.
SmallVector<Instruction *> FunctionInstrumenter::collect() {
  df_iterator_default_set<BasicBlock *> Committed;
  if (F.hasFnAttribute(attr::Body))
    for (BasicBlock &BB : F)
      if (any_of(BB, endsBlock))
        for (BasicBlock *Next : successors(&BB))
          for_each(depth_first_ext(Next, Committed), [](BasicBlock *) {});

  SmallVector<Instruction *> Found;
  for (BasicBlock &BB : F)
    for (Instruction &I : BB) {
      if (endsBlock(I) || Committed.contains(&BB))
        break;
      // Loads are judged now, since a barrier hides where a pointer came from.
      if (auto *Load = dyn_cast<LoadInst>(&I);
          Load && canElide(privacyOf(*Load)))
        continue;
      if (isa<LoadInst, StoreInst, CallBase, LandingPadInst>(I))
        Found.push_back(&I);
    }
  return Found;
}

ElisionCounts FunctionInstrumenter::run() {
  for (Instruction *I : collect())
    instrument(*I);
  F.removeFnAttr(attr::NeedsBarriers);
  return Elided;
}

bool FunctionInstrumenter::canElide(Privacy Why) {
  if (Why == Privacy::Shared ||
      !applies(Why == Privacy::Stack       ? Optimization::SkipStack
               : Why == Privacy::NewMemory ? Optimization::SkipNewMemory
                                           : Optimization::SkipConstants))
    return false;
  ++Elided[static_cast<size_t>(Why)];
  return true;
}

FunctionInstrumenter::Place FunctionInstrumenter::place(Value *Pointer,
                                                        MaybeAlign Alignment) {
  return {Pointer, Alignment.valueOrOne(), !canElide(privacyOf(*Pointer))};
}

/// Tells the runtime of the exception at a landing pad, whatever code threw it.
/// The next barrier may abort, and the rollback must then discard the
/// exception.
void FunctionInstrumenter::announceException(LandingPadInst &Pad) {
  IRBuilder<> B(Pad.getNextNode());
  B.CreateCall(declare(*F.getParent(), Entry::ExceptionInFlight),
               B.CreateExtractValue(&Pad, 0));
}

void FunctionInstrumenter::instrument(Instruction &I) {
  if (auto *Call = dyn_cast<CallBase>(&I))
    return instrumentCall(*Call);
  if (auto *Pad = dyn_cast<LandingPadInst>(&I))
    return announceException(*Pad);
  // A barrier cannot replace these. Where one is unsafe, cloning has made the
  // transaction irrevocable before it.
  if (I.isVolatile() || I.isAtomic() || getLoadStoreAddressSpace(&I) != 0)
    return;

  if (auto *Load = dyn_cast<LoadInst>(&I)) {
    Value *Result = BarrierEmitter(I, Metadata)
                        .load(I.getType(), {Load->getPointerOperand(),
                                            Load->getAlign(), true});
    Result->takeName(Load);
    Load->replaceAllUsesWith(Result);
  } else {
    auto &Store = cast<StoreInst>(I);
    Place To = place(Store.getPointerOperand(), Store.getAlign());
    if (!To.IsShared)
      return;
    BarrierEmitter(I, Metadata).store(Store.getValueOperand(), To);
  }
  I.eraseFromParent();
}

void FunctionInstrumenter::instrumentMemory(MemIntrinsic &Call) {
  Place To = place(Call.getRawDest(), Call.getDestAlign());
  if (auto *Copy = dyn_cast<MemTransferInst>(&Call)) {
    Place From = place(Copy->getRawSource(), Copy->getSourceAlign());
    if (!To.IsShared && !From.IsShared)
      return;
    BarrierEmitter(Call, Metadata).copy(To, From, Call.getLength());
  } else if (!To.IsShared) {
    return;
  } else if (auto *Set = dyn_cast<MemSetInst>(&Call)) {
    BarrierEmitter(Call, Metadata).fill(To, Set->getValue(), Call.getLength());
  } else {
    return becomeIrrevocable(Call);
  }
  Call.eraseFromParent();
}

/// A va_list is plain data, which va_start and va_copy write.
void FunctionInstrumenter::instrumentVaList(IntrinsicInst &Call) {
  constexpr Align Alignment = VaListAlignment;
  const uint64_t Bytes = vaListSize(*F.getParent());
  Value *Size = ConstantInt::get(Type::getInt64Ty(F.getContext()), Bytes);
  Place To = place(Call.getArgOperand(0), Alignment);
  if (isa<VACopyInst>(Call)) {
    BarrierEmitter(Call, Metadata)
        .copy(To, place(Call.getArgOperand(1), Alignment), Size);
    Call.eraseFromParent();
  } else if (To.IsShared) {
    BarrierEmitter After(*Call.getNextNode(), Metadata);
    Place Started = After.temporary(
        ArrayType::get(Type::getInt8Ty(F.getContext()), Bytes), Alignment);
    Call.setArgOperand(0, Started.Pointer);
    After.copy(To, Started, Size);
  }
}

/// A call copies its `byval` arguments itself, with no load that could become a
/// barrier. So a shared one is first copied to a temporary.
void FunctionInstrumenter::copyByValArguments(CallBase &Call) {
  for (unsigned Index = 0; Index != Call.arg_size(); ++Index) {
    if (!Call.isByValArgument(Index))
      continue;
    Place From = place(Call.getArgOperand(Index), Call.getParamAlign(Index));
    if (!From.IsShared)
      continue;
    Type *Passed = Call.getParamByValType(Index);
    BarrierEmitter Emitter(Call, Metadata);
    Place Copy = Emitter.temporary(Passed, From.Alignment);
    Emitter.copy(Copy, From,
                 ConstantInt::get(Type::getInt64Ty(F.getContext()),
                                  F.getDataLayout().getTypeAllocSize(Passed)));
    Call.setArgOperand(Index, Copy.Pointer);
  }
}

void FunctionInstrumenter::becomeIrrevocable(Instruction &I) {
  if (wantsRemarks(F.getContext()))
    remark(I, "Irrevocable",
           describeUnsafe(I) +
               ", which the optimizer introduced, makes the block irrevocable");
  IRBuilder<>(&I).CreateCall(
      declare(*F.getParent(), Entry::BecomeIrrevocable),
      Metadata.site(I, abi::SiteKind::Call, describeUnsafe(I)));
}

void FunctionInstrumenter::instrumentCall(CallBase &Call) {
  copyByValArguments(Call);
  Function *Callee = directCallee(Call);
  if (Call.hasFnAttr(attr::Settled)) {
    if (!Callee)
      forgetEffects(Call);
    return;
  }
  if (auto *Memory = dyn_cast<MemIntrinsic>(&Call))
    return instrumentMemory(*Memory);
  if (isa<VAStartInst, VACopyInst>(Call))
    return instrumentVaList(cast<IntrinsicInst>(Call));
  if (Callee && Callee->isIntrinsic()) {
    if (classify(Call).What != Operation::Ordinary)
      becomeIrrevocable(Call);
    return;
  }
  if (Callee &&
      (Callee->hasFnAttribute(attr::Clone) || isRuntimeFunction(*Callee)))
    return forgetEffects(Call);

  // What is left is a call of a library function, which the optimizer may have
  // invented. So only the function's name counts here, and neither the user's
  // annotations nor a body in this file.
  LibraryKind Kind = Callee ? libraryKind(*Callee) : LibraryKind::None;
  if (Kind == LibraryKind::Pure)
    return writeOutputIfFatal(Call);
  if (Call.doesNotAccessMemory())
    return;
  if (Kind == LibraryKind::None)
    return becomeIrrevocable(Call);
  Call.setCalledOperand(&declareStandIn(*Callee));
  forgetEffects(Call);
}

} // namespace

PreservedAnalyses InsertBarriersPass::run(Module &M, ModuleAnalysisManager &) {
  SmallVector<Function *> Pending;
  for (Function &F : M)
    if (F.hasFnAttribute(attr::NeedsBarriers))
      Pending.push_back(&F);
  if (Pending.empty())
    return PreservedAnalyses::all();

  revealPointers(M, OpaquePointer);
  revealPointers(M, AnchorFunction);
  UserCode Code(IsSystemHeader);
  Records Metadata(M, &Code);
  DenseMap<const Function *, ElisionCounts> Elided;
  for (Function *F : Pending)
    Elided[F] = FunctionInstrumenter(*F, Metadata).run();

  if (wantsRemarks(M.getContext()))
    remarkOnBarriers(M, Elided);
  for (Function &F : M)
    if (F.hasFnAttribute(attr::Clone))
      forgetEffects(F);
  return PreservedAnalyses::none();
}
