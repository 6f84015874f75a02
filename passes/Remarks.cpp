// What -Rpass=tmdb says about each block.
#include "passes/Remarks.h"

#include "passes/Passes.h"
#include "passes/RuntimeCalls.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/IR/DiagnosticInfo.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/Support/FormatVariadic.h"

using namespace llvm;
using namespace tmdb;

static constexpr char PassName[] = "tmdb";

bool tmdb::wantsRemarks(LLVMContext &Context) {
  return Context.getLLVMRemarkStreamer() ||
         Context.getDiagHandlerPtr()->isPassedOptRemarkEnabled(PassName);
}

void tmdb::remark(const Instruction &At, StringRef Name, const Twine &Text) {
  At.getContext().diagnose(OptimizationRemark(PassName, Name, &At)
                           << Text.str());
}

/// Body and the clones that it calls, nested blocks included.
static SetVector<Function *> reachedFrom(Function &Body) {
  SetVector<Function *> Reached;
  Reached.insert(&Body);
  for (size_t Next = 0; Next != Reached.size(); ++Next)
    for (Instruction &I : instructions(*Reached[Next]))
      if (auto *Call = dyn_cast<CallBase>(&I)) {
        auto *Callee = dyn_cast<Function>(
            isCallOf(I, Entry::Run) ? Call->getArgOperand(RunInstrumented)
                                    : Call->getCalledOperand());
        if (Callee && Callee->hasFnAttribute(attr::Clone))
          Reached.insert(Callee);
      }
  return Reached;
}

void tmdb::remarkOnBarriers(
    Module &M, const DenseMap<const Function *, ElisionCounts> &Elided) {
  SmallPtrSet<Function *, 16> Seen;
  for (CallBase *Run : callsOf(M, Entry::Run)) {
    auto *Body = dyn_cast<Function>(Run->getArgOperand(RunInstrumented));
    if (!Body || !Seen.insert(Body).second)
      continue;

    unsigned Reads = 0, Writes = 0, Ranges = 0, Indirect = 0;
    ElisionCounts Removed = {};
    for (Function *F : reachedFrom(*Body)) {
      for (auto [Total, Count] : zip(Removed, Elided.lookup(F)))
        Total += Count;
      for (Instruction &I : instructions(*F)) {
        Reads += isCallOf(I, Entry::Read);
        Writes += isCallOf(I, Entry::Write);
        Indirect += isCallOf(I, Entry::FindClone);
        Ranges += isCallOf(I, Entry::Copy) || isCallOf(I, Entry::Fill);
      }
    }
    auto RemovedAs = [&](Privacy Why) {
      return Removed[static_cast<size_t>(Why)];
    };
    remark(*Run, "Barriers",
           formatv("barriers kept: {0} read, {1} write, {2} range; removed: "
                   "{3} on the stack, {4} on new memory, {5} on constants",
                   Reads, Writes, Ranges, RemovedAs(Privacy::Stack),
                   RemovedAs(Privacy::NewMemory),
                   RemovedAs(Privacy::Constant)));
    if (Indirect)
      remark(*Run, "Indirect",
             formatv("indirect calls: {0}; each makes the block irrevocable if "
                     "its target has no clone",
                     Indirect));
  }
}
