// Reports what atomic blocks and safe functions do that cannot be undone.
#include "passes/Annotations.h"
#include "passes/Dispatchers.h"
#include "passes/LLVMVersions.h"
#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/Records.h"
#include "passes/Remarks.h"
#include "passes/Reporting.h"
#include "passes/RuntimeCalls.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/IR/InstIterator.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// An instruction that is unsafe, or is if its callee turns out to be.
struct Suspect {
  Instruction *At;
  /// Null if it is unsafe outright.
  Function *Callee;
};

class SafetyChecker {
public:
  explicit SafetyChecker(const DiagnosticSink &Sink) : Sink(Sink) {}

  void addRoot(Function &F, std::string Context, Diagnostic::Level Severity) {
    Roots.insert({&F, {std::move(Context), Severity}});
  }
  /// May be unsafe, at the price that a remark points out.
  void addRelaxed(Function &Body) { Relaxed.insert(&Body); }
  void run();

private:
  struct Root {
    /// Ends the sentence "... is not allowed".
    std::string Context;
    Diagnostic::Level Severity;
  };

  SmallVector<Suspect> findSuspects(Function &F) const;
  void propagate();
  void remarkOnChain(Suspect First);
  void reportChain(const Root &R, Suspect First);

  const DiagnosticSink &Sink;
  MapVector<Function *, Root> Roots;
  SetVector<Function *> Relaxed;
  MapVector<Function *, SmallVector<Suspect>> Suspects;
  /// For each unsafe function, the first step of its shortest chain.
  DenseMap<Function *, Suspect> Culprit;
  /// Templates and constructors reach the IR more than once.
  StringSet<> Reported;
};

SmallVector<Suspect> SafetyChecker::findSuspects(Function &F) const {
  SmallVector<Suspect> Found;
  for (Instruction &I : instructions(F)) {
    auto [What, Target] = classify(I);
    if (What == Operation::Unsafe)
      Found.push_back({&I, nullptr});
    // Safe functions and atomic blocks answer for themselves.
    if (What == Operation::Cloned && !isDeclaredSafe(*Target))
      Found.push_back(
          {&I, Target->hasFnAttribute(marker::Callable) ? nullptr : Target});
    if (What == Operation::Block && !Roots.contains(Target))
      Found.push_back({&I, Target});
  }
  return Found;
}

void SafetyChecker::propagate() {
  SetVector<Function *> Reached;
  insertAll(Reached, make_first_range(Roots));
  insertAll(Reached, Relaxed);
  DenseMap<Function *, SmallVector<Instruction *, 2>> Callers;
  SmallVector<Function *> Unsafe;
  for (size_t Next = 0; Next != Reached.size(); ++Next) {
    Function *F = Reached[Next];
    for (Suspect S : Suspects[F] = findSuspects(*F))
      if (S.Callee) {
        Reached.insert(S.Callee);
        Callers[S.Callee].push_back(S.At);
      } else if (Culprit.try_emplace(F, S).second) {
        Unsafe.push_back(F);
      }
  }
  for (size_t Next = 0; Next != Unsafe.size(); ++Next)
    for (Instruction *Call : Callers.lookup(Unsafe[Next]))
      if (Culprit.try_emplace(Call->getFunction(), Call, Unsafe[Next]).second)
        Unsafe.push_back(Call->getFunction());
}

/// What the user can do about a call that is unsafe outright.
std::string explainCall(const Instruction &I) {
  const auto *Call = dyn_cast<CallBase>(&I);
  const Function *Callee = Call ? directCallee(*Call) : nullptr;
  if (!Callee || Callee->isIntrinsic())
    return "";
  std::string Name = "'" + sourceName(*Callee) + "'";
  if (Callee->hasFnAttribute(marker::Unsafe))
    return Name + " is declared 'transaction_unsafe'";
  if (Callee->hasFnAttribute(marker::Callable))
    return Name + " is declared 'transaction_callable', which only relaxed "
                  "blocks may call";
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

std::string describe(Suspect S) {
  if (S.Callee && S.Callee->hasFnAttribute(attr::Body))
    return "relaxed block";
  return describeUnsafe(*S.At);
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

  Suspect Step = First;
  while (Function *Caller = Step.Callee) {
    Step = Culprit.at(Caller);
    // A dispatcher has the name of its versions, and no line.
    if (&addressOf(*Caller) != Caller)
      continue;
    std::string Subject = Caller->hasFnAttribute(attr::Body)
                              ? "the block"
                              : "'" + sourceName(*Caller) + "'";
    D.Notes.push_back(
        {positionOf(*Step.At),
         Subject + " is unsafe because of this " + describe(Step)});
  }
  if (std::string Advice = explainCall(*Step.At); !Advice.empty())
    D.Notes.push_back({positionOf(*Step.At), Advice});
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
      if (!S.Callee || Culprit.contains(S.Callee))
        remarkOnChain(S);
  for (auto &[F, R] : Roots)
    for (Suspect S : Suspects[F])
      if (!S.Callee || Culprit.contains(S.Callee))
        reportChain(R, S);
}

} // namespace

PreservedAnalyses CheckSafetyPass::run(Module &M, ModuleAnalysisManager &) {
  SafetyChecker Checker(Sink);
  for (CallBase *Run : callsOf(M, Entry::Run))
    if (!(blockFlags(*Run) & abi::BlockRelaxed))
      Checker.addRoot(*classify(*Run).Target, "an atomic block",
                      Diagnostic::Error);
    else if (wantsRemarks(M.getContext()))
      Checker.addRelaxed(*classify(*Run).Target);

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
      Checker.addRoot(F, "safe function " + Name, Diagnostic::Error);
    else
      Checker.addRoot(F, Name + ", whose address is given a safe type",
                      Diagnostic::Warning);
  }
  Checker.run();
  return PreservedAnalyses::all();
}
