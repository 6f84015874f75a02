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

DeclarationIndex::DeclarationIndex(Module &M) {
  for (GlobalVariable &Global : M.globals()) {
    SmallVector<DIGlobalVariableExpression *, 1> Descriptions;
    Global.getDebugInfo(Descriptions);
    for (DIGlobalVariableExpression *Description : Descriptions) {
      const DIGlobalVariable *Variable = Description->getVariable();
      auto *Scope = dyn_cast_or_null<DILocalScope>(Variable->getScope());
      if (Scope && !Variable->getName().empty())
        Statics[Scope->getSubprogram()].push_back({&Global, Description});
    }
  }
}

void DeclarationIndex::enter(Function &F, ArrayRef<CallBase *> Begins) {
  InScope.clear();
  Positions.clear();
  if (!describesVariables(F.getSubprogram()))
    return;
  DenseMap<const DIScope *, SmallVector<DbgVariableRecord *, 2>> ByScope;
  for (Instruction &I : instructions(F))
    for (DbgVariableRecord &Record : filterDbgVars(I.getDbgRecordRange())) {
      if (!Record.isDbgDeclare())
        continue;
      Positions.try_emplace(&Record, Positions.size());
      if (isa_and_nonnull<Argument, Instruction>(Record.getAddress()))
        ByScope[Record.getVariable()->getScope()].push_back(&Record);
    }
  if (F.getSubprogram()->isOptimized())
    return;

  DominatorTree Dominators(F);
  for (CallBase *Begin : Begins) {
    const DILocation *At = Begin->getDebugLoc();
    for (const DIScope *Scope = At ? At->getScope() : nullptr;
         isa_and_nonnull<DILocalScope>(Scope); Scope = Scope->getScope())
      for (DbgVariableRecord *Record : ByScope[Scope])
        if (Record->getVariable()->getLine() <= At->getLine() &&
            Dominators.dominates(Record->getAddress(), Begin))
          InScope[Begin].emplace_back(Record->getAddress());
  }
}

ArrayRef<WeakVH> DeclarationIndex::inScopeAt(const CallBase &Begin) const {
  auto Found = InScope.find(&Begin);
  return Found == InScope.end() ? ArrayRef<WeakVH>() : Found->second;
}

ArrayRef<DeclarationIndex::Static>
DeclarationIndex::staticsOf(const DISubprogram &Function) const {
  auto Found = Statics.find(&Function);
  return Found == Statics.end() ? ArrayRef<Static>() : Found->second;
}

BlockDebugInfo::BlockDebugInfo(const BlockRegion &Region,
                               const DeclarationIndex &Index)
    : Region(Region), Index(Index),
      Parent(Region.Begin.getFunction()->getSubprogram()) {
  for (Value *Address : Index.inScopeAt(Region.Begin))
    if (Address && !declarationsOutside(Address).empty())
      Visible.push_back(Address);
}

SmallVector<DbgVariableRecord *, 1>
BlockDebugInfo::declarationsOutside(Value *Address) const {
  SmallVector<DbgVariableRecord *, 1> Found;
  if (Address != Region.Guard)
    for (DbgVariableRecord *Record : findDVRDeclares(Address))
      if (!Region.contains(*Record->getInstruction()))
        Found.push_back(Record);
  return Found;
}

static void declare(IRBuilder<> &B, Value *Address, DILocalVariable *Variable,
                    DIExpression *Expression, const DILocation *Location) {
  B.GetInsertBlock()->insertDbgRecordBefore(
      DbgVariableRecord::createDVRDeclare(Address, Variable, Expression,
                                          Location),
      B.GetInsertPoint());
}

/// Declares a variable that lives at Address. The address is kept in a stack
/// slot, since only that stays readable throughout an unoptimized function.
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
  SmallVector<DbgVariableRecord *> Declarations;
  for (const auto &Entry : Map)
    append_range(Declarations,
                 declarationsOutside(const_cast<Value *>(Entry.first)));
  sort(Declarations, [&](DbgVariableRecord *Left, DbgVariableRecord *Right) {
    return Index.positionOf(*Left) < Index.positionOf(*Right);
  });
  for (DbgVariableRecord *Record : Declarations) {
    Value *StandIn = Map.lookup(Record->getAddress());
    if (isa<AllocaInst>(StandIn))
      declare(B, StandIn, Record->getVariable(), Record->getExpression(),
              Record->getDebugLoc());
    else
      declareThroughSlot(B, StandIn, Record->getVariable(),
                         Record->getExpression(), Record->getDebugLoc());
  }
  if (!Parent->isOptimized())
    declareStatics(B);
}

/// Debug information can describe a static variable only once, in its own
/// function. So the body gets a local variable with the same name and address.
void BlockDebugInfo::declareStatics(IRBuilder<> &B) {
  LLVMContext &Context = B.getContext();
  for (auto [Global, Description] : Index.staticsOf(*Parent)) {
    DIGlobalVariable *Static = Description->getVariable();
    auto *Scope = cast<DILocalScope>(Static->getScope());
    auto *Variable = DILocalVariable::get(
        Context, Scope, Static->getName(), Static->getFile(), Static->getLine(),
        Static->getType(), /*Arg=*/0, DINode::FlagZero,
        /*AlignInBits=*/0, /*Annotations=*/nullptr);
    Value *Address = Global;
    if (Global->isThreadLocal())
      Address = B.CreateThreadLocalAddress(Global);
    declareThroughSlot(B, Address, Variable, Description->getExpression(),
                       DILocation::get(Context, Static->getLine(), 0, Scope));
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
