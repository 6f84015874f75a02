// Reports what atomic blocks and safe functions do that cannot be undone.
#include "passes/Annotations.h"
#include "passes/Dispatchers.h"
#include "passes/EmbeddedCode.h"
#include "passes/LLVMVersions.h"
#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/Records.h"
#include "passes/Remarks.h"
#include "passes/Reporting.h"
#include "passes/RuntimeCalls.h"
#include "passes/SafetyChecker.h"
#include "passes/UserCode.h"

#include "llvm/IR/InstIterator.h"
#include "llvm/IR/ProfDataUtils.h"
#include "llvm/Transforms/Scalar/LowerExpectIntrinsic.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

using namespace llvm;
using namespace tmdb;

using Suspect = SafetyChecker::Suspect;

/// The basic blocks of F that can be reached without taking a branch which the
/// source marks as unlikely.
static SetVector<BasicBlock *> likelyBlocks(Function &F) {
  FunctionAnalysisManager Unused;
  LowerExpectIntrinsicPass().run(F, Unused);
  constexpr uint64_t Odds = 1000;
  SetVector<BasicBlock *> Reached;
  if (!F.isDeclaration())
    Reached.insert(&F.getEntryBlock());
  for (size_t Next = 0; Next != Reached.size(); ++Next) {
    SmallVector<uint32_t> Weights;
    // Only weights from the source count. Those from a profile say nothing of
    // what the author meant.
    if (const Instruction &End = *Reached[Next]->getTerminator();
        hasBranchWeightOrigin(End))
      extractBranchWeights(End, Weights);
    for (auto [Index, Successor] : enumerate(successors(Reached[Next])))
      if (Index >= Weights.size() ||
          Weights[Index] * Odds > *max_element(Weights))
        Reached.insert(Successor);
  }
  return Reached;
}

SmallVector<Suspect> SafetyChecker::findSuspects(Function &F) {
  // The check at link time skips unlikely code. Libraries have rare paths for
  // sampling and diagnostics, which their users can neither remove nor
  // annotate. The runtime warns if a block takes one.
  const auto Likely = Find ? likelyBlocks(F) : SetVector<BasicBlock *>();
  SmallVector<Suspect> Found;
  for (Instruction &I : instructions(F)) {
    if (Find && !Likely.contains(I.getParent()))
      continue;
    auto [What, Target] = classify(I);
    if (What == Operation::Indirect && Target) {
      CallsOtherFiles = true;
      const Definition Other = Find ? Find(*Target) : Definition{};
      if (!Other.WhyUnsafe.empty())
        What = Operation::Unsafe;
      else if (Other.Body)
        What = classifyBody(*(Target = Other.Body)).What;
    }
    if (What == Operation::Unsafe)
      Found.push_back({&I, nullptr});
    // Safe functions and atomic blocks are roots, so their errors are reported
    // there and not at each caller.
    if (What == Operation::Cloned && !isDeclaredSafe(*Target))
      Found.push_back(
          {&I, Target->hasFnAttribute(marker::Callable) ? nullptr : Target});
    if (What == Operation::Block && !Roots.contains(Target))
      Found.push_back({&I, Target});
  }
  return Found;
}

/// Finds the suspects of every function that the roots reach. Then works back
/// from the unsafe operations through the callers, to fill in Culprit.
void SafetyChecker::propagate() {
  SetVector<Function *> Reached;
  for (const auto &[F, R] : Roots)
    if (R.Severity == Diagnostic::Error)
      Reached.insert(F);
  DenseMap<Function *, SmallVector<Instruction *, 2>> Callers;
  SmallVector<Function *> Unsafe;
  size_t Visited = 0;
  const auto VisitRest = [&] {
    while (Visited != Reached.size()) {
      Function *F = Reached[Visited++];
      for (Suspect S : Suspects[F] = findSuspects(*F))
        if (S.Callee) {
          Reached.insert(S.Callee);
          Callers[S.Callee].push_back(S.At);
        } else if (Culprit.try_emplace(F, S).second) {
          Unsafe.push_back(F);
        }
    }
  };
  VisitRest();
  // So far only the roots that can get an error have been followed. What the
  // others call is no reason to demand a check at link time.
  DependsOnLink = CallsOtherFiles;
  insertAll(Reached, make_first_range(Roots));
  insertAll(Reached, Relaxed);
  VisitRest();
  for (size_t Next = 0; Next != Unsafe.size(); ++Next)
    for (Instruction *Call : Callers.lookup(Unsafe[Next]))
      if (Culprit.try_emplace(Call->getFunction(), Call, Unsafe[Next]).second)
        Unsafe.push_back(Call->getFunction());
}

/// What the user can do about a call that is unsafe outright.
static std::string explainCall(const Function *Callee) {
  if (!Callee || Callee->isIntrinsic())
    return "";
  std::string Name = "'" + sourceName(*Callee) + "'";
  if (Callee->hasFnAttribute(marker::Unsafe))
    return Name + " is declared 'transaction_unsafe'";
  if (Callee->hasFnAttribute(marker::Callable))
    return Name + " is declared 'transaction_callable', which only relaxed "
                  "blocks may call";
  if (Callee->isDeclaration() && (Callee->hasFnAttribute(attr::OfLibC) ||
                                  isStandardLibrarySymbol(Callee->getName())))
    return Name + " is a library function that cannot be undone; move the call "
                  "out of the block, or use a relaxed block";
  if (Callee->isDeclaration())
    return "the body of " + Name +
           " is not visible here; declare it 'transaction_safe' if it is "
           "yours, or else use a relaxed block";
  if (mayBeReplaced(*Callee))
    return Name + " is weak, so the linker may replace its body; declare it "
                  "'transaction_safe'";
  return Name + " is a coroutine, is naked or takes the address of a label, so "
                "it cannot be cloned";
}

static std::string describe(Suspect S) {
  if (S.Callee && S.Callee->hasFnAttribute(attr::Body))
    return "relaxed block";
  return describeUnsafe(*S.At);
}

std::vector<Message> SafetyChecker::explainChain(Suspect Step) const {
  std::vector<Message> Notes;
  while (Function *Caller = Step.Callee) {
    Step = Culprit.at(Caller);
    // A dispatcher gets no note. It has the same name as its versions, and no
    // line.
    if (&programAddressOf(*Caller) != Caller)
      continue;
    std::string Subject = Caller->hasFnAttribute(attr::Body)
                              ? "the block"
                              : "'" + sourceName(*Caller) + "'";
    Notes.push_back({positionOf(*Step.At),
                     Subject + " is unsafe because of this " + describe(Step)});
  }
  const auto *Call = dyn_cast<CallBase>(Step.At);
  Function *Callee = Call ? directCallee(*Call) : nullptr;
  if (Callee && Find && classify(*Step.At).What == Operation::Indirect) {
    const Definition Other = Find(*Callee);
    for (const Message &Note : Other.WhyUnsafe)
      Notes.push_back(
          {Note.Where.Line ? Note.Where : positionOf(*Step.At), Note.Text});
    Callee = Other.Body;
  }
  if (std::string Advice = explainCall(Callee); !Advice.empty())
    Notes.push_back({positionOf(*Step.At), Advice});
  return Notes;
}

std::vector<Message> SafetyChecker::whyUnsafe(Function &F) const {
  return Culprit.contains(&F) ? explainChain({nullptr, &F})
                              : std::vector<Message>();
}

void SafetyChecker::reportChain(const Root &R, Suspect First) {
  Diagnostic D{
      R.Severity,
      {positionOf(*First.At), "unsafe " + describe(First) + " in " + R.Context},
      {}};
  const SourcePosition &Where = D.Main.Where;
  if (!Reported
           .insert((Where.File + ":" + Twine(Where.Line) + ":" +
                    Twine(Where.Column) + D.Main.Text)
                       .str())
           .second)
    return;

  D.Notes = explainChain(First);
  report(First.At->getContext(), Sink, D);
}

void SafetyChecker::remarkOnChain(Suspect First) {
  std::string Text = describe(First) + " makes the block irrevocable";
  for (Suspect Step = First; Step.Callee;) {
    Step = Culprit.at(Step.Callee);
    Text += ", through " + describe(Step);
  }
  remark(*First.At, "Irrevocable", Text);
}

void SafetyChecker::run() {
  propagate();
  for (Function *Body : Relaxed)
    for (Suspect S : Suspects[Body])
      if (wantsRemarks(Body->getContext()) &&
          (!S.Callee || Culprit.contains(S.Callee)))
        remarkOnChain(S);
  for (auto &[F, R] : Roots)
    for (Suspect S : Suspects[F])
      if (!S.Callee || Culprit.contains(S.Callee))
        reportChain(R, S);
}

void SafetyChecker::addRootsOf(Module &M) {
  const auto AddRoot = [&](Function &F, std::string Context,
                           Diagnostic::Level Severity) {
    Roots.insert({&F, {std::move(Context), Severity}});
  };
  for (CallBase *Run : callsOf(M, Entry::Run))
    if (!(blockFlags(*Run) & abi::BlockRelaxed))
      AddRoot(*classify(*Run).Target, "an atomic block", Diagnostic::Error);
    else if (wantsRemarks(M.getContext()))
      addRelaxed(*classify(*Run).Target);

  for (Function &F : M) {
    bool UsedAsSafe = F.hasFnAttribute(marker::UsedAsSafe);
    if (F.isDeclaration() || !(isDeclaredSafe(F) || UsedAsSafe) ||
        classifyCallee(F).What != Operation::Cloned)
      continue;
    std::string Name = "'" + sourceName(F) + "'";
    if (!canClone(F))
      report(M.getContext(), Sink,
             {Diagnostic::Error,
              {positionOf(F), "safe function " + Name +
                                  " cannot be a coroutine, be naked or take "
                                  "the address of a label"},
              {}});
    else if (isDeclaredSafe(F))
      AddRoot(F, "safe function " + Name, Diagnostic::Error);
    else
      AddRoot(F, Name + ", whose address is given a safe type",
              Diagnostic::Warning);
  }
}

/// Refers to a symbol that only the linker's wrapper defines. A link that
/// bypasses the wrapper, and so the rest of the check, then fails.
static void requireLinkCheck(Module &M) {
  auto *Symbol = cast<GlobalVariable>(
      M.getOrInsertGlobal(LinkCheckSymbol, Type::getInt8Ty(M.getContext())));
  Symbol->setVisibility(GlobalValue::HiddenVisibility);
  appendToUsed(M, new GlobalVariable(M, Symbol->getType(), /*isConstant=*/true,
                                     GlobalValue::PrivateLinkage, Symbol,
                                     "tmdb.link_check"));
}

PreservedAnalyses CheckSafetyPass::run(Module &M, ModuleAnalysisManager &) {
  // This module is being compiled again for the linker's wrapper, which has
  // already checked the whole program.
  if (hasNote(M, note::Wanted))
    return PreservedAnalyses::all();
  SafetyChecker Checker(Sink);
  Checker.addRootsOf(M);
  Checker.run();
  if (!Checker.dependsOnLink())
    return PreservedAnalyses::all();
  requireLinkCheck(M);
  return PreservedAnalyses::none();
}
