// Finds the Itanium ABI's initialization functions for thread_local objects.
#include "passes/ThreadLocals.h"

#include "passes/Operation.h"
#include "passes/RuntimeCalls.h"

#include "llvm/IR/IRBuilder.h"

using namespace llvm;
using namespace tmdb;

Function *tmdb::undoableInitializer(Module &M) {
  // One function initializes all the thread-local objects of a file, and each
  // object has an alias for it.
  const auto Name = find_if(M.aliases(), [](const GlobalAlias &Each) {
    return Each.hasExternalLinkage() &&
           Each.getName().starts_with(InitializerPrefix);
  });
  auto *Initializer =
      Name == M.alias_end()
          ? nullptr
          : dyn_cast_or_null<Function>(Name->getAliaseeObject());
  const auto MayBeUnsafe = [](Operation Each) {
    return Each.What == Operation::Unsafe || Each.What == Operation::Indirect;
  };
  return Initializer && !reaches(*Initializer, MayBeUnsafe) ? Initializer
                                                            : nullptr;
}

bool tmdb::initializesThreadLocals(const Function &F) {
  return F.isDeclaration() && F.getName().starts_with(InitializerPrefix);
}

void tmdb::redirectInitialization(CallBase &Call) {
  Module &M = *Call.getModule();
  IRBuilder<> B(&Call);
  auto *HasRun = new GlobalVariable(M, B.getInt8Ty(), /*isConstant=*/false,
                                    GlobalValue::PrivateLinkage, B.getInt8(0),
                                    "tmdb.has_run", nullptr,
                                    GlobalValue::GeneralDynamicTLSModel);
  Call.setCalledOperand(B.CreateCall(
      declare(M, Entry::FindInitializer),
      {Call.getCalledOperand(), B.CreateThreadLocalAddress(HasRun)}));
}
