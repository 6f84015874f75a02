// Lets a debugger that stops in an outlined block see the enclosing function.
#include "passes/BlockDebugInfo.h"

#include "llvm/IR/DIBuilder.h"
#include "llvm/IR/DebugInfo.h"
#include "llvm/IR/Dominators.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace tmdb;

void tmdb::stopTrackingAssignments(Function &F) {
  for (Instruction &I : F.getEntryBlock())
    if (isa<AllocaInst>(I))
      for (DbgVariableRecord *Record : at::getDVRAssignmentMarkers(&I))
        DbgVariableRecord::createDVRDeclare(&I, Record->getVariable(),
                                            Record->getExpression(),
                                            Record->getDebugLoc(), *Record);
  at::deleteAll(&F);
}

static bool describesVariables(const DISubprogram *Subprogram) {
  return Subprogram &&
         Subprogram->getUnit()->getEmissionKind() == DICompileUnit::FullDebug;
}

static bool isInScope(const DILocalVariable &Variable, const DILocation &At) {
  for (const DIScope *Scope = At.getScope();
       isa_and_nonnull<DILocalScope>(Scope); Scope = Scope->getScope())
    if (Scope == Variable.getScope())
      return Variable.getLine() <= At.getLine();
  return false;
}

BlockDebugInfo::BlockDebugInfo(const BlockRegion &Region)
    : Region(Region), Parent(Region.Begin.getFunction()->getSubprogram()) {
  const DILocation *Begin = Region.Begin.getDebugLoc();
  if (!describesVariables(Parent) || Parent->isOptimized() || !Begin)
    return;
  Function &F = *Region.Begin.getFunction();
  DominatorTree Dominators(F);
  for (Instruction &I : instructions(F))
    for (DbgVariableRecord &Record : filterDbgVars(I.getDbgRecordRange())) {
      if (!Record.isDbgDeclare() || Region.contains(I))
        continue;
      Value *Address = Record.getAddress();
      if (isa_and_nonnull<Argument, Instruction>(Address) &&
          Address != Region.Guard && isInScope(*Record.getVariable(), *Begin) &&
          Dominators.dominates(Address, &Region.Begin))
        Visible.push_back(Address);
    }
}

static void declare(IRBuilder<> &B, Value *Address, DILocalVariable *Variable,
                    DIExpression *Expression, const DILocation *Location) {
  B.GetInsertBlock()->insertDbgRecordBefore(
      DbgVariableRecord::createDVRDeclare(Address, Variable, Expression,
                                          Location),
      B.GetInsertPoint());
}

/// Only a stack slot stays readable for the whole of an unoptimized function.
void BlockDebugInfo::declareThroughSlot(IRBuilder<> &B, Value *Address,
                                        DILocalVariable *Variable,
                                        DIExpression *Expression,
                                        const DILocation *Location) {
  Value *Slot = B.CreateAlloca(Address->getType());
  B.CreateStore(Address, Slot);
  declare(B, Slot, Variable,
          DIExpression::prepend(Expression, DIExpression::DerefBefore),
          Location);
}

void BlockDebugInfo::declareVariables(IRBuilder<> &B, ValueToValueMapTy &Map) {
  if (!describesVariables(Parent))
    return;
  for (Instruction &I : instructions(*Region.Begin.getFunction())) {
    if (!I.hasDbgRecords() || Region.contains(I))
      continue;
    for (DbgVariableRecord &Record : filterDbgVars(I.getDbgRecordRange())) {
      Value *Address = Record.isDbgDeclare() ? Record.getAddress() : nullptr;
      Value *StandIn = Address ? Map.lookup(Address) : nullptr;
      if (!StandIn || Address == Region.Guard)
        continue;
      if (isa<AllocaInst>(StandIn))
        declare(B, StandIn, Record.getVariable(), Record.getExpression(),
                Record.getDebugLoc());
      else
        declareThroughSlot(B, StandIn, Record.getVariable(),
                           Record.getExpression(), Record.getDebugLoc());
    }
  }
  if (!Parent->isOptimized())
    declareStatics(B);
}

/// A static variable has one description, in its own function, so the body
/// gets a local that lives at the same address.
void BlockDebugInfo::declareStatics(IRBuilder<> &B) {
  LLVMContext &Context = B.getContext();
  for (GlobalVariable &Global : Region.Begin.getModule()->globals()) {
    SmallVector<DIGlobalVariableExpression *, 1> Descriptions;
    Global.getDebugInfo(Descriptions);
    for (DIGlobalVariableExpression *Description : Descriptions) {
      DIGlobalVariable *Static = Description->getVariable();
      auto *Scope = dyn_cast_or_null<DILocalScope>(Static->getScope());
      if (!Scope || Scope->getSubprogram() != Parent ||
          Static->getName().empty())
        continue;
      auto *Variable = DILocalVariable::get(
          Context, Scope, Static->getName(), Static->getFile(),
          Static->getLine(), Static->getType(), /*Arg=*/0, DINode::FlagZero,
          /*AlignInBits=*/0, /*Annotations=*/nullptr);
      Value *Address = &Global;
      if (Global.isThreadLocal())
        Address = B.CreateThreadLocalAddress(&Global);
      declareThroughSlot(B, Address, Variable, Description->getExpression(),
                         DILocation::get(Context, Static->getLine(), 0, Scope));
    }
  }
}

void BlockDebugInfo::adopt(Function &Body) {
  if (!Parent)
    return;
  LLVMContext &Context = Body.getContext();
  const DILocation *Begin = Region.Begin.getDebugLoc();
  unsigned Line = Begin ? Begin->getLine() : Parent->getLine();

  // The body is no member of a class, but sees the same namespace.
  DIScope *Namespace = Parent->getScope();
  std::string Name = (Parent->getName() + ".block").str();
  for (; isa_and_nonnull<DIType, DILocalScope>(Namespace);
       Namespace = Namespace->getScope())
    if (isa<DIType>(Namespace) && !Namespace->getName().empty())
      Name.insert(0, (Namespace->getName() + "::").str());
  DIBuilder Builder(*Body.getParent(), false, Parent->getUnit());
  DISubprogram *Subprogram = Builder.createFunction(
      Namespace, Name, /*LinkageName=*/"",
      Begin ? Begin->getFile() : Parent->getFile(), Line,
      Builder.createSubroutineType(Builder.getOrCreateTypeArray({nullptr})),
      Line, DINode::FlagZero,
      DISubprogram::toSPFlags(/*IsLocalToUnit=*/true, /*IsDefinition=*/true,
                              Parent->isOptimized()));
  Builder.finalizeSubprogram(Subprogram);
  Body.setSubprogram(Subprogram);

  DenseMap<const MDNode *, MDNode *> Moved;
  auto MoveLocation = [&](const DebugLoc &Location) {
    return Location ? DebugLoc::replaceInlinedAtSubprogram(
                          Location, *Subprogram, Context, Moved)
                    : Location;
  };
  auto MoveScope = [&](DILocalScope *Scope) {
    return DILocalScope::cloneScopeForSubprogram(*Scope, *Subprogram, Context,
                                                 Moved);
  };
  SetVector<Metadata *> Variables;
  for (Instruction &I : instructions(Body)) {
    I.setDebugLoc(MoveLocation(I.getDebugLoc()));
    updateLoopMetadataDebugLocations(I, [&](Metadata *Node) -> Metadata * {
      auto *Location = dyn_cast_or_null<DILocation>(Node);
      return Location ? MoveLocation(Location).get() : Node;
    });
    for (DbgRecord &Any : make_early_inc_range(I.getDbgRecordRange())) {
      auto *Record = dyn_cast<DbgVariableRecord>(&Any);
      if (!Record || Record->isKillLocation()) {
        Any.eraseFromParent();
        continue;
      }
      DILocalVariable *Old = Record->getVariable();
      if (!Record->getDebugLoc().getInlinedAt()) {
        Record->setVariable(DILocalVariable::get(
            Context, MoveScope(Old->getScope()), Old->getName(), Old->getFile(),
            Old->getLine(), Old->getType(), Old->getArg(), Old->getFlags(),
            Old->getAlignInBits(), Old->getAnnotations()));
        Variables.insert(Record->getVariable());
      }
      Record->setDebugLoc(MoveLocation(Record->getDebugLoc()));
    }
  }
  // A debugger can then say "optimized out" rather than "no such symbol".
  if (Parent->isOptimized())
    Subprogram->replaceRetainedNodes(
        MDTuple::get(Context, Variables.getArrayRef()));
}
