// Places the anchors, and performs the optimizations that they would prevent.
#include "passes/Anchors.h"

#include "passes/LibraryFunctions.h"
#include "passes/Operation.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"
#include "passes/PrivateMemory.h"
#include "passes/StripMining.h"

#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/Scalar/DCE.h"
#include "llvm/Transforms/Scalar/DeadStoreElimination.h"
#include "llvm/Transforms/Scalar/GVN.h"
#include "llvm/Transforms/Scalar/LICM.h"
#include "llvm/Transforms/Scalar/LoopIdiomRecognize.h"
#include "llvm/Transforms/Scalar/LoopPassManager.h"
#include "llvm/Transforms/Scalar/SROA.h"

using namespace llvm;
using namespace tmdb;

static bool mayHaveAnchors(const Function &F) {
  return F.hasFnAttribute(attr::NeedsBarriers);
}

Value *tmdb::anchoredBy(const Value &V) {
  const auto *Call = dyn_cast<CallInst>(&V);
  return Call && Call->getCalledOperand()->getName() == AnchorFunction
             ? Call->getArgOperand(0)
             : nullptr;
}

FunctionCallee tmdb::declareIdentity(Module &M, StringRef Name) {
  AttrBuilder Traits(M.getContext());
  Traits.addMemoryAttr(MemoryEffects::none());
  for (Attribute::AttrKind Kind : {Attribute::NoUnwind, Attribute::WillReturn,
                                   Attribute::NoSync, Attribute::NoCallback})
    Traits.addAttribute(Kind);
  Traits.addAttribute("call-inline-cost", "0");
  Type *Pointer = PointerType::getUnqual(M.getContext());
  return M.getOrInsertFunction(
      Name,
      AttributeList::get(M.getContext(), AttributeList::FunctionIndex, Traits),
      Pointer, Pointer);
}

bool tmdb::revealPointers(Module &M, StringRef HiddenBy) {
  Function *Hide = M.getFunction(HiddenBy);
  if (!Hide)
    return false;
  for (User *U : make_early_inc_range(Hide->users())) {
    auto *Call = cast<CallInst>(U);
    Call->replaceAllUsesWith(Call->getArgOperand(0));
    Call->eraseFromParent();
  }
  Hide->eraseFromParent();
  return true;
}

/// The operands through which I reaches memory, now or once the optimizer has
/// expanded it.
static SmallVector<Use *, 2> addressesOf(Instruction &I) {
  if (I.isVolatile() || I.isAtomic())
    return {};
  if (auto *Load = dyn_cast<LoadInst>(&I); Load && !readsVirtualTable(*Load))
    return {&I.getOperandUse(LoadInst::getPointerOperandIndex())};
  if (isa<StoreInst>(I))
    return {&I.getOperandUse(StoreInst::getPointerOperandIndex())};

  SmallVector<Use *, 2> Addresses;
  if (auto *Call = dyn_cast<CallBase>(&I)) {
    const Function *Callee = directCallee(*Call);
    const bool MayExpand =
        isa<MemIntrinsic>(I) ||
        (Callee && libraryKind(*Callee) == LibraryKind::Wrapped);
    for (Use &Argument : Call->args())
      if (MayExpand || Call->isByValArgument(Argument.getOperandNo()))
        Addresses.push_back(&Argument);
  }
  return Addresses;
}

void tmdb::anchorSharedAccesses(Module &M) {
  SmallPtrSet<const Value *, 16> Examined;
  // Even a function that is not optimized may be inlined into one that is.
  for (Function &F : make_filter_range(M, mayHaveAnchors))
    for (Instruction &I : instructions(F))
      for (Use *Address : addressesOf(I)) {
        if (Address->get()->getType() != PointerType::getUnqual(M.getContext()))
          continue;
        // The optimizer would find such a constant too, but cannot once its
        // address has been passed to an anchor.
        if (auto *Global =
                dyn_cast<GlobalVariable>(getUnderlyingObject(Address->get()));
            Global && !F.hasOptNone() && Examined.insert(Global).second)
          markConstantIfNeverWritten(*Global);
        if (!isPrivate(*Address->get()))
          Address->set(IRBuilder<>(&I).CreateCall(
              declareIdentity(M, AnchorFunction), Address->get()));
      }
}

static bool liftAnchors(Function &F,
                        function_ref<bool(const Value &)> Chooses) {
  bool Lifted = false;
  for (Instruction &I : make_early_inc_range(instructions(F)))
    if (Value *Address = anchoredBy(I); Address && Chooses(*Address)) {
      I.replaceAllUsesWith(Address);
      I.eraseFromParent();
      Lifted = true;
    }
  return Lifted;
}

PreservedAnalyses LiftAnchorsPass::run(Function &F,
                                       FunctionAnalysisManager &Analyses) {
  PreservedAnalyses Preserved = PreservedAnalyses::all();
  const auto IsNeedless = [](const Value &Address) {
    return isPrivate(Address) && applies(Optimization::LiftAnchors);
  };
  // Once SROA has moved a variable into registers, a pointer that it held may
  // turn out to lead to another local variable, as those in a lambda's closure
  // do. More anchors can then be removed.
  while (mayHaveAnchors(F) && liftAnchors(F, IsNeedless)) {
    Preserved = PreservedAnalyses::allInSet<CFGAnalyses>();
    SROAPass(SROAOptions::PreserveCFG).run(F, Analyses);
    Analyses.invalidate(F, Preserved);
  }
  return Preserved;
}

namespace {

/// An alias analysis that answers for anchors what LLVM can answer for the
/// addresses that they hide. That tells the optimizer nothing about which
/// addresses are valid, so it still cannot invent an access.
struct AnchorAliases : AAResultBase {
  static AliasResult alias(MemoryLocation One, MemoryLocation Other,
                           AAQueryInfo &Query, const Instruction *At) {
    bool IsAnchored = false;
    for (MemoryLocation *Each : {&One, &Other})
      if (const Value *Address = anchoredBy(*Each->Ptr)) {
        Each->Ptr = Address;
        IsAnchored = true;
      }
    return IsAnchored ? Query.AAR.alias(One, Other, Query, At)
                      : AliasResult(AliasResult::MayAlias);
  }
};

} // namespace

/// Runs one of LLVM's passes with AnchorAliases. A plugin cannot add to the
/// pipeline's alias analysis permanently, and any pass may discard what was
/// added, so it is added again for each pass.
template <typename Pass>
static void runSeeingThroughAnchors(Pass Simplify, Function &F,
                                    FunctionAnalysisManager &Analyses) {
  static AnchorAliases Aliases;
  Analyses.getResult<AAManager>(F).addAAResult(Aliases);
  PreservedAnalyses Preserved = Simplify.run(F, Analyses);
  Preserved.abandon<AAManager>();
  Analyses.invalidate(F, Preserved);
}

static size_t countAccesses(Function &F, bool OnlyInLoops) {
  const LoopInfo Loops{DominatorTree(F)};
  return count_if(instructions(F), [&](const Instruction &I) {
    return isa<LoadInst, StoreInst>(I) &&
           (!OnlyInLoops || Loops.getLoopFor(I.getParent()));
  });
}

/// Calls Run if the optimization is enabled. LLVM's passes do not report what
/// they did, so the statistic counts the accesses that have disappeared.
static void optimize(Optimization Which, Function &F,
                     function_ref<void()> Run) {
  if (!isEnabled(Which))
    return;
  if (!wantsStatistics())
    return Run();
  const bool OnlyInLoops = Which != Optimization::MergeAccesses;
  const size_t Before = countAccesses(F, OnlyInLoops);
  Run();
  tally(Which, Before - std::min(Before, countAccesses(F, OnlyInLoops)));
}

PreservedAnalyses SimplifyAnchoredPass::run(Function &F,
                                            FunctionAnalysisManager &Analyses) {
  if (!mayHaveAnchors(F) || F.hasOptNone())
    return PreservedAnalyses::all();
  Analyses.invalidate(F, PreservedAnalyses::none());
  optimize(Optimization::MergeAccesses, F,
           [&] { runSeeingThroughAnchors(GVNPass(), F, Analyses); });
  optimize(Optimization::HoistAccesses, F, [&] {
    runSeeingThroughAnchors(
        createFunctionToLoopPassAdaptor(LICMPass(LICMOptions()),
                                        /*UseMemorySSA=*/true),
        F, Analyses);
  });
  optimize(Optimization::MergeAccesses, F,
           [&] { runSeeingThroughAnchors(DSEPass(), F, Analyses); });

  // A loop that fills or copies becomes one range barrier, for exactly the
  // bytes that the loop would have accessed. Loop-idiom recognition and strip
  // mining must see how addresses advance, so all anchors are removed now.
  liftAnchors(F, [](const Value &) { return true; });
  Analyses.invalidate(F, PreservedAnalyses::none());
  optimize(Optimization::LoopsToRanges, F, [&] {
    createFunctionToLoopPassAdaptor(LoopIdiomRecognizePass()).run(F, Analyses);
    DCEPass().run(F, Analyses);
  });
  Analyses.invalidate(F, PreservedAnalyses::none());
  stripMineLoops(F, Analyses);
  return PreservedAnalyses::none();
}
