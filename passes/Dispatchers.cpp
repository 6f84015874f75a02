// Builds the dispatchers of ifuncs.
#include "passes/Dispatchers.h"

#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/Processors.h"

#include "llvm/ADT/SetVector.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace tmdb;

static constexpr StringLiteral Suffix = ".tmdb.dispatch";

/// The functions of the right type whose addresses the resolver can come by, in
/// its own code or in the functions and tables that it uses.
static SetVector<Function *> versionsOf(GlobalIFunc &Versions) {
  SetVector<Function *> Found;
  SetVector<User *> Reached;
  Reached.insert(Versions.getResolverFunction());
  for (size_t Next = 0; Next != Reached.size(); ++Next) {
    if (auto *F = dyn_cast<Function>(Reached[Next]))
      for (Instruction &I : instructions(*F))
        Reached.insert(&I);
    const auto *Call = dyn_cast<CallBase>(Reached[Next]);
    for (Use &Operand : Reached[Next]->operands()) {
      auto *F = dyn_cast<Function>(Operand);
      if (F && F->getFunctionType() == Versions.getValueType() &&
          !(Call && Call->isCallee(&Operand)))
        Found.insert(F);
      else if (auto *Used = dyn_cast<Constant>(Operand))
        Reached.insert(Used);
    }
  }
  return Found;
}

/// Makes code load an ifunc's address from a variable. Code that takes the
/// address directly may get the ifunc's entry in the PLT, whereas data, such as
/// the table of clones, gets the chosen version. The lookup would then fail.
static void takeAddressFromData(GlobalIFunc &Versions) {
  GlobalVariable *Address = nullptr;
  for (Use &Mention : make_early_inc_range(Versions.uses())) {
    auto *I = dyn_cast<Instruction>(Mention.getUser());
    if (!I || (isa<CallBase>(I) && cast<CallBase>(I)->isCallee(&Mention)))
      continue;
    if (!Address) {
      Address =
          new GlobalVariable(*Versions.getParent(), Versions.getType(),
                             /*isConstant=*/true, GlobalValue::InternalLinkage,
                             &Versions, Versions.getName() + ".address");
      Address->setExternallyInitialized(true);
    }
    IRBuilder<> B(I->getContext());
    B.SetInsertPointPastAllocas(I->getFunction());
    Mention.set(B.CreateLoad(Versions.getType(), Address));
  }
}

/// Calls the resolver as the loader does. On AArch64 it takes two arguments.
/// The first is AT_HWCAP, with a flag which says that there is a second. The
/// second points to a structure that holds its own size, AT_HWCAP and
/// AT_HWCAP2.
static Value *callResolver(IRBuilder<> &B, GlobalIFunc &Versions) {
  Module &M = *Versions.getParent();
  SmallVector<Value *, 2> Arguments;
  if (isForAArch64(M)) {
    constexpr uint64_t HwCap = 16, HwCap2 = 26, HasSecondArgument = 1ULL << 62;
    Type *Word = B.getInt64Ty();
    const FunctionCallee Ask = M.getOrInsertFunction("getauxval", Word, Word);
    Value *Words[] = {B.getInt64(3 * sizeof(uint64_t)),
                      B.CreateCall(Ask, B.getInt64(HwCap)),
                      B.CreateCall(Ask, B.getInt64(HwCap2))};
    Value *Features = B.CreateAlloca(Word, B.getInt64(std::size(Words)));
    for (const auto [Index, Each] : enumerate(Words))
      B.CreateStore(Each, B.CreateConstGEP1_64(Word, Features, Index));
    Arguments = {B.CreateOr(Words[1], HasSecondArgument), Features};
  }
  const SmallVector<Type *> Types(
      map_range(Arguments, [](Value *V) { return V->getType(); }));
  return B.CreateCall(FunctionType::get(B.getPtrTy(), Types, false),
                      Versions.getResolver(), Arguments);
}

/// Defines a pure function that returns the version which the resolver chooses,
/// and remembers it for later calls. The ifunc's own address will not do, since
/// that may be an entry of the PLT.
static Function *defineChooser(GlobalIFunc &Versions) {
  Module &M = *Versions.getParent();
  IRBuilder<> B(M.getContext());
  auto *Choice = new GlobalVariable(
      M, B.getPtrTy(), /*isConstant=*/false, GlobalValue::InternalLinkage,
      ConstantPointerNull::get(B.getPtrTy()), Versions.getName() + ".choice");
  auto *Signature = FunctionType::get(B.getPtrTy(), false);
  Function *Chooser =
      Function::createWithDefaultAttr(Signature, GlobalValue::InternalLinkage,
                                      0, Versions.getName() + ".choose", &M);
  Chooser->addFnAttr(marker::Pure);
  Chooser->setDoesNotThrow();

  auto NewBlock = [&] {
    return BasicBlock::Create(M.getContext(), "", Chooser);
  };
  B.SetInsertPoint(NewBlock());
  // This load and the store below are relaxed: the value points to code, which
  // needs no publishing.
  LoadInst *Known = B.CreateLoad(B.getPtrTy(), Choice);
  Known->setAtomic(AtomicOrdering::Monotonic);
  BasicBlock *Again = NewBlock(), *First = NewBlock();
  B.CreateCondBr(B.CreateIsNotNull(Known), Again, First);
  IRBuilder<>(Again).CreateRet(Known);
  B.SetInsertPoint(First);
  Value *Chosen = callResolver(B, Versions);
  B.CreateStore(Chosen, Choice)->setAtomic(AtomicOrdering::Monotonic);
  B.CreateRet(Chosen);
  return Chooser;
}

static void defineDispatcher(GlobalIFunc &Versions,
                             ArrayRef<Function *> Known) {
  const Function &Model = *Known.front();
  LLVMContext &Context = Model.getContext();
  Function *Dispatcher = Function::createWithDefaultAttr(
      Model.getFunctionType(), GlobalValue::InternalLinkage, 0,
      Versions.getName() + Suffix, Versions.getParent());
  // The dispatcher takes the attributes of the parameters and the result, which
  // all versions share. It leaves out the function's own, which say what
  // instructions that version may use.
  const AttributeList Passing =
      Model.getAttributes().removeFnAttributes(Context);
  Dispatcher->setAttributes(Passing.addFnAttributes(
      Context, AttrBuilder(Context, Dispatcher->getAttributes().getFnAttrs())));
  Dispatcher->setCallingConv(Model.getCallingConv());

  auto NewBlock = [&] { return BasicBlock::Create(Context, "", Dispatcher); };
  IRBuilder<> B(NewBlock());
  const SmallVector<Value *> Arguments(make_pointer_range(Dispatcher->args()));
  auto Forward = [&](Value *Callee) {
    CallInst *Call = B.CreateCall(Model.getFunctionType(), Callee, Arguments);
    Call->setAttributes(Passing);
    Call->setCallingConv(Model.getCallingConv());
    // Only a `musttail` call can pass variable arguments on.
    if (Model.isVarArg())
      Call->setTailCallKind(CallInst::TCK_MustTail);
    B.CreateRet(Call->getType()->isVoidTy() ? nullptr : Call);
  };
  Value *Chosen = B.CreateCall(defineChooser(Versions));
  for (Function *Version : Known) {
    BasicBlock *Match = NewBlock(), *Otherwise = NewBlock();
    B.CreateCondBr(B.CreateICmpEQ(Chosen, Version), Match, Otherwise);
    B.SetInsertPoint(Match);
    Forward(Version);
    B.SetInsertPoint(Otherwise);
  }
  // A resolver that the user wrote may return anything.
  Forward(Chosen);
}

bool tmdb::addDispatchers(Module &M) {
  bool Added = false;
  for (GlobalIFunc &Versions : M.ifuncs()) {
    if (mayBeReplaced(Versions) || dispatcherOf(Versions))
      continue;
    if (SetVector<Function *> Known = versionsOf(Versions); !Known.empty()) {
      defineDispatcher(Versions, Known.getArrayRef());
      takeAddressFromData(Versions);
      Added = true;
    }
  }
  return Added;
}

void tmdb::eraseDispatchers(Module &M) {
  for (GlobalIFunc &Versions : M.ifuncs())
    if (Function *Dispatcher = dispatcherOf(Versions))
      Dispatcher->eraseFromParent();
}

Function *tmdb::dispatcherOf(const GlobalIFunc &Versions) {
  return Versions.getParent()->getFunction((Versions.getName() + Suffix).str());
}

Constant &tmdb::programAddressOf(Function &F) {
  if (StringRef Name = F.getName(); Name.consume_back(Suffix))
    return *F.getParent()->getNamedIFunc(Name);
  return F;
}
