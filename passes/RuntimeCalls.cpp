// Declares the runtime's entry points in a module, typed after EntryPoints.h.
#include "passes/RuntimeCalls.h"

#include "tmdb/abi/EntryPoints.h"
#include "tmdb/abi/LockProbes.h"
#include "tmdb/abi/SharedCounts.h"
#include "tmdb/abi/TraceProbes.h"

#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/InstIterator.h"

#include <type_traits>

using namespace llvm;
using namespace tmdb;

namespace {

template <typename T> Type *typeFor(LLVMContext &Context) {
  if constexpr (std::is_void_v<T>)
    return Type::getVoidTy(Context);
  else if constexpr (std::is_pointer_v<T>)
    return PointerType::getUnqual(Context);
  else if constexpr (std::is_same_v<T, bool>)
    return Type::getInt1Ty(Context);
  else
    return Type::getIntNTy(Context, sizeof(T) * 8);
}

template <typename T> struct Signature;
template <typename Result, typename... Parameters>
struct Signature<Result(Parameters...)> {
  static FunctionType *get(LLVMContext &Context) {
    return FunctionType::get(typeFor<Result>(Context),
                             {typeFor<Parameters>(Context)...}, false);
  }
};

struct EntryPoint {
  StringLiteral Name;
  FunctionType *(*Type)(LLVMContext &);
};

EntryPoint describe(Entry E) {
#define TMDB_ENTRY(Kind, Name)                                                 \
  case Entry::Kind:                                                            \
    return {#Name, Signature<decltype(Name)>::get};
  switch (E) {
    TMDB_ENTRY(RegisterModule, __tmdb_register_module)
    TMDB_ENTRY(UnregisterModule, __tmdb_unregister_module)
    TMDB_ENTRY(Run, __tmdb_run)
    TMDB_ENTRY(Commit, __tmdb_commit)
    TMDB_ENTRY(CommitUnwinding, __tmdb_commit_unwinding)
    TMDB_ENTRY(ExceptionInFlight, __tmdb_exception_in_flight)
    TMDB_ENTRY(EnableRetry, __tmdb_enable_retry)
    TMDB_ENTRY(RequireClones, __tmdb_require_clones)
    TMDB_ENTRY(CloneIfRequired, __tmdb_clone_if_required)
    TMDB_ENTRY(StaticIsPending, __tmdb_static_is_pending)
    TMDB_ENTRY(FindInitializer, __tmdb_find_initializer)
    TMDB_ENTRY(SaveFloatingPointFlags, __tmdb_save_fenv)
    TMDB_ENTRY(SharedUseCount, __tmdb_shared_use_count)
    TMDB_ENTRY(SharedLockAgain, __tmdb_shared_lock_again)
    TMDB_ENTRY(SharedRelease, __tmdb_shared_release)
    TMDB_ENTRY(SharedReleased, __tmdb_shared_released)
    TMDB_ENTRY(Cancel, __tmdb_cancel)
    TMDB_ENTRY(BecomeIrrevocable, __tmdb_become_irrevocable)
    TMDB_ENTRY(FindClone, __tmdb_find_clone)
    TMDB_ENTRY(Read, __tmdb_read)
    TMDB_ENTRY(ReadForWrite, __tmdb_read_for_write)
    TMDB_ENTRY(Write, __tmdb_write)
    TMDB_ENTRY(Copy, __tmdb_copy)
    TMDB_ENTRY(Fill, __tmdb_fill)
    TMDB_ENTRY(LockRegister, __tmdb_lock_register)
    TMDB_ENTRY(LockUnregister, __tmdb_lock_unregister)
    TMDB_ENTRY(LockBefore, __tmdb_lock_before)
    TMDB_ENTRY(LockAfter, __tmdb_lock_after)
    TMDB_ENTRY(LockMention, __tmdb_lock_mention)
    TMDB_ENTRY(LockSetCaller, __tmdb_lock_set_caller)
    TMDB_ENTRY(LockForget, __tmdb_lock_forget)
    TMDB_ENTRY(LockForgetBlock, __tmdb_lock_forget_block)
    TMDB_ENTRY(TraceProbeRegister, __tmdb_trace_register)
    TMDB_ENTRY(TraceProbeAccess, __tmdb_trace_access)
    TMDB_ENTRY(TraceProbeDone, __tmdb_trace_done)
    TMDB_ENTRY(TraceProbeWeakExchange, __tmdb_trace_weak_exchange)
    TMDB_ENTRY(TraceProbeCall, __tmdb_trace_call)
    TMDB_ENTRY(TraceProbeLeave, __tmdb_trace_leave)
    TMDB_ENTRY(TraceProbeTarget, __tmdb_trace_target)
  }
#undef TMDB_ENTRY
  llvm_unreachable("unknown entry point");
}

} // namespace

FunctionCallee tmdb::declare(Module &M, Entry E) {
  EntryPoint Point = describe(E);
  FunctionType *Type = Point.Type(M.getContext());
  if (GlobalValue *Existing = M.getNamedValue(Point.Name))
    return {Type, Existing};

  auto *F = Function::Create(Type, GlobalValue::ExternalLinkage, Point.Name, M);
  // Calls go through the GOT, which saves the PLT's jump.
  F->addFnAttr(Attribute::NonLazyBind);
  if (E != Entry::Run)
    F->setDoesNotThrow();
  if (E == Entry::Cancel)
    F->setDoesNotReturn();
  for (Argument &Parameter : F->args())
    if (Parameter.getType()->isIntegerTy(1))
      Parameter.addAttr(Attribute::ZExt);
  return F;
}

CallInst *tmdb::callByName(IRBuilderBase &B, const Twine &Name, Type *Result,
                           ArrayRef<Value *> Arguments) {
  auto Types = map_to_vector(Arguments, [](Value *V) { return V->getType(); });
  CallInst *Call =
      B.CreateCall(B.GetInsertBlock()->getModule()->getOrInsertFunction(
                       Name.str(), FunctionType::get(Result, Types, false)),
                   Arguments);
  Call->setDoesNotThrow();
  return Call;
}

Function *tmdb::defineCallOf(Module &M, Entry E, const Twine &Name,
                             ArrayRef<Value *> Arguments) {
  IRBuilder<> B(M.getContext());
  Function *F = Function::createWithDefaultAttr(
      FunctionType::get(B.getVoidTy(), false), GlobalValue::InternalLinkage, 0,
      Name, &M);
  F->setDoesNotThrow();
  B.SetInsertPoint(BasicBlock::Create(M.getContext(), "", F));
  B.CreateCall(declare(M, E), Arguments);
  B.CreateRetVoid();
  return F;
}

Function *tmdb::findDeclaration(const Module &M, Entry E) {
  return M.getFunction(describe(E).Name);
}

bool tmdb::isCallOf(const Value &V, Entry E) {
  const auto *Call = dyn_cast<CallBase>(&V);
  const Function *Callee = Call ? Call->getCalledFunction() : nullptr;
  return Callee && Callee->getName() == describe(E).Name;
}

bool tmdb::isRuntimeFunction(const Function &F) {
  return F.isDeclaration() && F.getName().starts_with("__tmdb_");
}

SmallVector<CallBase *> tmdb::callsOf(Module &M, Entry E) {
  SmallVector<CallBase *> Calls;
  Function *Callee = findDeclaration(M, E);
  if (!Callee)
    return Calls;
  SmallPtrSet<Function *, 16> Callers;
  for (User *U : Callee->users())
    if (auto *Call = dyn_cast<CallBase>(U))
      Callers.insert(Call->getFunction());
  for (Function &F : M)
    if (Callers.contains(&F))
      for (Instruction &I : instructions(F))
        if (auto *Call = dyn_cast<CallBase>(&I))
          if (Call->getCalledFunction() == Callee)
            Calls.push_back(Call);
  return Calls;
}
