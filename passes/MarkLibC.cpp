// Looks up each declared function in the C library.
#include "passes/MarkLibC.h"

#include "llvm/IR/Module.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>

using namespace llvm;
using namespace tmdb;

PreservedAnalyses MarkLibCPass::run(Module &M, ModuleAnalysisManager &) {
  // A function counts as the C library's if the library that this compiler runs
  // on has its name. That library has much the same names as the program's.
  static void *const LibC = dlopen(LIBC_SO, RTLD_LAZY | RTLD_NOLOAD);
  for (Function &F : M)
    if (F.isDeclaration() && !F.getName().starts_with("_Z"))
      if (const std::string Name = F.getName().str();
          dlsym(LibC, Name.c_str()) && !OwnFunctions->contains(Name))
        F.addFnAttr(attr::OfLibC);
  return PreservedAnalyses::all();
}
