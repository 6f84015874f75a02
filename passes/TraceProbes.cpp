// TraceProbesPass, which inserts the trace probes of abi/TraceProbes.h.
// Collector first finds all the places that need probes, and Rewriter then
// changes each. A probe runs only while a tool has set the flag
// `__tmdb_tracing`. So an access becomes a test of that flag, and then either
// the plain access or a copy of it between two probes.
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/Records.h"
#include "passes/RuntimeCalls.h"
#include "passes/SharedAccesses.h"
#include "passes/TraceProbeCallees.h"
#include "passes/UserCode.h"

#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/IR/MDBuilder.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

#define TMDB_NEEDS_IR
#include "passes/LLVMVersions.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// The line to which an instruction is attributed.
struct Origin {
  /// Null for the function's own line.
  const DILocation *Location = nullptr;
  bool IsUsers = false;
};

/// An instruction that needs probes, and which ones.
struct Probe {
  Instruction *At;
  Origin From = {};
  MemoryRanges Accessed = {};
  MemoryRanges Arguments = {};
  /// Whether it gets __tmdb_trace_call.
  bool IsCall = false;
  /// Whether its callee comes from __tmdb_trace_target.
  bool IsHooked = false;
  std::optional<LeaveProbe> Leave = {};
};

class Collector {
public:
  explicit Collector(UserCode &Code) : Code(Code) {}

  void collect(BasicBlock &BB, SmallVectorImpl<Probe> &Probes);

private:
  Probe describe(Instruction &I);
  Origin ownOrigin(const Instruction &I);
  Origin originOfUser(const Instruction &I);
  Origin firstOrigin(const BasicBlock &BB);

  UserCode &Code;
  SharedAccesses Shared;
};

Origin Collector::ownOrigin(const Instruction &I) {
  const DILocation *Frame =
      Code.innermostFrame(*I.getFunction(), I.getDebugLoc());
  const DILocation *Location = Frame ? Frame : I.getDebugLoc().get();
  if (!Location || !Location->getLine())
    return {};
  return {Location, Frame != nullptr};
}

/// A load that was hoisted has lost its line, and is attributed to that of an
/// instruction which uses its value.
Origin Collector::originOfUser(const Instruction &I) {
  for (const User *By : I.users())
    if (Origin Found = ownOrigin(*cast<Instruction>(By)); Found.Location)
      return Found;
  return {};
}

Origin Collector::firstOrigin(const BasicBlock &BB) {
  for (const Instruction &I : BB)
    if (Origin Found = ownOrigin(I); Found.Location)
      return Found;
  const Function &F = *BB.getParent();
  return {nullptr, Code.contains(F) && F.getSubprogram()->getLine() != 0};
}

Probe Collector::describe(Instruction &I) {
  Probe Result{&I};
  if (I.hasMetadata(LLVMContext::MD_nosanitize))
    return Result;
  // A clone's accesses need no probes, since the runtime sees its barriers. Its
  // calls of code without barriers do.
  bool InClone = I.getFunction()->hasFnAttribute(attr::Clone);
  if (!InClone) {
    Result.Accessed = Shared.of(I);
    Result.Arguments = Shared.ofArguments(I);
  }
  auto *Call = dyn_cast<CallBase>(&I);
  if (Call && usesAtomicInBlock(*Call))
    Result.Leave = leaveProbeFor(*Call);
  if (!Call || !Result.Accessed.empty() || Call->isInlineAsm() ||
      Call->getIntrinsicID() || callsTool(*Call))
    return Result;
  Result.IsHooked = callsHooked(*Call);
  Result.IsCall = !InClone || Result.IsHooked || Call->hasFnAttr(attr::Settled);
  if (Result.IsCall)
    Result.Leave = leaveProbeFor(*Call);
  return Result;
}

void Collector::collect(BasicBlock &BB, SmallVectorImpl<Probe> &Probes) {
  Origin Neighbour = firstOrigin(BB);
  for (Instruction &I : BB) {
    Origin From = ownOrigin(I);
    if (From.Location)
      Neighbour = From;
    else if (isa<LoadInst>(I))
      From = originOfUser(I);
    Probe Found = describe(I);
    Found.From = From.Location ? From : Neighbour;
    Found.IsCall &= Found.From.IsUsers;
    if (Found.IsCall || Found.IsHooked || Found.Leave ||
        !Found.Accessed.empty() || !Found.Arguments.empty())
      Probes.push_back(std::move(Found));
  }
}

/// Adds the unlikely path that runs while the probes are on. For an access,
/// that path has a copy of the instruction between probes. For a call, it has
/// probes that come before the call.
class Rewriter {
public:
  Rewriter(const Probe &P, Value *Flag, Records &Metadata)
      : P(P), I(*P.At), M(*I.getModule()), Flag(Flag), Metadata(Metadata),
        B(&I) {}

  void run();

private:
  Value *areProbesOn();
  void keepJoined(BasicBlock &Rest);
  Value *site(StringRef Detail = "");
  void emitAccessProbe(const MemoryRange &Range);
  Value *repeatWhole();
  Value *repeatWeakExchange();
  Value *repeatByLane();
  void emitLeaveProbe();
  void probeAccess();
  void probeCall();

  const Probe &P;
  Instruction &I;
  Module &M;
  Value *Flag;
  Records &Metadata;
  IRBuilder<> B;
};

/// Keeps the code generator from copying what follows a probe into both paths,
/// since gdb sets a breakpoint in only one copy of a line. Code that has a
/// convergent call is never copied, so this adds an empty one.
void Rewriter::keepJoined(BasicBlock &Rest) {
  if (Rest.getParent()->hasOptNone())
    return;
  IRBuilder<> Top(&Rest, Rest.getFirstInsertionPt());
  Top.SetCurrentDebugLocation(asNonStatement(I.getDebugLoc()));
  CallInst *Nothing = Top.CreateCall(
      InlineAsm::get(FunctionType::get(Top.getVoidTy(), /*isVarArg=*/false), "",
                     "", /*hasSideEffects=*/true));
  Nothing->setConvergent();
  Nothing->setDoesNotThrow();
}

/// Emits the test of the flag. The load is volatile, so that a running loop
/// notices when a tool turns the probes on.
Value *Rewriter::areProbesOn() {
  LoadInst *State = B.CreateLoad(B.getInt8Ty(), Flag, /*isVolatile=*/true);
  State->setNoSanitizeMetadata();
  auto *AreOn = cast<Instruction>(B.CreateIsNotNull(State));
  // A breakpoint belongs here, where both paths pass, and not on either.
  if (const DebugLoc Own = I.getDebugLoc(); Own && Own.getLine()) {
    State->setDebugLoc(asStatement(Own));
    AreOn->setDebugLoc(State->getDebugLoc());
    if (!P.Accessed.empty())
      I.setDebugLoc(asNonStatement(Own));
  }
  return AreOn;
}

Value *Rewriter::site(StringRef Detail) {
  return Metadata.site(*I.getFunction(), P.From.Location,
                       P.From.IsUsers ? abi::SiteKind::Traced
                                      : abi::SiteKind::LibraryTraced,
                       Detail);
}

void Rewriter::emitAccessProbe(const MemoryRange &Range) {
  B.CreateCall(declare(M, Entry::TraceProbeAccess),
               {Range.Pointer, B.CreateZExtOrTrunc(Range.Size, B.getInt64Ty()),
                B.getInt32(Range.Flags), site()});
}

/// The runtime may want a weak compare-and-exchange to fail. The copy then
/// stores the value that it expects, which changes nothing, and reports
/// failure.
Value *Rewriter::repeatWeakExchange() {
  const MemoryRange &Range = P.Accessed.front();
  Value *Fails = B.CreateCall(declare(M, Entry::TraceProbeWeakExchange),
                              {Range.Pointer, Range.Size, site()});
  auto *Twin = cast<AtomicCmpXchgInst>(I.clone());
  Value *Stored = Twin->getNewValOperand();
  Twin->setOperand(2, B.CreateSelect(Fails, Twin->getCompareOperand(), Stored));
  B.Insert(Twin);
  B.CreateCall(declare(M, Entry::TraceProbeDone));
  Value *Succeeded =
      B.CreateSelect(Fails, B.getFalse(), B.CreateExtractValue(Twin, 1));
  return B.CreateInsertValue(Twin, Succeeded, 1);
}

Value *Rewriter::repeatWhole() {
  if (auto *Exchange = dyn_cast<AtomicCmpXchgInst>(&I);
      Exchange && Exchange->isWeak())
    return repeatWeakExchange();
  for (const MemoryRange &Range : P.Accessed)
    emitAccessProbe(Range);
  Instruction *Twin = B.Insert(I.clone());
  B.CreateCall(declare(M, Entry::TraceProbeDone));
  return Twin;
}

/// Repeats a gather or a scatter one lane at a time, each with its own probes.
/// A lane that is masked off is reported as an access of no bytes.
Value *Rewriter::repeatByLane() {
  const MemoryRange &Lanes = P.Accessed.front();
  bool IsGather = !I.getType()->isVoidTy();
  // The operands are counted from the end, since LLVM 19 has an alignment
  // before the mask.
  unsigned Last = cast<CallBase>(I).arg_size() - 1;
  unsigned MaskIndex = IsGather ? Last - 1 : Last;
  Value *Mask = I.getOperand(MaskIndex);
  auto *MaskType = cast<FixedVectorType>(Mask->getType());
  Instruction *Previous = nullptr;
  for (uint64_t Lane = 0; Lane != MaskType->getNumElements(); ++Lane) {
    Value *IsOn = B.CreateExtractElement(Mask, Lane);
    Value *Pointer = B.CreateExtractElement(Lanes.Pointer, Lane);
    emitAccessProbe({B.CreateFreeze(Pointer),
                     B.CreateSelect(IsOn, Lanes.Size, B.getInt64(0)),
                     Lanes.Flags});
    Instruction *Twin = I.clone();
    Twin->setOperand(
        MaskIndex,
        B.CreateInsertElement(Constant::getNullValue(MaskType), IsOn, Lane));
    if (IsGather && Previous)
      Twin->setOperand(Last, Previous); // What masked lanes pass through.
    Previous = B.Insert(Twin);
    B.CreateCall(declare(M, Entry::TraceProbeDone));
  }
  return Previous;
}

void Rewriter::probeAccess() {
  Instruction *Probed = nullptr, *Plain = nullptr;
  SplitBlockAndInsertIfThenElse(
      areProbesOn(), I.getIterator(), &Probed, &Plain,
      MDBuilder(M.getContext()).createUnlikelyBranchWeights());
  BasicBlock *Rest = I.getParent();
  I.moveBefore(*Plain->getParent(), Plain->getIterator());
  keepJoined(*Rest);
  B.SetInsertPoint(Probed->getParent(), Probed->getIterator());
  Value *Twin = P.Accessed.front().Pointer->getType()->isVectorTy()
                    ? repeatByLane()
                    : repeatWhole();
  if (I.getType()->isVoidTy())
    return;
  B.SetInsertPoint(Rest, Rest->begin());
  PHINode *Result = B.CreatePHI(I.getType(), 2);
  I.replaceAllUsesWith(Result);
  Result->addIncoming(Twin, Probed->getParent());
  Result->addIncoming(&I, Plain->getParent());
}

void Rewriter::emitLeaveProbe() {
  const Function *Callee = directCallee(cast<CallBase>(I));
  Value *Argument = P.Leave->Argument;
  B.CreateCall(declare(M, Entry::TraceProbeLeave),
               {Argument ? Argument : ConstantPointerNull::get(B.getPtrTy()),
                B.getInt32(static_cast<uint32_t>(P.Leave->Reaches)),
                site(Callee ? Callee->getName() : "")});
}

void Rewriter::probeCall() {
  auto &Call = cast<CallBase>(I);
  BasicBlock *Plain = Call.getParent();
  Instruction *Probed = SplitBlockAndInsertIfThen(
      areProbesOn(), Call.getIterator(), /*Unreachable=*/false,
      MDBuilder(M.getContext()).createUnlikelyBranchWeights());
  keepJoined(*Call.getParent());
  B.SetInsertPoint(Probed->getParent(), Probed->getIterator());
  // The call itself copies these arguments, so no probe can follow that access.
  // Both probes come first, and no other access lies between them and the copy.
  for (const MemoryRange &Range : P.Arguments) {
    emitAccessProbe(Range);
    B.CreateCall(declare(M, Entry::TraceProbeDone));
  }
  if (P.IsCall)
    B.CreateCall(declare(M, Entry::TraceProbeCall), site());
  Value *Callee = Call.getCalledOperand();
  Value *Hook = P.IsHooked
                    ? B.CreateCall(declare(M, Entry::TraceProbeTarget), Callee)
                    : nullptr;
  // This probe comes last, because the runtime tells from the next probe that
  // it sees whether the callee has any.
  if (P.Leave)
    emitLeaveProbe();
  if (!Hook)
    return;
  B.SetInsertPoint(Call.getParent(), Call.getParent()->begin());
  PHINode *Target = B.CreatePHI(Callee->getType(), 2);
  Target->addIncoming(Hook, Probed->getParent());
  Target->addIncoming(Callee, Plain);
  Call.setCalledOperand(Target);
}

void Rewriter::run() {
  // A debugger that stops in a probe should show its caller at the site.
  const DILocation *Own = I.getDebugLoc();
  if (P.From.Location && (!Own || !Own->getLine()))
    B.SetCurrentDebugLocation(P.From.Location);
  if (P.Accessed.empty())
    probeCall();
  else
    probeAccess();
}

/// Moves the static allocas to the top of the entry block. If splitting that
/// block for a probe moved one out of it, the alloca would become dynamic.
void gatherAllocas(Function &F) {
  BasicBlock &Entry = F.getEntryBlock();
  auto Top = Entry.getFirstNonPHIOrDbgOrAlloca();
  for (Instruction &I : make_early_inc_range(make_range(Top, Entry.end())))
    if (auto *Variable = dyn_cast<AllocaInst>(&I);
        Variable && Variable->isStaticAlloca())
      Variable->moveBefore(Entry, Top);
}

/// Computes the flag's address once for the function. As a plain constant, it
/// would be loaded from the GOT in each basic block, and merging those loads
/// takes the code generator quadratic time.
Value *addressOfFlag(Function &F) {
  Module &M = *F.getParent();
  Constant *Flag =
      M.getOrInsertGlobal("__tmdb_tracing", Type::getInt8Ty(M.getContext()));
  if (F.hasOptNone())
    return Flag;
  return new FreezeInst(Flag, "",
                        F.getEntryBlock().getFirstNonPHIOrDbgOrAlloca());
}

bool mayHaveProbes(const Function &F) {
  // An ifunc's resolver gets none, since it runs while the loader is still
  // relocating.
  return !F.hasFnAttribute(Attribute::Naked) &&
         !F.hasFnAttribute(Attribute::DisableSanitizerInstrumentation) &&
         !F.getName().starts_with("__llvm_") &&
         none_of(F.users(), IsaPred<GlobalIFunc>);
}

} // namespace

PreservedAnalyses TraceProbesPass::run(Module &M, ModuleAnalysisManager &) {
  // The probes are there already if this bitcode is being compiled a second
  // time.
  if (findDeclaration(M, Entry::TraceProbeRegister))
    return PreservedAnalyses::all();

  UserCode Code(IsSystemHeader);
  Collector Finder(Code);
  SmallVector<Probe, 0> Probes;
  DenseMap<const Function *, Value *> Flags;
  for (Function &F : M) {
    if (F.isDeclaration() || !mayHaveProbes(F))
      continue;
    size_t Before = Probes.size();
    for (BasicBlock &BB : F)
      Finder.collect(BB, Probes);
    if (Probes.size() == Before)
      continue;
    gatherAllocas(F);
    Flags[&F] = addressOfFlag(F);
    F.removeFnAttr(Attribute::Memory);
    F.removeFnAttr(Attribute::NoSync);
  }
  if (Probes.empty())
    return PreservedAnalyses::all();

  // Backwards, so that each split moves few instructions.
  Records Metadata(M);
  for (const Probe &P : reverse(Probes))
    Rewriter(P, Flags[P.At->getFunction()], Metadata).run();
  appendToGlobalCtors(
      M,
      defineCallOf(
          M, Entry::TraceProbeRegister, "tmdb.trace_register",
          ConstantInt::get(Type::getInt32Ty(M.getContext()), abi::Version)),
      RegistrationPriority);
  return PreservedAnalyses::none();
}
