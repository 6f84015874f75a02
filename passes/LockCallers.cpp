// FoldLockCallersPass. An *announcement* is a call of __tmdb_lock_set_caller
// that sets the user's line before a call of library code. A second call, after
// that code, restores the previous line. This follows the code between the two.
#include "passes/Optimizations.h"
#include "passes/Passes.h"
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/Metadata.h"

#include "llvm/IR/Constants.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace tmdb;

static constexpr unsigned SiteOperand = 3;

static bool restores(const Value &V, const CallInst &Announcement) {
  return isCallOf(V, Entry::LockSetCaller) &&
         cast<CallBase>(V).getArgOperand(0) == &Announcement;
}

/// Whether the probe is in library code. The kind of a site is its last field.
static bool hasLibrarySite(const CallBase &Probe) {
  const auto *Site = dyn_cast<GlobalVariable>(Probe.getArgOperand(SiteOperand));
  const auto *Fields = Site && Site->hasInitializer()
                           ? dyn_cast<ConstantStruct>(Site->getInitializer())
                           : nullptr;
  const auto *Kind = Fields ? dyn_cast<ConstantInt>(Fields->getOperand(
                                  Fields->getNumOperands() - 1))
                            : nullptr;
  return Kind &&
         Kind->equalsInt(static_cast<uint64_t>(abi::SiteKind::LibraryLock));
}

/// The probes of the only lock operation between the announcement and the calls
/// that restore the previous line. Returns none if anything else there, such as
/// another call, could need the announced line.
static SmallVector<CallBase *, 2> findOnlyOperation(CallInst &Announcement) {
  struct Position {
    Instruction *At;
    bool IsInOperation;
  };
  constexpr unsigned MostBlocks = 16;
  SmallVector<CallBase *, 2> Probes;
  SmallPtrSet<BasicBlock *, MostBlocks> Seen;
  SmallVector<Position> Pending = {{Announcement.getNextNode(), false}};
  while (!Pending.empty()) {
    auto [At, IsInOperation] = Pending.pop_back_val();
    auto *Call = dyn_cast<CallBase>(At);
    if (restores(*At, Announcement) || (Call && Call->doesNotReturn()))
      continue;
    const bool IsBefore = isCallOf(*At, Entry::LockBefore);
    if (IsBefore || isCallOf(*At, Entry::LockAfter)) {
      if (IsBefore != Probes.empty() || !hasLibrarySite(*Call))
        return {};
      Probes.push_back(Call);
      IsInOperation = IsBefore;
    } else if (Call && !IsInOperation && !isa<IntrinsicInst>(Call)) {
      return {};
    }
    if (!At->isTerminator()) {
      Pending.push_back({At->getNextNode(), IsInOperation});
      continue;
    }
    for (BasicBlock *Next : successors(At))
      if (!Next->isEHPad() && Seen.insert(Next).second)
        Pending.push_back({&Next->front(), IsInOperation});
    if (Seen.size() > MostBlocks)
      return {};
  }
  return Probes;
}

static bool fold(CallInst &Announcement) {
  if (!all_of(Announcement.users(), [&](const User *U) {
        return restores(*U, Announcement) && U->use_empty();
      }))
    return false;
  const SmallVector<CallBase *, 2> Probes = findOnlyOperation(Announcement);
  if (Probes.empty() || !applies(Optimization::SkipLockProbes))
    return false;
  for (CallBase *Probe : Probes)
    Probe->setArgOperand(SiteOperand, Announcement.getArgOperand(0));
  for (User *Restoring : make_early_inc_range(Announcement.users()))
    cast<Instruction>(Restoring)->eraseFromParent();
  Announcement.eraseFromParent();
  return true;
}

PreservedAnalyses FoldLockCallersPass::run(Module &M, ModuleAnalysisManager &) {
  Function *SetCaller = findDeclaration(M, Entry::LockSetCaller);
  if (!SetCaller)
    return PreservedAnalyses::all();
  SmallVector<CallInst *> Announcements;
  for (User *U : SetCaller->users())
    if (auto *Call = dyn_cast<CallInst>(U);
        Call && isCallOf(*Call, Entry::LockSetCaller) && !Call->use_empty() &&
        isa<GlobalVariable>(Call->getArgOperand(0)))
      Announcements.push_back(Call);
  bool Changed = false;
  for (CallInst *Each : Announcements)
    Changed |= fold(*Each);
  return Changed ? PreservedAnalyses::none() : PreservedAnalyses::all();
}
