// What the passes need to know of the processor that a module is for.
#ifndef TMDB_PASSES_PROCESSORS_H
#define TMDB_PASSES_PROCESSORS_H

#include "llvm/IR/Module.h"
#include "llvm/TargetParser/Triple.h"

namespace tmdb {

/// The only other supported processor is x86-64.
inline bool isForAArch64(const llvm::Module &M) {
  return llvm::Triple(M.getTargetTriple()).isAArch64();
}

inline uint64_t vaListSize(const llvm::Module &M) {
  return isForAArch64(M) ? 32 : 24;
}
inline constexpr llvm::Align VaListAlignment = llvm::Align::Constant<8>();

} // namespace tmdb

#endif
