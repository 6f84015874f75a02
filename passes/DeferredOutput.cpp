// Adds the calls that keep a transaction's deferred output from being lost.
#include "passes/DeferredOutput.h"

#include "passes/RuntimeCalls.h"

#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/BasicBlockUtils.h"

using namespace llvm;
using namespace tmdb;

bool tmdb::mayDeferOutput(const Module &M) {
  static constexpr StringRef Wrapped[] = {
#define TMDB_OUTPUT(Name) #Name,
#include "passes/library/LibCOutput.def"
#define TMDB_STREAM_OUTPUT(Name, Signature) #Name,
#include "passes/library/LibCxxOutput.def"
  };
  return any_of(Wrapped, [&](StringRef Name) {
    return M.getFunction(("__tmdb_lib_" + Name).str());
  });
}

void tmdb::writeOutputIfFatal(CallBase &Call) {
  // A function that does not return but may throw does not end the program.
  if (!Call.doesNotReturn() || !Call.doesNotThrow())
    return;
  IRBuilder<> B(&Call);
  callByName(B, "__tmdb_write_last_output", B.getVoidTy(), {});
}

static bool isCallee(const Use &U) {
  const auto *Call = dyn_cast<CallBase>(U.getUser());
  return Call && Call->isCallee(&U);
}

/// Redirects the calls of Close to a thunk, which first waits for the output to
/// the stream in its last parameter. Pointers to Close are redirected only in a
/// file whose blocks print, since they would then differ from another file's
/// pointers to the same function.
static void hookClosing(Function &Close, const Twine &ThunkName) {
  Module &M = *Close.getParent();
  Function *Thunk = Function::createWithDefaultAttr(
      Close.getFunctionType(), GlobalValue::LinkOnceODRLinkage, 0, ThunkName,
      &M);
  Thunk->setVisibility(GlobalValue::HiddenVisibility);
  Thunk->setComdat(M.getOrInsertComdat(Thunk->getName()));
  if (mayDeferOutput(M)) {
    // Control-flow integrity checks the type of what a pointer leads to.
    SmallVector<MDNode *> Types;
    Close.getMetadata(LLVMContext::MD_type, Types);
    for (MDNode *Type : Types)
      Thunk->addMetadata(LLVMContext::MD_type, *Type);
    Close.replaceAllUsesWith(Thunk);
  } else {
    Close.replaceUsesWithIf(Thunk, isCallee);
  }

  IRBuilder<> B(BasicBlock::Create(M.getContext(), "", Thunk));
  const SmallVector<Value *> Arguments(make_pointer_range(Thunk->args()));
  CallInst *Call = B.CreateCall(&Close, Arguments);
  Call->setTailCall();
  B.CreateRet(Call);

  FunctionCallee Await = M.getOrInsertFunction("__tmdb_before_closing",
                                               B.getVoidTy(), B.getPtrTy());
  if (auto *Hook = cast<Function>(Await.getCallee()); Hook->isDeclaration())
    Hook->setLinkage(GlobalValue::ExternalWeakLinkage);
  B.SetInsertPoint(Call);
  B.SetInsertPoint(SplitBlockAndInsertIfThen(
      B.CreateIsNotNull(Await.getCallee()), Call->getIterator(),
      /*Unreachable=*/false));
  B.CreateCall(Await, Arguments.back());
}

bool tmdb::hookClosingOfStreams(Module &M) {
  bool Changed = false;
  for (StringRef Name : {"fclose", "pclose", "freopen", "freopen64"}) {
    Function *Close = M.getFunction(Name);
    const std::string ThunkName = ("tmdb." + Name).str();
    // The thunk exists already if this bitcode is being compiled a second time.
    if (!Close || !Close->isDeclaration() || Close->use_empty() ||
        Close->hasExternalWeakLinkage() || Close->arg_empty() ||
        !Close->getFunctionType()->params().back()->isPointerTy() ||
        Close->getReturnType()->isVoidTy() || M.getFunction(ThunkName))
      continue;
    hookClosing(*Close, ThunkName);
    Changed = true;
  }
  return Changed;
}
