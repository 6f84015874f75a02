// Finds the violations of the invariants that hold between the passes.
#include "passes/Invariants.h"

#include "passes/Anchors.h"
#include "passes/BlockRegion.h"
#include "passes/LibraryFunctions.h"
#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/PrivateMemory.h"
#include "passes/Records.h"
#include "passes/RuntimeCalls.h"

#include "llvm/IR/InstIterator.h"
#include "llvm/IR/IntrinsicInst.h"

using namespace llvm;
using namespace tmdb;

namespace {

bool callsOneOf(const Value &V, ArrayRef<StringRef> Names) {
  return any_of(Names, [&](StringRef Name) { return isCallTo(V, Name); });
}

/// Whether a call of E comes before I in its basic block.
bool follows(const Instruction &I, Entry E) {
  return any_of(make_range(I.getReverseIterator(), I.getParent()->rend()),
                [&](const Instruction &Each) { return isCallOf(Each, E); });
}

/// The addresses that I accesses in a way that a barrier could stand in for.
SmallVector<const Value *, 2> plainAddressesOf(const Instruction &I) {
  SmallVector<const Value *, 2> Addresses;
  if (I.isVolatile() || I.isAtomic())
    return Addresses;
  if (const auto *Load = dyn_cast<LoadInst>(&I);
      Load && readsVirtualTable(*Load))
    return Addresses;
  if (const Value *Address = getLoadStorePointerOperand(&I))
    Addresses.push_back(Address);
  if (const auto *Call = dyn_cast<CallBase>(&I))
    for (const Use &Argument : Call->args())
      if (Call->isByValArgument(Argument.getOperandNo()) ||
          (isa<MemIntrinsic>(Call) && !Call->hasFnAttr(attr::Settled)))
        Addresses.push_back(Argument);
  erase_if(Addresses, [&](const Value *Address) {
    return Address->getType() != PointerType::getUnqual(I.getContext());
  });
  return Addresses;
}

bool staysTransactional(const CallBase &Call) {
  const Function *Callee = directCallee(Call);
  return Call.hasFnAttr(attr::Settled) ||
         (Callee && (Callee->isIntrinsic() || isRuntimeFunction(*Callee) ||
                     Callee->hasFnAttribute(attr::Clone)));
}

class Search {
public:
  Search(invariant::Set Wanted, const SmallPtrSetImpl<const Value *> &Exempt)
      : Wanted(Wanted), Exempt(Exempt) {}

  std::string run(Module &M);

private:
  void expect(bool Holds, StringRef Otherwise, const Value &At);
  void checkFunction(Function &F);
  void checkOutlined(const Instruction &I);
  void checkConnected(const CallBase &Run);
  void checkAnchored(Instruction &I);
  void checkInstrumented(Instruction &I);
  template <typename Record>
  void checkRecord(const GlobalVariable &Global, StringRef Section);
  void checkGlobal(const GlobalVariable &Global);

  invariant::Set Wanted;
  const SmallPtrSetImpl<const Value *> &Exempt;
  SmallPtrSet<const Constant *, 16> BlockIds;
  std::string Found;
};

void Search::expect(bool Holds, StringRef Otherwise, const Value &At) {
  if (Holds)
    return;
  raw_string_ostream Out(Found);
  if (const auto *I = dyn_cast<Instruction>(&At))
    Out << Otherwise << ", in " << I->getFunction()->getName() << ":" << *I;
  else
    Out << Otherwise << ": " << At.getName();
  Out << "\n";
}

void Search::checkOutlined(const Instruction &I) {
  expect(
      !callsOneOf(I, {marker::Begin, marker::End, marker::Completes,
                      marker::Cancel, marker::WholeFunction, marker::SafeCallee,
                      marker::PureCallee, marker::UnsafeCallee}),
      "a marker of a block is left", I);
  if (isCallOf(I, Entry::Run))
    expect(runsOutlinedBlock(cast<CallBase>(I)), "a block has no record", I);
  if (isa<ReturnInst>(I) && I.getFunction()->hasFnAttribute(attr::Body))
    expect(follows(I, Entry::Commit) || Exempt.contains(&I),
           "a body returns without committing", I);
}

void Search::checkConnected(const CallBase &Run) {
  if (!runsOutlinedBlock(Run))
    return;
  const Value *Instrumented = Run.getArgOperand(RunInstrumented);
  const bool HasPlain = !isa<ConstantPointerNull>(Run.getArgOperand(RunPlain));
  const auto *Clone = dyn_cast<Function>(Instrumented);
  expect(Clone ? Clone->hasFnAttribute(attr::Clone) : HasPlain,
         "a block that must speculate has no clone", Run);
  expect(!HasPlain || !(blockFlags(Run) & abi::BlockMayCancel),
         "a block that may cancel can run without barriers", Run);
}

void Search::checkAnchored(Instruction &I) {
  for (const Value *Address : plainAddressesOf(I))
    expect(isCallTo(*Address, AnchorFunction) || isPrivate(*Address),
           "a shared access has no anchor", I);
  const auto *Call = dyn_cast<CallBase>(&I);
  if (Call && !isa<IntrinsicInst>(Call)) {
    const Function *Callee = directCallee(*Call);
    expect(staysTransactional(*Call) ||
               (Callee && Callee->isDeclaration() &&
                libraryKind(*Callee) != LibraryKind::None),
           "a clone calls an original", I);
    return;
  }
  const Operation::Kind What = classify(I).What;
  expect(What != Operation::Masked, "a masked access is left", I);
  expect(What != Operation::Unsafe || follows(I, Entry::BecomeIrrevocable),
         "a revocable clone does what cannot be undone", I);
}

void Search::checkInstrumented(Instruction &I) {
  if (Exempt.contains(&I))
    return;
  const bool IsPrivate = all_of(
      plainAddressesOf(I), [](const Value *Each) { return isPrivate(*Each); });
  const auto *Call = dyn_cast<CallBase>(&I);
  expect(IsPrivate || (Call && follows(I, Entry::BecomeIrrevocable)),
         "a shared access has no barrier", I);
  if (!Call || staysTransactional(*Call) || Call->doesNotAccessMemory())
    return;
  const Function *Callee = directCallee(*Call);
  expect((Callee && libraryKind(*Callee) == LibraryKind::Pure) ||
             callsOneOf(I, {"__asan_loadN", "__asan_storeN"}) ||
             follows(I, Entry::BecomeIrrevocable),
         "a revocable clone calls code without barriers", I);
}

void Search::checkFunction(Function &F) {
  const bool IsClone = F.hasFnAttribute(attr::Clone);
  const bool IsPending = F.hasFnAttribute(attr::NeedsBarriers);
  const bool WantsBarriers =
      (Wanted & invariant::Instrumented) && IsClone && !Exempt.contains(&F);
  if (Wanted & invariant::NoAnchors)
    expect(!IsPending, "a clone still waits for its barriers", F);
  if (WantsBarriers)
    expect(!F.hasFnAttribute(Attribute::Memory) && !F.willReturn(),
           "a clone promises what a barrier does not keep", F);

  for (Instruction &I : instructions(F)) {
    if (Wanted & invariant::NoLockMarkers)
      expect(!callsOneOf(I, {marker::LockMention, marker::LockIndex,
                             marker::LockEnding}),
             "a marker of a lock is left", I);
    if (Wanted & invariant::Outlined)
      checkOutlined(I);
    if ((Wanted & invariant::Connected) && isCallOf(I, Entry::Run))
      checkConnected(cast<CallBase>(I));
    if ((Wanted & invariant::Anchored) && IsPending && !Exempt.contains(&I))
      checkAnchored(I);
    if ((Wanted & invariant::NoAnchors) && IsClone)
      expect(!callsOneOf(I, {AnchorFunction, OpaquePointer}),
             "an anchor is left", I);
    if (WantsBarriers)
      checkInstrumented(I);
  }
}

/// The runtime reads a section as an array, so padding would shift the rest.
template <typename Record>
void Search::checkRecord(const GlobalVariable &Global, StringRef Section) {
  const uint64_t Size =
      Global.getDataLayout().getTypeAllocSize(Global.getValueType());
  expect(Global.hasInitializer() && Global.getSection() == Section &&
             Size % sizeof(Record) == 0 &&
             Global.getAlign() == Align::Of<Record>(),
         "a record does not fit its section", Global);
}

/// Recognizes records by the names that Records gives them, and not by their
/// section, since a program may put anything in a section.
void Search::checkGlobal(const GlobalVariable &Global) {
  const StringRef Name = Global.getName();
  if (isBlockRecord(Global)) {
    checkRecord<abi::Block>(Global, abi::BlockSection);
    expect(BlockIds.insert(Global.getInitializer()->getAggregateElement(0U))
               .second,
           "two blocks share an ID", Global);
  } else if (Name.starts_with("tmdb.site")) {
    checkRecord<abi::Site>(Global, abi::SiteSection);
  } else if (Name.starts_with("tmdb.clones")) {
    checkRecord<abi::CloneEntry>(Global, abi::CloneSection);
  }
}

std::string Search::run(Module &M) {
  for (Function &F : M)
    if (!F.isDeclaration())
      checkFunction(F);
  const bool IsRegistered = findDeclaration(M, Entry::RegisterModule);
  for (const GlobalVariable &Global : M.globals()) {
    if (Wanted & invariant::SoundRecords)
      checkGlobal(Global);
    if ((Wanted & invariant::Registered) && Global.hasPrivateLinkage())
      expect(IsRegistered || !is_contained(RecordSections, Global.getSection()),
             "a record is not announced to the runtime", Global);
  }
  return Found;
}

} // namespace

void InvariantChecker::noteExemptions() {
  for (Function &F : M) {
    // The program wrote such a clone itself, or it was compiled before.
    if (F.hasFnAttribute(attr::Clone) && !F.hasFnAttribute(attr::NeedsBarriers))
      Exempt.insert(&F);
    // The optimizer may have put a body's return in another basic block than
    // its commit.
    for (Instruction &I : instructions(F))
      if (const auto *Load = dyn_cast<LoadInst>(&I);
          Load ? readsVirtualTable(*Load)
               : isa<ReturnInst>(I) && F.hasFnAttribute(attr::Body))
        Exempt.insert(&I);
  }
}

std::string InvariantChecker::violations(invariant::Set Wanted) const {
  return Wanted ? Search(Wanted, Exempt).run(M) : "";
}
