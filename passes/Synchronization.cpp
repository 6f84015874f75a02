// What the compiler does for locks and one-time initialization in blocks.
#include "passes/Synchronization.h"

#include "llvm/ADT/StringSet.h"
#include "llvm/IR/IRBuilder.h"

using namespace llvm;
using namespace tmdb;

bool tmdb::mayFindBusy(const Function &F) {
  static const StringSet<> Names = {
#define TMDB_MAY_BE_BUSY(Name) #Name,
#include "passes/LibraryFunctions.def"
  };
  return Names.contains(F.getName());
}

bool tmdb::isLibraryYield(const Function &F) {
  return F.getName() == "_ZL15__gthread_yieldv" ||
         F.getName() == "_Z15__gthread_yieldv" ||
         F.getName().starts_with("_ZNSt3__121__libcpp_thread_yield");
}

// <mutex> documents that the proxy calls the thread-local pointer __once_call.
void tmdb::defineOnceProxy(Module &M) {
  Function *Proxy = M.getFunction("__once_proxy");
  GlobalVariable *Target = M.getNamedGlobal("_ZSt11__once_call");
  if (!Proxy || !Proxy->isDeclaration() || !Target || !Target->isThreadLocal())
    return;
  Proxy->setLinkage(GlobalValue::AvailableExternallyLinkage);
  Proxy->setSubprogram(nullptr);
  Proxy->setUWTableKind(UWTableKind::Default);
  IRBuilder<> B(BasicBlock::Create(M.getContext(), "", Proxy));
  B.CreateCall(Proxy->getFunctionType(),
               B.CreateLoad(B.getPtrTy(), B.CreateThreadLocalAddress(Target)));
  B.CreateRetVoid();
}
