// The passes that insert the lock-order checker's probes.
#include "passes/Annotations.h"
#include "passes/LockInitializers.h"
#include "passes/LockLifetimes.h"
#include "passes/LockPrimitives.h"
#include "passes/Markers.h"
#include "passes/Passes.h"
#include "passes/Records.h"
#include "passes/RuntimeCalls.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InstIterator.h"

#include <bit>

using namespace llvm;
using namespace tmdb;

namespace {

bool isLocalLocksMarker(const CallInst &Call) {
  StringRef Text;
  return Call.getIntrinsicID() == Intrinsic::var_annotation &&
         getConstantStringInfo(Call.getArgOperand(1), Text) &&
         Text == marker::LocalLocks;
}

bool isValueMarker(const Function &F) {
  return is_contained(
      {marker::LockMention, marker::LockIndex, marker::LockEnding},
      F.getName());
}

class MarkerLowering {
public:
  MarkerLowering(Function &F, Records &Metadata, bool Probes)
      : F(F), Metadata(Metadata), Probes(Probes), Dominators(F) {}

  void run();

private:
  void lower(CallInst &Marker);
  void mention(CallInst &Marker);

  Function &F;
  Records &Metadata;
  bool Probes;
  DominatorTree Dominators;
  /// The index markers that no mention has used yet. Expressions nest, so this
  /// is a stack.
  SmallVector<CallInst *> Indexes;
};

void MarkerLowering::mention(CallInst &Marker) {
  IRBuilder<> B(&Marker);
  StringRef Spelling;
  getConstantStringInfo(Marker.getArgOperand(1), Spelling);
  Value *Index = B.getInt64(0);
  if (Spelling.contains(abi::IndexPlaceholder)) {
    if (Indexes.empty() || !Dominators.dominates(Indexes.back(), &Marker))
      return;
    Index = Indexes.pop_back_val();
  }
  B.CreateCall(declare(*F.getParent(), Entry::LockMention),
               {Marker.getArgOperand(0),
                Metadata.site(Marker, abi::SiteKind::Lock, Spelling), Index});
}

void MarkerLowering::lower(CallInst &Marker) {
  StringRef Name = Marker.getCalledFunction()->getName();
  if (Name == marker::LockIndex)
    Indexes.push_back(&Marker);
  else if (Name == marker::LockMention)
    mention(Marker);
  else if (Name == marker::LockEnding)
    IRBuilder<>(&Marker).CreateCall(
        declare(*F.getParent(), Entry::LockForget),
        {Marker.getArgOperand(0), Marker.getArgOperand(1)});
  else if (auto *Variable = dyn_cast<AllocaInst>(Marker.getArgOperand(0)))
    Variable->setMetadata(marker::LocalLocks, MDNode::get(F.getContext(), {}));
}

void MarkerLowering::run() {
  SmallVector<CallInst *> Markers;
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallInst>(&I))
      if (Function *Callee = Call->getCalledFunction();
          Callee && (isValueMarker(*Callee) || isLocalLocksMarker(*Call)))
        Markers.push_back(Call);
  if (Probes)
    for (CallInst *Marker : Markers)
      lower(*Marker);
  for (CallInst *Marker : Markers) {
    if (!Marker->use_empty())
      Marker->replaceAllUsesWith(Marker->getArgOperand(0));
    auto *Text = dyn_cast<GlobalVariable>(Marker->arg_end()[-1]);
    Marker->eraseFromParent();
    if (Text && Text->hasPrivateLinkage() && Text->use_empty())
      Text->eraseFromParent();
  }
}

bool lowerMarkers(Module &M, bool Probes) {
  SmallPtrSet<Function *, 16> Marked;
  for (Function &F : M)
    if (isValueMarker(F) || F.getIntrinsicID() == Intrinsic::var_annotation)
      for (User *U : F.users())
        if (auto *Call = dyn_cast<CallInst>(U))
          Marked.insert(Call->getFunction());
  Records Metadata(M);
  for (Function &F : M)
    if (Marked.contains(&F))
      MarkerLowering(F, Metadata, Probes).run();
  for (Function &F : make_early_inc_range(M))
    if (isValueMarker(F) && F.use_empty())
      F.eraseFromParent();
  return !Marked.empty();
}

void probe(const LockCall &Found, Records &Metadata) {
  CallBase &Call = *Found.Call;
  Module &M = *Call.getModule();
  IRBuilder<> B(&Call);
  auto [Object, Second] = Found.operands(B);
  SmallVector<Value *, 5> Arguments = {
      B.getInt32(std::bit_cast<uint32_t>(Found.Primitive->Operation)), Object,
      Second, Metadata.site(Call, Found.Kind)};
  B.CreateCall(declare(M, Entry::LockBefore), Arguments);
  insertAfter(B, Call);
  Arguments.push_back(Found.success(B));
  B.CreateCall(declare(M, Entry::LockAfter), Arguments);
}

void announceCaller(CallBase &Call, Records &Metadata) {
  FunctionCallee SetCaller = declare(*Call.getModule(), Entry::LockSetCaller);
  IRBuilder<> B(&Call);
  Value *Outer =
      B.CreateCall(SetCaller, Metadata.site(Call, abi::SiteKind::Lock));
  insertAfter(B, Call);
  B.CreateCall(SetCaller, Outer);
}

} // namespace

PreservedAnalyses LockMarkersPass::run(Module &M, ModuleAnalysisManager &) {
  return lowerMarkers(M, Probes) ? PreservedAnalyses::none()
                                 : PreservedAnalyses::all();
}

PreservedAnalyses LockOrderPass::run(Module &M, ModuleAnalysisManager &) {
  // The probes are there already if this bitcode is being compiled a second
  // time.
  if (M.getNamedGlobal(LockModuleName))
    return PreservedAnalyses::all();
  importAnnotations(M);
  lowerMarkers(M, /*Probes=*/true);

  Records Metadata(M);
  LockCalls Calls = findLockCalls(M);
  for (const LockCall &Found : Calls.Primitives)
    probe(Found, Metadata);
  // A `musttail` call must stay a tail call here, so it gets no probes. Unlike
  // a primitive, library code may call the program back, and such recursion
  // would otherwise overflow the stack.
  for (CallBase *Call : Calls.IntoLibrary)
    if (!Call->isMustTailCall())
      announceCaller(*Call, Metadata);

  for (Function &F : M)
    if (!F.isDeclaration() && !F.hasFnAttribute(Attribute::Naked)) {
      probeInitializers(F, Metadata);
      forgetDeadLocks(F);
      F.addFnAttr("frame-pointer", "all");
    }
  emitLockModule(M);
  return PreservedAnalyses::none();
}
