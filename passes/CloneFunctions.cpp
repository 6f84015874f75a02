// Gives blocks, and all that they call, clones that call only each other.
// Barriers wait until the optimizer has simplified the clones.
#include "passes/Anchors.h"
#include "passes/Annotations.h"
#include "passes/Atomics.h"
#include "passes/CloneNames.h"
#include "passes/Dispatchers.h"
#include "passes/EmbeddedCode.h"
#include "passes/LLVMVersions.h"
#include "passes/LibraryFunctions.h"
#include "passes/Markers.h"
#include "passes/MaskedAccesses.h"
#include "passes/Operation.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"
#include "passes/Records.h"
#include "passes/RuntimeCalls.h"
#include "passes/Synchronization.h"
#include "passes/ThreadLocals.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// A virtual call may reach an annotated function through a thunk, which Clang
/// does not annotate.
bool isThunkToAnnotated(Function &F) {
  StringRef Name = F.getName();
  if (!Name.starts_with("_ZTh") && !Name.starts_with("_ZTv") &&
      !Name.starts_with("_ZTc"))
    return false;
  return any_of(instructions(F), [](Instruction &I) {
    auto *Call = dyn_cast<CallBase>(&I);
    Function *Callee = Call ? directCallee(*Call) : nullptr;
    return Callee &&
           (exportsClone(*Callee) || Callee->hasFnAttribute(marker::Pure));
  });
}

/// If every path to the end of a block has an unsafe operation, before any call
/// that could ask for a retry, returns the first such operation. Otherwise
/// returns null.
Instruction *findUnavoidableUnsafe(Function &Body) {
  SetVector<BasicBlock *> Reached;
  Reached.insert(&Body.getEntryBlock());
  Instruction *First = nullptr;
  for (size_t Next = 0; Next != Reached.size(); ++Next) {
    BasicBlock *BB = Reached[Next];
    auto Decisive = find_if(*BB, [](Instruction &I) {
      Operation::Kind What = classify(I).What;
      return What != Operation::Ordinary && What != Operation::Masked &&
             What != Operation::Library;
    });
    if (Decisive != BB->end()) {
      if (classify(*Decisive).What != Operation::Unsafe)
        return nullptr;
      if (!First)
        First = &*Decisive;
    } else if (isa<ReturnInst>(BB->getTerminator())) {
      return nullptr;
    } else {
      insertAll(Reached, successors(BB));
    }
  }
  return First;
}

/// Whether Body could call a transaction_wrap replacement, of any file.
bool mayReachReplacement(Function &Body) {
  return reaches(Body, [](Operation Each) {
    auto [What, Target] = Each;
    return What == Operation::Replaced || What == Operation::Indirect ||
           (What == Operation::Library && callbackOf(*Target)) ||
           (What == Operation::Cloned &&
            (Target->isDeclaration() || mayBeReplaced(*Target)));
  });
}

/// Moves the commit of an uninstrumented body behind the code that copies its
/// variables back, which is right because that body is never rolled back. The
/// commit is then a tail call, and no register must be saved across it.
void commitLast(Function &Body) {
  for (BasicBlock &BB : Body)
    if (isa<ReturnInst>(BB.getTerminator()))
      if (auto Commit = find_if(
              BB, [](Instruction &I) { return isCallOf(I, Entry::Commit); });
          Commit != BB.end() && applies(Optimization::CommitLast))
        Commit->moveBefore(BB, BB.getTerminator()->getIterator());
}

class Cloner {
public:
  explicit Cloner(Module &M) : M(M), Metadata(M) {}
  bool run();

private:
  Function &cloneOf(Function &F);
  void defineClone(Function &F, Function &Clone);
  void defineAliases();
  void chooseBodies(CallBase &Run);
  void rewrite(Instruction &I);
  void leaveUninstrumented(CallBase &Call);
  SmallVector<Function *> chooseEntries();
  SmallVector<Function *> takeWantedEntries();
  void addToTable(Function &F);
  void addTargetsOfType(FunctionType *Type);
  void addCallbacks(Function &Wrapped, const CallBase *Call);

  Module &M;
  Records Metadata;
  AtomicLowering Atomics;
  MapVector<Function *, Function *> Clones;
  SetVector<Function *> Bodies;
  /// The table of clones: what a transaction calls in place of each address.
  MapVector<Constant *, Constant *> Table;
  /// Unannotated functions that an indirect call of the type could reach.
  DenseMap<FunctionType *, SmallVector<Function *>> Candidates;
  bool UsesThreadSanitizer = false;
  /// Whether the blocks must run their clones even when they run alone.
  bool RequiresClones = false;
};

Function &Cloner::cloneOf(Function &F) {
  Function *&Clone = Clones[&F];
  if (Clone)
    return *Clone;
  // The program may have declared the clone itself.
  std::string Name = cloneName(F);
  Clone = M.getFunction(Name);
  if (!Clone || Clone->getFunctionType() != F.getFunctionType())
    Clone = Function::Create(F.getFunctionType(), GlobalValue::ExternalLinkage,
                             Name, M);
  if (Clone->isDeclaration()) {
    Clone->setAttributes(F.getAttributes());
    Clone->setCallingConv(F.getCallingConv());
    Clone->setVisibility(F.getVisibility());
    if (F.hasExternalWeakLinkage())
      Clone->setLinkage(F.getLinkage());
  }
  Clone->addFnAttr(attr::Clone);
  return *Clone;
}

void Cloner::defineClone(Function &F, Function &Clone) {
  assert(Clone.getFunctionType() == F.getFunctionType() &&
         "a clone is called just as its original is");
  ValueToValueMapTy Map;
  for (auto [From, To] : zip(F.args(), Clone.args())) {
    To.setName(From.getName());
    Map[&From] = &To;
  }
  SmallVector<ReturnInst *> Returns;
  CloneFunctionInto(&Clone, &F, Map, CloneFunctionChangeType::LocalChangesOnly,
                    Returns);

  // The clone of an unannotated function is internal, because its safety was
  // inferred from this file alone. Another file may see fewer of the callees
  // and make a clone that becomes irrevocable, which the linker must not
  // prefer.
  if (exportsClone(F) && !F.hasAvailableExternallyLinkage()) {
    Clone.setLinkage(F.getLinkage());
    if (F.hasComdat())
      Clone.setComdat(M.getOrInsertComdat(Clone.getName()));
  } else {
    Clone.setLinkage(GlobalValue::InternalLinkage);
  }
  Clone.addFnAttr(attr::Clone);
  Clone.addFnAttr(attr::NeedsBarriers);
  Clone.removeFnAttr(attr::Listed);
  Clone.setMetadata(OwnAddress, nullptr);
  Clone.removeFnAttr(Attribute::SanitizeThread);
  if (UsesThreadSanitizer) {
    // The runtime tells TSan of the accesses, and finds their lines by
    // unwinding from the barriers.
    Clone.addFnAttr(Attribute::DisableSanitizerInstrumentation);
    Clone.addFnAttr("disable-tail-calls", "true");
  }

  RequiresClones |= Atomics.lower(Clone);
  SmallVector<Instruction *> Instructions(
      make_pointer_range(instructions(Clone)));
  for (Instruction *I : Instructions)
    rewrite(*I);
  scalarizeMaskedAccesses(Clone);
  // Only code with strict floating-point semantics may test the exception
  // flags, so only there must a rollback restore them.
  const bool IsStrict = Clone.hasFnAttribute(Attribute::StrictFP);
  if (IsStrict || !applies(Optimization::SkipFloatFlags)) {
    IRBuilder<> B(M.getContext());
    B.SetInsertPointPastAllocas(&Clone);
    B.setIsFPConstrained(IsStrict);
    B.CreateCall(declare(M, Entry::SaveFloatingPointFlags));
  }
}

/// Gives each alias of an exported function an alias of its clone. Other files
/// may know a constructor only by the name of its alias.
void Cloner::defineAliases() {
  SmallVector<GlobalAlias *> Aliases(make_pointer_range(M.aliases()));
  for (GlobalAlias *Alias : Aliases) {
    auto *F = dyn_cast_or_null<Function>(Alias->getAliaseeObject());
    if (!F || !exportsClone(*F) || !Clones.contains(F) ||
        Alias->hasLocalLinkage() || Clones[F]->isDeclaration())
      continue;
    GlobalAlias::create(Alias->getLinkage(), cloneName(*Alias), Clones[F])
        ->setVisibility(Alias->getVisibility());
  }
}

/// Sets the two bodies that a call of __tmdb_run passes. A block that may
/// cancel has only a clone. A block that is sure to become irrevocable has only
/// its uninstrumented body, unless it may have to call a replacement.
void Cloner::chooseBodies(CallBase &Run) {
  Function &Body = *classify(Run).Target;
  Bodies.insert(&Body);
  Constant *None = Constant::getNullValue(Body.getType());
  uint32_t Flags = blockFlags(Run);
  Instruction *Unsafe =
      (Flags & abi::BlockRelaxed) && !(Flags & abi::BlockMayCancel)
          ? findUnavoidableUnsafe(Body)
          : nullptr;
  if (Unsafe && !applies(Optimization::StartIrrevocable))
    Unsafe = nullptr;
  if ((Flags & abi::BlockMayCancel) ||
      (!Unsafe && !applies(Optimization::PlainBodies)))
    Run.setArgOperand(RunPlain, None);
  if (Unsafe)
    setFirstUnsafeSite(Run, *Metadata.site(*Unsafe, abi::SiteKind::Call,
                                           describeUnsafe(*Unsafe)));
  Value *Instrumented = None;
  if (!Unsafe)
    Instrumented = &cloneOf(Body);
  else if (mayReachReplacement(Body))
    Instrumented = IRBuilder<>(&Run).CreateCall(
        declare(M, Entry::CloneIfRequired), &cloneOf(Body));
  Run.setArgOperand(RunInstrumented, Instrumented);
}

void markSettled(CallBase &Call) {
  Call.addFnAttr(Attribute::get(Call.getContext(), attr::Settled));
}

/// For a call whose callee runs without barriers. Keeps the optimizer from
/// inlining or expanding it, since its accesses would then get barriers as if
/// they were the clone's own.
void Cloner::leaveUninstrumented(CallBase &Call) {
  markSettled(Call);
  if (Call.isInlineAsm() || Call.getIntrinsicID())
    return;
  Call.removeFnAttr(Attribute::AlwaysInline);
  Call.addFnAttr(Attribute::NoInline);
  if (Call.doesNotAccessMemory())
    return;
  Call.removeFnAttr(Attribute::Builtin);
  Call.addFnAttr(Attribute::NoBuiltin);

  // Pointer arguments are hidden. If one points to a temporary, the optimizer
  // might otherwise pass the shared memory that the temporary is copied from or
  // to, and so remove the copy that would have had barriers.
  IRBuilder<> B(&Call);
  for (Use &Argument : Call.args()) {
    if (Argument->getType() != B.getPtrTy() || isa<Constant>(Argument))
      continue;
    Argument.set(callByName(B, OpaquePointer, B.getPtrTy(), Argument.get()));
  }
}

void Cloner::rewrite(Instruction &I) {
  auto [What, Target] = classify(I);
  auto *Call = dyn_cast<CallBase>(&I);
  IRBuilder<> B(&I);
  switch (What) {
  case Operation::Ordinary:
  case Operation::Masked:
  case Operation::Block:
    return;
  case Operation::Initialization:
    return cast<StoreInst>(I).setVolatile(false);
  case Operation::Cloned:
    return Call->setCalledOperand(&cloneOf(*Target));
  case Operation::Library:
    addCallbacks(*Target, Call);
    RequiresClones |= mayFindBusy(*Target);
    [[fallthrough]];
  case Operation::Pure:
    if (Target && initializesThreadLocals(*Target)) {
      redirectInitialization(*Call);
      return markSettled(*Call);
    }
    // The optimizer may simplify a call of a library function that it cannot
    // inline; barrier insertion then deals with what is left.
    if (Target && Target->isDeclaration())
      return;
    if (What == Operation::Library)
      return Call->setCalledOperand(&declareStandIn(*Target));
    return leaveUninstrumented(*Call);
  case Operation::Replaced:
    RequiresClones = true;
    Call->setCalledOperand(Target);
    Call->removeFnAttr(Attribute::Memory);
    return leaveUninstrumented(*Call);
  case Operation::Indirect:
    if (!Target)
      addTargetsOfType(Call->getFunctionType());
    // The table of clones has the function's real address. A program that is
    // not position-independent would otherwise look up that of a PLT stub.
    else if (Target->isDeclaration() && Target->hasDefaultVisibility())
      Target->setDSOLocal(false);
    if (Function *StandIn = declareLibraryVirtualsStandIn(M))
      Table[StandIn] = StandIn;
    Call->setCalledOperand(B.CreateCall(
        declare(M, Entry::FindClone),
        {B.CreatePtrToInt(Call->getCalledOperand(), B.getInt64Ty()),
         B.getInt1(Call->hasFnAttr(marker::Safe)),
         Metadata.site(I, abi::SiteKind::Call,
                       Target ? describeUnsafe(I) + ", which has no clone"
                              : "indirect call to a function with no clone")}));
    return markSettled(*Call);
  case Operation::Unsafe:
    B.CreateCall(declare(M, Entry::BecomeIrrevocable),
                 Metadata.site(I, abi::SiteKind::Call, describeUnsafe(I)));
    if (Call)
      leaveUninstrumented(*Call);
    return;
  }
}

void Cloner::addToTable(Function &F) {
  // Only the file that defines a thread-local initializer knows whether it has
  // a clone. If this file listed it as pure, it would run speculatively and
  // never be undone.
  if (initializesThreadLocals(F))
    return;
  // Only the link knows that a weak body is the one that will run.
  auto [What, Target] =
      hasNote(M, note::Wanted) ? classifyBody(F) : classifyCallee(F);
  Constant *Pointer = &programAddressOf(F);
  if (const MDNode *Own = F.getMetadata(OwnAddress))
    Pointer = mdconst::extract<Constant>(Own->getOperand(0));
  if (What == Operation::Pure)
    Table[Pointer] = &F;
  else if (What == Operation::Replaced)
    Table[Pointer] = Target;
  else if (What == Operation::Library)
    Table[Pointer] = &declareStandIn(F);
  else if (What == Operation::Cloned && canClone(F))
    Table[Pointer] = &cloneOf(F);
  if (Table.contains(Pointer))
    F.addFnAttr(attr::Listed);
  RequiresClones |= What == Operation::Replaced || mayFindBusy(F);
  if (What == Operation::Library)
    addCallbacks(F, nullptr);
}

void Cloner::addTargetsOfType(FunctionType *Type) {
  for (Function *F : std::exchange(Candidates[Type], {}))
    addToTable(*F);
}

void Cloner::addCallbacks(Function &Wrapped, const CallBase *Call) {
  const CallbackTargets Targets = callbackTargets(Wrapped, Call);
  if (Targets.Named)
    addToTable(*Targets.Named);
  if (Targets.AnyOfType)
    addTargetsOfType(Targets.AnyOfType);
}

/// Returns the functions that must be in the table of clones. Those that belong
/// there only if a clone makes an indirect call of their type go into
/// Candidates.
SmallVector<Function *> Cloner::chooseEntries() {
  SmallVector<Function *> Listed;
  for (Function &F : M) {
    if (F.isIntrinsic() || F.hasFnAttribute(attr::Body))
      continue;
    // Another file may take the address of any function that this file must
    // emit.
    const bool HasPointers = isAddressTaken(programAddressOf(F));
    bool Reachable =
        HasPointers || (!F.isDeclaration() && !F.isDiscardableIfUnused());
    if ((Reachable && (isAnnotated(F) || isThunkToAnnotated(F))) ||
        (HasPointers && !isEnabled(Optimization::SkipUncalled)))
      Listed.push_back(&F);
    else if (HasPointers)
      Candidates[F.getFunctionType()].push_back(&F);
  }
  return Listed;
}

/// Returns the functions that the linker's wrapper wants in the table. Also
/// drops lists such as llvm.used and llvm.global_ctors, since the object from
/// the first compilation has those already.
SmallVector<Function *> Cloner::takeWantedEntries() {
  for (GlobalVariable &List : make_early_inc_range(M.globals()))
    if (List.hasAppendingLinkage())
      List.eraseFromParent();
  return map_to_vector(readNote(M, note::Wanted),
                       [&](StringRef Name) { return M.getFunction(Name); });
}

bool Cloner::run() {
  const bool IsForLink = hasNote(M, note::Wanted);
  SmallVector<CallBase *> Runs = callsOf(M, Entry::Run);
  Function *Initializer = IsForLink ? nullptr : undoableInitializer(M);
  if (!IsForLink && Runs.empty() && !Initializer && none_of(M, isAnnotated))
    return false;

  defineOnceProxy(M);
  SmallVector<Function *> Originals(make_pointer_range(M));
  UsesThreadSanitizer = any_of(M, [](const Function &F) {
    return F.hasFnAttribute(Attribute::SanitizeThread);
  });
  SmallVector<Function *> Listed =
      IsForLink ? takeWantedEntries() : chooseEntries();
  if (Initializer)
    Listed.push_back(Initializer);
  for (Function *F : Listed)
    addToTable(*F);
  for (CallBase *Run : Runs)
    chooseBodies(*Run);

  // Defining a clone adds its callees to Clones, so the list grows meanwhile.
  for (size_t Next = 0; Next != Clones.size(); ++Next) {
    auto [F, Clone] = *(Clones.begin() + Next);
    if (canClone(*F) && Clone->isDeclaration())
      defineClone(*F, *Clone);
  }
  for (const auto &[Type, Uncalled] : Candidates)
    tally(Optimization::SkipUncalled, Uncalled.size());
  defineAliases();
  anchorSharedAccesses(M);
  // A block's uninstrumented body would call the original of a function that
  // transaction_wrap replaces, and could not roll back when it finds a lock
  // busy. So the runtime is told to run clones always.
  if (RequiresClones)
    appendToGlobalCtors(
        M, defineCallOf(M, Entry::RequireClones, "tmdb.require_clones", {}),
        RegistrationPriority);
  Metadata.cloneTable(ArrayRef(Table.begin(), Table.end()));
  Metadata.retain();

  for (Function *F : Originals)
    if (replacementOf(*F))
      F->setMetadata(marker::WrappedBy, nullptr);
  for (Function *Body : Bodies)
    if (Body->use_empty())
      Body->eraseFromParent();
    else if (!Body->hasOptNone())
      commitLast(*Body);
  eraseDispatchers(M);
  return true;
}

} // namespace

PreservedAnalyses CloneFunctionsPass::run(Module &M, ModuleAnalysisManager &) {
  return Cloner(M).run() ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
