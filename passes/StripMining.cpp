// Finding the loops that may read a strip at a time, and rewriting them.
#include "passes/StripMining.h"

#include "passes/Optimizations.h"
#include "passes/PrivateMemory.h"

#include "tmdb/abi/FastPath.h"

#include "llvm/Analysis/AliasAnalysis.h"
#include "llvm/Analysis/CFG.h"
#include "llvm/Analysis/LoopInfo.h"
#include "llvm/Analysis/LoopIterator.h"
#include "llvm/Analysis/ScalarEvolutionExpressions.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InlineAsm.h"
#include "llvm/IR/IntrinsicInst.h"
#include "llvm/Transforms/Scalar/ADCE.h"
#include "llvm/Transforms/Utils/Cloning.h"
#include "llvm/Transforms/Utils/LoopSimplify.h"
#include "llvm/Transforms/Utils/LoopUtils.h"
#include "llvm/Transforms/Utils/ScalarEvolutionExpander.h"

#include <optional>
#include <type_traits>

using namespace llvm;
using namespace tmdb;

namespace {

/// The runtime checks and logs each aligned stretch of this size as one.
constexpr uint64_t StripBytes = abi::LongestRun * sizeof(abi::Word);
/// With fewer iterations than these, inline barriers are faster than a range
/// barrier. The second limit is higher because a range barrier takes longer if
/// its range begins or ends within a word.
constexpr uint64_t FewestIterationsOverWords = 16,
                   FewestIterationsOtherwise = 32;
constexpr uint64_t WidestElement = StripBytes / FewestIterationsOverWords;
/// The most arrays that one loop reads in strips. Each needs a buffer on the
/// stack.
constexpr size_t MostStreams = 4;
/// A larger loop would gain little for the time that its copy takes to compile.
constexpr size_t MostInstructions = 200;
/// This is the stack's own alignment. A larger one would take an extra register
/// to address the frame.
constexpr Align BufferAlignment = Align::Constant<16>();

/// Loads that together read one whole element of an array in each iteration.
struct Stream {
  struct Part {
    LoadInst *Load;
    /// The offset of the load within the element.
    int64_t Offset;
  };
  SmallVector<Part, 1> Parts;
  uint64_t ElementSize;
  bool IsBackwards;
  /// The address of the first iteration's element, and the code that computes
  /// it.
  const SCEV *First;
  Value *FirstAddress = nullptr;
};

struct CountedLoop {
  Loop *Original;
  /// The stream with the widest elements comes first.
  SmallVector<Stream, MostStreams> Streams;
  /// With fewer iterations than this, the loop runs as it was. It is 0 if the
  /// count is known never to be that small.
  uint64_t FewestIterations;
  Value *Count;
};

/// Whether I can neither trap, nor end the block, nor wait for another thread.
bool surelyContinues(const Instruction &I) {
  if (isa<LoadInst, StoreInst>(I))
    return !I.isVolatile() && !I.isAtomic();
  if (isa<CallBase>(I) && !isa<IntrinsicInst>(I))
    return false;
  return isa<PHINode, BranchInst, SwitchInst>(I) || isAssumeLikeIntrinsic(&I) ||
         isSafeToSpeculativelyExecute(&I);
}

/// Makes the offsets of the stream's parts relative to the lowest one. Returns
/// false if the parts leave out a byte of the element, or reach into the next.
bool alignParts(Stream &S, ScalarEvolution &Evolution) {
  sort(S.Parts, [](Stream::Part One, Stream::Part Other) {
    return One.Offset < Other.Offset;
  });
  const int64_t Lowest = S.Parts.front().Offset;
  S.First = Evolution.getAddExpr(
      S.First,
      Evolution.getConstant(Evolution.getEffectiveSCEVType(S.First->getType()),
                            Lowest, /*isSigned=*/true));
  uint64_t Covered = 0;
  for (auto &[Load, Offset] : S.Parts) {
    Offset -= Lowest;
    if (static_cast<uint64_t>(Offset) > Covered)
      return false;
    const uint64_t Size =
        Load->getDataLayout().getTypeStoreSize(Load->getType());
    Covered = std::max(Covered, Offset + Size);
  }
  return Covered == S.ElementSize;
}

bool readsWholeWords(const Stream &S) {
  return S.ElementSize % sizeof(abi::Word) == 0 &&
         S.Parts.front().Load->getAlign() >= sizeof(abi::Word);
}

/// Only some versions of LLVM take the data layout in this constructor.
template <typename Expander = SCEVExpander>
Expander makeExpander(ScalarEvolution &Evolution) {
  if constexpr (std::is_constructible_v<Expander, ScalarEvolution &, char *>)
    return Expander(Evolution, "tmdb");
  else
    return Expander(Evolution, Evolution.getDataLayout(), "tmdb");
}

class LoopFinder {
public:
  LoopFinder(Function &F, FunctionAnalysisManager &Analyses)
      : Loops(Analyses.getResult<LoopAnalysis>(F)),
        Dominators(Analyses.getResult<DominatorTreeAnalysis>(F)),
        Evolution(Analyses.getResult<ScalarEvolutionAnalysis>(F)),
        Aliases(Analyses.getResult<AAManager>(F)) {}

  /// Computes the count and the addresses before each loop that it returns, and
  /// leaves those loops in LCSSA form.
  SmallVector<CountedLoop, 2> prepareAll();

private:
  std::optional<CountedLoop> prepare(Loop &L);
  bool runsToItsEnd(Loop &L);
  void addToStream(LoadInst &Load, const Loop &L,
                   SmallVectorImpl<Stream> &Streams);
  SmallVector<Stream, MostStreams> streamsOf(const Loop &L);
  bool mayChange(const Loop &L, const Stream &S);

  LoopInfo &Loops;
  DominatorTree &Dominators;
  ScalarEvolution &Evolution;
  AAResults &Aliases;
};

bool LoopFinder::runsToItsEnd(Loop &L) {
  if (!L.isInnermost() || !L.isLoopSimplifyForm() ||
      L.getExitingBlock() != L.getLoopLatch() ||
      !isa<BranchInst>(L.getLoopLatch()->getTerminator()))
    return false;
  size_t Size = 0;
  for (const BasicBlock *BB : L.blocks())
    for (const Instruction &I : *BB)
      if (!I.isDebugOrPseudoInst() &&
          (++Size > MostInstructions || !surelyContinues(I)))
        return false;
  // A cycle with two entries does not count as an inner loop.
  LoopBlocksRPO Order(&L);
  Order.perform(&Loops);
  return !containsIrreducibleCFG<const BasicBlock *>(Order, Loops);
}

void LoopFinder::addToStream(LoadInst &Load, const Loop &L,
                             SmallVectorImpl<Stream> &Streams) {
  const auto *Address =
      dyn_cast<SCEVAddRecExpr>(Evolution.getSCEV(Load.getPointerOperand()));
  if (!Address || Address->getLoop() != &L)
    return;
  const auto *Step =
      dyn_cast<SCEVConstant>(Address->getStepRecurrence(Evolution));
  if (!Step || Step->getAPInt().abs().ugt(WidestElement))
    return;
  const uint64_t Size = Step->getAPInt().abs().getZExtValue();
  const bool IsBackwards = Step->getAPInt().isNegative();
  for (Stream &S : Streams) {
    if (S.ElementSize != Size || S.IsBackwards != IsBackwards)
      continue;
    const auto *Distance = dyn_cast<SCEVConstant>(
        Evolution.getMinusSCEV(Address->getStart(), S.First));
    if (Distance && Distance->getAPInt().abs().ult(Size))
      return S.Parts.push_back({&Load, Distance->getAPInt().getSExtValue()});
  }
  Streams.push_back({{{&Load, 0}}, Size, IsBackwards, Address->getStart()});
}

SmallVector<Stream, MostStreams> LoopFinder::streamsOf(const Loop &L) {
  SmallVector<Stream, MostStreams> Candidates, Whole;
  for (BasicBlock *BB : L.blocks())
    if (Dominators.dominates(BB, L.getLoopLatch()))
      for (Instruction &I : *BB)
        if (auto *Load = dyn_cast<LoadInst>(&I);
            Load && Load->getPointerAddressSpace() == 0 &&
            privacyOf(*Load) == Privacy::Shared)
          addToStream(*Load, L, Candidates);
  for (Stream &S : Candidates)
    if (Whole.size() != MostStreams && alignParts(S, Evolution))
      Whole.push_back(std::move(S));
  sort(Whole, [](const Stream &One, const Stream &Other) {
    return One.ElementSize > Other.ElementSize;
  });
  return Whole;
}

/// Whether the loop may write to the stream's array. Alias analysis compares
/// accesses within one iteration. So this asks about the whole array, and
/// leaves out the scopes of `restrict`, which may hold for only one iteration.
bool LoopFinder::mayChange(const Loop &L, const Stream &S) {
  const auto *Array = dyn_cast<SCEVUnknown>(Evolution.getPointerBase(S.First));
  if (!Array)
    return true;
  for (const Stream::Part &Each : S.Parts) {
    AAMDNodes Type;
    Type.TBAA = Each.Load->getMetadata(LLVMContext::MD_tbaa);
    const auto All = MemoryLocation::getBeforeOrAfter(Array->getValue(), Type);
    for (const BasicBlock *BB : L.blocks())
      for (const Instruction &I : *BB)
        if (I.mayWriteToMemory() && isModSet(Aliases.getModRefInfo(&I, All)))
          return true;
  }
  return false;
}

std::optional<CountedLoop> LoopFinder::prepare(Loop &L) {
  if (!runsToItsEnd(L))
    return std::nullopt;
  SmallVector<Stream, MostStreams> Streams = streamsOf(L);
  if (Streams.empty())
    return std::nullopt;
  const SCEV *Repeats = Evolution.getBackedgeTakenCount(&L);
  Type *Int64 = Type::getInt64Ty(L.getHeader()->getContext());
  if (isa<SCEVCouldNotCompute>(Repeats) ||
      Evolution.getTypeSizeInBits(Repeats->getType()) > 64)
    return std::nullopt;
  const SCEV *Count = Evolution.getAddExpr(
      Evolution.getNoopOrZeroExtend(Repeats, Int64), Evolution.getOne(Int64));
  const uint64_t FewestIterations = all_of(Streams, readsWholeWords)
                                        ? FewestIterationsOverWords
                                        : FewestIterationsOtherwise;
  const bool MayBeShort =
      Evolution.getUnsignedRangeMin(Count).ult(FewestIterations);
  const unsigned MostIterations = Evolution.getSmallConstantMaxTripCount(&L);

  SCEVExpander Expander = makeExpander(Evolution);
  Instruction *Before = L.getLoopPreheader()->getTerminator();
  const auto IsUnfit = [&](const Stream &S) {
    return !Expander.isSafeToExpandAt(S.First, Before) || mayChange(L, S);
  };
  if ((MostIterations && MostIterations < FewestIterations) ||
      !Expander.isSafeToExpandAt(Count, Before) || any_of(Streams, IsUnfit) ||
      !applies(Optimization::StripMine))
    return std::nullopt;
  for (Stream &S : Streams)
    S.FirstAddress =
        Expander.expandCodeFor(S.First, S.First->getType(), Before);
  return CountedLoop{&L, std::move(Streams), MayBeShort ? FewestIterations : 0,
                     Expander.expandCodeFor(Count, Int64, Before)};
}

SmallVector<CountedLoop, 2> LoopFinder::prepareAll() {
  SmallVector<CountedLoop, 2> Found;
  for (Loop *L : Loops.getLoopsInPreorder())
    if (std::optional<CountedLoop> Counted = prepare(*L))
      Found.push_back(std::move(*Counted));
  for (const CountedLoop &Each : Found)
    formLCSSA(*Each.Original, Dominators, &Loops, &Evolution);
  return Found;
}

/// Rewrites one loop into the form that StripMining.h shows. It keeps no
/// analysis up to date, and therefore uses none.
class LoopRewriter {
public:
  explicit LoopRewriter(const CountedLoop &Counted)
      : Counted(Counted), Entry(Counted.Original->getLoopPreheader()),
        Header(Counted.Original->getHeader()),
        Latch(Counted.Original->getLoopLatch()),
        Exit(Counted.Original->getExitBlock()), B(Header->getContext()),
        Capacity(divideCeil(StripBytes, Counted.Streams.front().ElementSize)) {}

  void run();

private:
  BasicBlock *newBlock(StringRef Name, BasicBlock *Before);
  BasicBlock *cloneLoop();
  Value *allocateBuffer(const Stream &S);
  Value *bytes(const Stream &S, Value *Elements);
  Value *edgeAfter(const Stream &S, Value *Done);
  Value *iterationsOfStrip(Value *Done);
  void readThrough(Value *Buffer, const Stream &S, Value *Done,
                   Value *Iterations, Value *Iteration);

  const CountedLoop &Counted;
  BasicBlock *Entry, *Header, *Latch, *Exit;
  IRBuilder<> B;
  /// The most iterations that a strip has.
  uint64_t Capacity;
};

BasicBlock *LoopRewriter::newBlock(StringRef Name, BasicBlock *Before) {
  return BasicBlock::Create(B.getContext(), Name, Header->getParent(), Before);
}

/// Returns the header of a copy that has the same entry and exit.
BasicBlock *LoopRewriter::cloneLoop() {
  ValueToValueMapTy Copies;
  SmallVector<BasicBlock *> Blocks;
  for (BasicBlock *BB : Counted.Original->blocks()) {
    Blocks.push_back(CloneBasicBlock(BB, Copies, ".short", BB->getParent()));
    Blocks.back()->moveBefore(Header);
    Copies[BB] = Blocks.back();
  }
  remapInstructionsInBlocks(Blocks, Copies);
  for (PHINode &Result : Exit->phis()) {
    Value *Original = Result.getIncomingValueForBlock(Latch);
    Value *Copy = Copies.lookup(Original);
    Result.addIncoming(Copy ? Copy : Original, cast<BasicBlock>(Copies[Latch]));
  }
  return cast<BasicBlock>(Copies[Header]);
}

/// The buffer takes stack only during the loop, which calls nothing, so that
/// recursion does not pile buffers up. Empty assembly hides the size from the
/// optimizer, which could otherwise make the buffer a fixed part of the frame.
Value *LoopRewriter::allocateBuffer(const Stream &S) {
  auto *Identity = FunctionType::get(B.getInt64Ty(), B.getInt64Ty(), false);
  CallInst *Size = B.CreateCall(
      InlineAsm::get(Identity, "", "=r,0", /*hasSideEffects=*/false),
      B.getInt64(alignTo(Capacity * S.ElementSize, BufferAlignment)));
  Size->setDoesNotAccessMemory();
  Size->setDoesNotThrow();
  AllocaInst *Buffer = B.CreateAlloca(B.getInt8Ty(), Size, "tmdb.buffer");
  Buffer->setAlignment(BufferAlignment);
  return Buffer;
}

Value *LoopRewriter::bytes(const Stream &S, Value *Elements) {
  return B.CreateNUWMul(Elements, B.getInt64(S.ElementSize));
}

/// The address between the elements of the first Done iterations and the rest.
Value *LoopRewriter::edgeAfter(const Stream &S, Value *Done) {
  return B.CreatePtrAdd(
      S.FirstAddress,
      S.IsBackwards ? B.CreateSub(B.getInt64(S.ElementSize), bytes(S, Done))
                    : bytes(S, Done));
}

/// The number of iterations in the next strip. That is all the remaining ones
/// if they fit, or else those that take the widest stream to the next multiple
/// of StripBytes.
Value *LoopRewriter::iterationsOfStrip(Value *Done) {
  const Stream &Widest = Counted.Streams.front();
  Value *Edge = B.CreatePtrToInt(edgeAfter(Widest, Done), B.getInt64Ty());
  Value *Behind = B.CreateAnd(Widest.IsBackwards ? B.CreateNeg(Edge) : Edge,
                              StripBytes - 1);
  Value *Ahead = B.CreateUDiv(
      B.CreateSub(B.getInt64(StripBytes + Widest.ElementSize - 1), Behind),
      B.getInt64(Widest.ElementSize));
  Value *Left = B.CreateSub(Counted.Count, Done);
  return B.CreateSelect(B.CreateICmpULE(Left, B.getInt64(Capacity)), Left,
                        Ahead, "tmdb.iterations");
}

/// Fills the buffer where B is, and has the stream's loads read it.
void LoopRewriter::readThrough(Value *Buffer, const Stream &S, Value *Done,
                               Value *Iterations, Value *Iteration) {
  Value *Lowest =
      edgeAfter(S, S.IsBackwards ? B.CreateAdd(Done, Iterations) : Done);
  B.CreateMemCpy(Buffer, BufferAlignment, Lowest, Align(), bytes(S, Iterations))
      ->setDebugLoc(S.Parts.front().Load->getDebugLoc());
  for (auto [Load, Offset] : S.Parts) {
    IRBuilder<> At(Load);
    Value *Index = S.IsBackwards
                       ? At.CreateAdd(Iterations, At.CreateNot(Iteration))
                       : Iteration;
    Load->setOperand(
        LoadInst::getPointerOperandIndex(),
        At.CreateInBoundsGEP(ArrayType::get(At.getInt8Ty(), S.ElementSize),
                             Buffer, {Index, At.getInt64(Offset)}));
    Load->setAlignment(commonAlignment(
        commonAlignment(BufferAlignment, S.ElementSize), Offset));
    // What was known of the array, as that it never changes, is not true of the
    // buffer. The type still tells a virtual table's address from others.
    Load->dropUnknownNonDebugMetadata(LLVMContext::MD_tbaa);
  }
}

void LoopRewriter::run() {
  auto *Repeat = cast<BranchInst>(Latch->getTerminator());
  BasicBlock *Short = Counted.FewestIterations ? cloneLoop() : nullptr;
  BasicBlock *Long = newBlock("tmdb.long", Header);
  BasicBlock *Strip = newBlock("tmdb.strip", Header);
  BasicBlock *StripEnd = newBlock("tmdb.strip.end", Exit);
  BasicBlock *LongEnd = newBlock("tmdb.long.end", Exit);

  Entry->getTerminator()->eraseFromParent();
  B.SetInsertPoint(Entry);
  B.SetCurrentDebugLocation(Repeat->getDebugLoc());
  if (Short)
    B.CreateCondBr(
        B.CreateICmpULT(Counted.Count, B.getInt64(Counted.FewestIterations)),
        Short, Long);
  else
    B.CreateBr(Long);

  B.SetInsertPoint(Long);
  Value *Stack = B.CreateStackSave();
  SmallVector<Value *, MostStreams> Buffers;
  for (const Stream &S : Counted.Streams)
    Buffers.push_back(allocateBuffer(S));
  B.CreateBr(Strip);

  // Each value that one iteration passes to the next must also pass from one
  // strip to the next.
  B.SetInsertPoint(Strip);
  for (PHINode &Variable : Header->phis()) {
    PHINode *Carried = B.CreatePHI(Variable.getType(), 2);
    Carried->addIncoming(Variable.getIncomingValueForBlock(Entry), Long);
    Carried->addIncoming(Variable.getIncomingValueForBlock(Latch), StripEnd);
    Variable.setIncomingValueForBlock(Entry, Carried);
  }
  Header->replacePhiUsesWith(Entry, Strip);
  PHINode *Done = B.CreatePHI(B.getInt64Ty(), 2, "tmdb.before");
  PHINode *Iteration =
      PHINode::Create(B.getInt64Ty(), 2, "tmdb.iteration", Header->begin());
  Value *Iterations = iterationsOfStrip(Done);
  for (auto [Buffer, S] : zip(Buffers, Counted.Streams))
    readThrough(Buffer, S, Done, Iterations, Iteration);
  B.CreateBr(Header);

  B.SetInsertPoint(Repeat);
  Value *NextIteration = B.CreateNUWAdd(Iteration, B.getInt64(1));
  Iteration->addIncoming(B.getInt64(0), Strip);
  Iteration->addIncoming(NextIteration, Latch);
  if (Repeat->getSuccessor(0) != Exit)
    Repeat->swapSuccessors();
  Repeat->setCondition(B.CreateICmpEQ(NextIteration, Iterations));
  Repeat->setSuccessor(0, StripEnd);

  B.SetInsertPoint(StripEnd);
  Value *NextDone = B.CreateNUWAdd(Done, Iterations);
  Done->addIncoming(B.getInt64(0), Long);
  Done->addIncoming(NextDone, StripEnd);
  B.CreateCondBr(B.CreateICmpEQ(NextDone, Counted.Count), LongEnd, Strip);

  B.SetInsertPoint(LongEnd);
  B.CreateStackRestore(Stack);
  B.CreateBr(Exit);
  Exit->replacePhiUsesWith(Latch, LongEnd);
}

} // namespace

void tmdb::stripMineLoops(Function &F, FunctionAnalysisManager &Analyses) {
  if (F.hasOptSize() || Analyses.getResult<LoopAnalysis>(F).empty())
    return;
  Analyses.invalidate(F, LoopSimplifyPass().run(F, Analyses));
  const auto Found = LoopFinder(F, Analyses).prepareAll();
  if (Found.empty())
    return;
  for (const CountedLoop &Each : Found)
    LoopRewriter(Each).run();
  // The old loop counters are now dead cycles of phis through the inner and the
  // outer loop, which no later pass would remove.
  Analyses.invalidate(F, PreservedAnalyses::none());
  ADCEPass().run(F, Analyses);
}
