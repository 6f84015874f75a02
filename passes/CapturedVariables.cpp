// Removes the barriers on variables that a block reaches through a closure.
//
// A block that calls a lambda reaches its function's variables through a chain
// of pointers: from its context to the closure, and from there to each
// variable. Outlining has to take those for shared memory. Once the lambda is
// inlined, this pass can often prove that their addresses go nowhere else. The
// block then reads them without barriers, and writes to a copy, as
// BlockContext.h describes.
#include "passes/Anchors.h"
#include "passes/BlockContext.h"
#include "passes/Optimizations.h"
#include "passes/Passes.h"
#include "passes/PrivateMemory.h"
#include "passes/RuntimeCalls.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/Analysis/StackLifetime.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"

#include <map>

using namespace llvm;
using namespace tmdb;

namespace {

/// How to get from a pointer to a variable: for each offset, add it and load
/// the next pointer from there. Each pointer that is loaded is a *link*. If the
/// route is empty, the pointer leads straight into the variable.
using Route = SmallVector<int64_t, 4>;

/// How one call of __tmdb_run lets a clone reach a variable.
struct Capture {
  CallBase *Run = nullptr;
  /// The route from the block's context to the variable.
  Route Offsets;
  /// The stores that put the pointers of that route in place.
  SmallVector<StoreInst *, 4> Links;
  /// The clone's loads of the variable's address.
  SmallVector<LoadInst *, 2> Addresses = {};
  bool IsWritten = false;
};

Function *cloneRunBy(const CallBase &Run) {
  auto *Clone = dyn_cast<Function>(Run.getArgOperand(RunInstrumented));
  return Clone && Clone->hasFnAttribute(attr::NeedsBarriers) ? Clone : nullptr;
}

/// Follows a variable's address through its function and into the clones of
/// blocks. A block's uninstrumented body need not be followed: it has the same
/// source as the clone, so it lets the address escape in no other way.
class AddressTracker {
public:
  explicit AddressTracker(AllocaInst &Variable)
      : Layout(Variable.getDataLayout()) {
    if (!follow(Variable, {}))
      Captures.clear();
  }

  /// Empty if the address may go anywhere else.
  SmallVector<Capture, 1> Captures;

private:
  bool follow(Value &Pointer, const Route &Offsets) {
    return all_of(Pointer.uses(),
                  [&](Use &U) { return followUse(U, Offsets); });
  }
  bool followUse(Use &U, Route Offsets);
  bool followLink(StoreInst &Store, Route Offsets);
  bool followRun(CallBase &Run, const Route &Offsets);

  const DataLayout &Layout;
  SmallVector<StoreInst *, 4> Links;
  bool IsInClone = false;
};

/// Whether an access of that size may touch the next pointer of the route.
bool touchesLink(const Route &Offsets, std::optional<uint64_t> Size) {
  return !Offsets.empty() && Offsets[0] > -int64_t{sizeof(void *)} &&
         (!Size || Offsets[0] < 0 || uint64_t(Offsets[0]) < *Size);
}

bool AddressTracker::followUse(Use &U, Route Offsets) {
  auto &I = *cast<Instruction>(U.getUser());
  if (I.isVolatile() || I.isAtomic())
    return false;
  const auto Writes = [&] {
    if (IsInClone && Offsets.empty())
      Captures.back().IsWritten = true;
  };

  if (auto *Step = dyn_cast<GetElementPtrInst>(&I)) {
    if (!Offsets.empty()) {
      APInt Offset(64, 0);
      if (!Step->accumulateConstantOffset(Layout, Offset))
        return false;
      Offsets[0] -= Offset.getSExtValue();
    }
    return follow(I, Offsets);
  }
  if (anchoredBy(I))
    return follow(I, Offsets);
  if (auto *Load = dyn_cast<LoadInst>(&I)) {
    if (!touchesLink(Offsets, Layout.getTypeStoreSize(I.getType())))
      return true;
    if (Offsets[0] || !I.getType()->isPointerTy())
      return false;
    Offsets.erase(Offsets.begin());
    if (IsInClone && Offsets.empty())
      Captures.back().Addresses.push_back(Load);
    return follow(I, Offsets);
  }
  if (auto *Store = dyn_cast<StoreInst>(&I)) {
    if (U.getOperandNo() != StoreInst::getPointerOperandIndex())
      return followLink(*Store, Offsets);
    Writes();
    return is_contained(Links, Store) ||
           !touchesLink(Offsets,
                        Layout.getTypeStoreSize(getLoadStoreType(Store)));
  }
  if (auto *Memory = dyn_cast<MemIntrinsic>(&I)) {
    if (&U == &Memory->getRawDestUse())
      Writes();
    auto *Size = dyn_cast<ConstantInt>(Memory->getLength());
    return !touchesLink(Offsets, Size ? std::optional(Size->getZExtValue())
                                      : std::nullopt);
  }
  if (isCallOf(I, Entry::Run))
    return isa<AllocaInst>(U) && followRun(cast<CallBase>(I), Offsets);
  return I.isLifetimeStartOrEnd();
}

bool AddressTracker::followLink(StoreInst &Store, Route Offsets) {
  constexpr size_t LongestRoute = 4;
  APInt Offset(64, 0);
  auto *Holder = dyn_cast<AllocaInst>(
      Store.getPointerOperand()->stripAndAccumulateConstantOffsets(
          Layout, Offset, /*AllowNonInbounds=*/true));
  if (IsInClone || !Holder || !isa<AllocaInst>(Store.getValueOperand()) ||
      Links.size() == LongestRoute)
    return false;
  Offsets.insert(Offsets.begin(), Offset.getSExtValue());
  Links.push_back(&Store);
  const bool IsConfined = follow(*Holder, Offsets);
  Links.pop_back();
  return IsConfined;
}

bool AddressTracker::followRun(CallBase &Run, const Route &Offsets) {
  Function *Clone = cloneRunBy(Run);
  if (IsInClone || !Clone || Offsets.empty())
    return false;
  Captures.push_back({.Run = &Run, .Offsets = Offsets, .Links = Links});
  IsInClone = true;
  const bool IsConfined = follow(*Clone->getArg(0), Offsets);
  IsInClone = false;
  return IsConfined;
}

/// A route that several calls of __tmdb_run for one clone have in common. The
/// clone may be changed only if that includes all of its calls.
struct CommonCapture {
  Capture First;
  uint64_t Size = 0;
  Align Alignment;
  /// The calls in which the route leads to a variable of this size and
  /// alignment.
  size_t Runs = 0;
};
using CommonCaptures = MapVector<Function *, std::map<Route, CommonCapture>>;

void noteCaptures(Function &F, CommonCaptures &Found) {
  SmallVector<const AllocaInst *> Variables;
  SmallVector<std::pair<AllocaInst *, SmallVector<Capture, 1>>> Confined;
  for (Instruction &I : instructions(F))
    if (auto *Variable = dyn_cast<AllocaInst>(&I)) {
      Variables.push_back(Variable);
      if (Variable->isStaticAlloca() &&
          !Variable->getAllocatedType()->isScalableTy())
        if (AddressTracker Tracker(*Variable); !Tracker.Captures.empty())
          Confined.emplace_back(Variable, std::move(Tracker.Captures));
    }
  if (Confined.empty())
    return;

  const DominatorTree Dominators(F);
  StackLifetime Lives(F, Variables, StackLifetime::LivenessType::Must);
  Lives.run();
  for (auto &[Variable, Captures] : Confined) {
    const uint64_t Size = *Variable->getAllocationSize(F.getDataLayout());
    // If a block has two routes to a variable that it writes, it cannot work on
    // a copy, which would miss the accesses by the other route.
    DenseMap<CallBase *, std::pair<unsigned, bool>> RoutesAndWrites;
    for (const Capture &Each : Captures) {
      ++RoutesAndWrites[Each.Run].first;
      RoutesAndWrites[Each.Run].second |= Each.IsWritten;
    }
    for (const Capture &Each : Captures) {
      const auto IsInPlace = [&](StoreInst *Link) {
        return Dominators.dominates(Link, Each.Run) &&
               Lives.isAliveAfter(cast<AllocaInst>(Link->getValueOperand()),
                                  Each.Run);
      };
      const auto [Routes, IsWritten] = RoutesAndWrites[Each.Run];
      if (!Lives.isReachable(Each.Run) || !all_of(Each.Links, IsInPlace) ||
          (IsWritten && (Routes > 1 || Size > BlockContext::LargestCopy)))
        continue;
      CommonCapture &All =
          Found[cloneRunBy(*Each.Run)]
              .try_emplace(Each.Offsets,
                           CommonCapture{Each, Size, Variable->getAlign()})
              .first->second;
      All.Runs += All.Size == Size && All.Alignment == Variable->getAlign();
    }
  }
}

CallInst *asPrivate(IRBuilder<> &B, Value *Address) {
  return B.CreateCall(
      declareIdentity(*B.GetInsertBlock()->getModule(), CapturedPointer),
      Address);
}

void readInPlace(LoadInst &Address) {
  IRBuilder<> B(Address.getNextNode());
  CallInst *Private = asPrivate(B, &Address);
  Address.replaceUsesWithIf(Private,
                            [&](Use &U) { return U.getUser() != Private; });
}

/// Estimates how many changed variables the clone already copies back, by
/// counting the writes that follow its commit.
size_t countCopiedBack(Function &Clone) {
  size_t Most = 0;
  for (BasicBlock &BB : Clone)
    Most = std::max<size_t>(Most, std::count_if(find_if(BB, endsBlock),
                                                BB.end(), [](Instruction &I) {
                                                  return I.mayWriteToMemory() &&
                                                         !endsBlock(I);
                                                }));
  return Most;
}

void workOnCopy(Function &Clone, const CommonCapture &Variable) {
  IRBuilder<> B(&Clone.getEntryBlock().front());
  AllocaInst *Copy =
      B.CreateAlloca(ArrayType::get(B.getInt8Ty(), Variable.Size));
  Copy->setAlignment(Variable.Alignment);
  B.SetInsertPointPastAllocas(&Clone);
  Value *Original = Clone.getArg(0);
  for (int64_t Offset : Variable.First.Offsets)
    Original = asPrivate(
        B, B.CreateAlignedLoad(B.getPtrTy(),
                               B.CreatePtrAdd(Original, B.getInt64(Offset)),
                               Align(1)));
  const auto Transfer = [&](Value *To, Value *From) {
    B.CreateMemCpy(To, Variable.Alignment, From, Variable.Alignment,
                   Variable.Size);
  };
  Transfer(Copy, Original);
  for (LoadInst *Address : Variable.First.Addresses)
    Address->replaceAllUsesWith(Copy);
  for (Instruction &I : instructions(Clone))
    if (endsBlock(I)) {
      B.SetInsertPoint(I.getNextNode());
      Transfer(Original, Copy);
    }
}

} // namespace

PreservedAnalyses CapturedVariablesPass::run(Module &M,
                                             ModuleAnalysisManager &Analyses) {
  SetVector<Function *> Callers;
  for (CallBase *Run : callsOf(M, Entry::Run))
    // AddressSanitizer would check the copy instead of the variable itself.
    if (Function *F = Run->getFunction();
        !F->hasOptNone() && !F->hasFnAttribute(Attribute::SanitizeAddress))
      Callers.insert(F);
  CommonCaptures Found;
  for (Function *F : Callers)
    noteCaptures(*F, Found);

  for (auto &[Clone, Routes] : Found) {
    size_t Copies = countCopiedBack(*Clone);
    for (const CommonCapture &Variable : make_second_range(Routes)) {
      const Capture &Use = Variable.First;
      if (!Clone->hasNUses(Variable.Runs) || Use.Addresses.empty() ||
          (Use.IsWritten && ++Copies > BlockContext::MostWrittenCopies) ||
          !applies(Optimization::SkipCaptured))
        continue;
      if (Use.IsWritten)
        workOnCopy(*Clone, Variable);
      else
        for (LoadInst *Address : Use.Addresses)
          readInPlace(*Address);
    }
  }
  auto &Functions =
      Analyses.getResult<FunctionAnalysisManagerModuleProxy>(M).getManager();
  for (Function *Clone : make_first_range(Found)) {
    Functions.invalidate(*Clone, PreservedAnalyses::none());
    LiftAnchorsPass().run(*Clone, Functions);
  }
  return Found.empty() ? PreservedAnalyses::all() : PreservedAnalyses::none();
}
