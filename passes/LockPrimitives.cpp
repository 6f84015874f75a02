// Recognizes the calls that lock or wait, and the library code around them.
#include "passes/LockPrimitives.h"

#include "passes/LLVMVersions.h"
#include "passes/Markers.h"
#include "passes/Operation.h"
#include "passes/Optimizations.h"
#include "passes/Reporting.h"
#include "passes/UserCode.h"

#include "llvm/ADT/MapVector.h"
#include "llvm/ADT/SetVector.h"
#include "llvm/ADT/StringMap.h"
#include "llvm/IR/InstIterator.h"
#include "llvm/IR/Module.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"
#include "llvm/Transforms/Utils/Cloning.h"

#include <cerrno>

using namespace llvm;
using namespace tmdb;

namespace {

/// F's name as LockPrimitives.def spells it.
std::string tableName(const Function &F) {
  std::string Name;
  unsigned Depth = 0;
  for (char C : sourceName(F)) {
    if (C == '<' || C == '[') {
      if (Depth++ == 0 && C == '<')
        Name += "<>";
    } else if (Depth == 0) {
      Name += C;
    } else if (C == '>' || C == ']') {
      --Depth;
    }
  }
  return Name;
}

const LockPrimitive *lookUp(StringRef Name) {
  static const StringMap<LockPrimitive> Table = {
#define TMDB_PRIMITIVE(Name, Action, Kind, Waits, Result, Operands)            \
  {Name,                                                                       \
   {{abi::LockAction::Action, abi::LockKind::Kind, abi::Patience::Waits,       \
     false},                                                                   \
    LockPrimitive::Result,                                                     \
    LockPrimitive::Operands}},
#include "passes/LockPrimitives.def"
  };
  auto Found = Table.find(Name);
  return Found == Table.end() ? nullptr : &Found->second;
}

unsigned firstOperand(const CallBase &Call) {
  return Call.hasStructRetAttr() ? 1 : 0;
}

bool hasResult(const CallBase &Call, LockPrimitive::ResultKind Result) {
  switch (Result) {
  case LockPrimitive::Nothing:
    return Call.getType()->isVoidTy();
  case LockPrimitive::Boolean:
    return Call.getType()->isIntegerTy(1);
  case LockPrimitive::Status:
    return Call.getType()->isIntegerTy(32);
  case LockPrimitive::Anything:
    return true;
  }
  llvm_unreachable("unknown kind of result");
}

bool hasOperands(const CallBase &Call, LockPrimitive::OperandKind Operands) {
  unsigned First = firstOperand(Call);
  unsigned Count = Operands == LockPrimitive::ObjectAndMutex ||
                           Operands == LockPrimitive::ObjectAndGuard
                       ? 2
                       : 1;
  Type *Expected = PointerType::getUnqual(Call.getContext());
  if (Operands == LockPrimitive::Handle)
    Expected = Type::getInt64Ty(Call.getContext());
  return First + Count <= Call.arg_size() &&
         all_of(seq(First, First + Count), [&](unsigned Index) {
           return Call.getArgOperand(Index)->getType() == Expected;
         });
}

class Finder {
public:
  explicit Finder(Module &M);
  LockCalls run();

private:
  void findLeadingToLocks();
  void excludePrimitiveBodies();

  Module &M;
  MapVector<Function *, const LockPrimitive *> Primitives;
  SmallPtrSet<Function *, 32> Library;
  /// Annotations, and the library functions that may reach one or a primitive.
  SmallPtrSet<Function *, 32> LeadingToLocks;
  /// The functions that get no probes: the primitives, and their private copies
  /// of the functions in LeadingToLocks.
  SetVector<Function *> Unprobed;
};

Finder::Finder(Module &M) : M(M) {
  for (Function &F : M) {
    const LockPrimitive *Primitive = nullptr;
    if (isStandardLibrarySymbol(F.getName())) {
      Library.insert(&F);
      Primitive = lookUp(tableName(F));
    } else if (F.hasFnAttribute(marker::LockWrapper)) {
      Library.insert(&F);
      if (F.isDeclaration())
        LeadingToLocks.insert(&F);
    } else if (F.isDeclaration()) {
      Primitive = lookUp(F.getName());
      if (F.getName().starts_with(marker::LockAnnotationPrefix))
        LeadingToLocks.insert(&F);
    }
    if (Primitive)
      Primitives[&F] = Primitive;
  }
}

void forEachCall(Function &F, function_ref<void(CallBase &, Function &)> Do) {
  for (Instruction &I : instructions(F))
    if (auto *Call = dyn_cast<CallBase>(&I))
      if (Function *Callee = directCallee(*Call))
        Do(*Call, *Callee);
}

void Finder::findLeadingToLocks() {
  DenseMap<Function *, SmallVector<Function *, 2>> Callers;
  for (Function *F : Library)
    if (!Primitives.contains(F))
      forEachCall(*F, [&](CallBase &, Function &Callee) {
        Callers[&Callee].push_back(F);
      });
  SmallVector<Function *> Pending(LeadingToLocks.begin(), LeadingToLocks.end());
  append_range(Pending, make_first_range(Primitives));
  while (!Pending.empty())
    for (Function *Caller : Callers.lookup(Pending.pop_back_val()))
      if (LeadingToLocks.insert(Caller).second)
        Pending.push_back(Caller);
}

/// A primitive may lock through the same library functions that the program
/// uses, so it gets copies of them without probes. libc++'s timed mutex, for
/// example, starts with a plain mutex at the same address, and takes that with
/// a lock guard.
void Finder::excludePrimitiveBodies() {
  insertAll(Unprobed, make_first_range(Primitives));
  DenseMap<Function *, Function *> Copies;
  for (size_t Next = 0; Next != Unprobed.size(); ++Next)
    forEachCall(*Unprobed[Next], [&](CallBase &Call, Function &Callee) {
      if (!LeadingToLocks.contains(&Callee) || !canClone(Callee))
        return;
      Function *&Copy = Copies[&Callee];
      if (!Copy) {
        ValueToValueMapTy Map;
        Copy = CloneFunction(&Callee, Map);
        Copy->setName(Callee.getName() + ".unprobed");
        Copy->setLinkage(GlobalValue::InternalLinkage);
        Unprobed.insert(Copy);
      }
      Call.setCalledOperand(Copy);
    });
}

LockCalls Finder::run() {
  findLeadingToLocks();
  excludePrimitiveBodies();
  LockCalls Found;
  for (Function &F : M) {
    if (Unprobed.contains(&F))
      continue;
    bool InLibrary = Library.contains(&F);
    forEachCall(F, [&](CallBase &Call, Function &Callee) {
      const LockPrimitive *Primitive = Primitives.lookup(&Callee);
      if (Primitive && hasResult(Call, Primitive->Result) &&
          hasOperands(Call, Primitive->Operands))
        Found.Primitives.push_back(
            {&Call, Primitive,
             InLibrary ? abi::SiteKind::LibraryLock : abi::SiteKind::Lock});
      else if (!InLibrary && (LeadingToLocks.contains(&Callee) ||
                              (Library.contains(&Callee) &&
                               !applies(Optimization::SkipLockProbes))))
        Found.IntoLibrary.push_back(&Call);
    });
  }
  return Found;
}

} // namespace

LockCalls tmdb::findLockCalls(Module &M) { return Finder(M).run(); }

std::pair<Value *, Value *> LockCall::operands(IRBuilder<> &B) const {
  // Volatile, so that a clone gets no barrier for it.
  auto FirstField = [&](Value *Object) {
    return B.CreateLoad(B.getPtrTy(), Object, /*isVolatile=*/true);
  };
  unsigned Index = firstOperand(*Call);
  Value *First = Call->getArgOperand(Index);
  Value *None = ConstantPointerNull::get(B.getPtrTy());
  switch (Primitive->Operands) {
  case LockPrimitive::Object:
    return {First, None};
  case LockPrimitive::ObjectAndMutex:
    return {First, Call->getArgOperand(Index + 1)};
  case LockPrimitive::ObjectAndGuard:
    return {First, FirstField(Call->getArgOperand(Index + 1))};
  case LockPrimitive::Handle:
    return {B.CreateIntToPtr(First, B.getPtrTy()), None};
  case LockPrimitive::Thread:
    return {FirstField(First), None};
  }
  llvm_unreachable("unknown kind of operands");
}

Value *LockCall::success(IRBuilder<> &B) const {
  if (Primitive->Result == LockPrimitive::Boolean)
    return Call;
  if (Primitive->Result != LockPrimitive::Status)
    return B.getTrue();
  Value *IsZero = B.CreateIsNull(Call);
  return B.CreateOr(IsZero, B.CreateICmpEQ(Call, B.getInt32(EOWNERDEAD)));
}

void tmdb::insertAfter(IRBuilder<> &B, CallBase &Call) {
  if (auto *Invoke = dyn_cast<InvokeInst>(&Call)) {
    BasicBlock *Next = Invoke->getNormalDest();
    if (!Next->getSinglePredecessor())
      Next = SplitEdge(Invoke->getParent(), Next);
    B.SetInsertPoint(Next->getFirstInsertionPt());
  } else {
    cast<CallInst>(Call).setTailCallKind(CallInst::TCK_None);
    B.SetInsertPoint(Call.getNextNode());
  }
  B.SetCurrentDebugLocation(Call.getDebugLoc());
}
