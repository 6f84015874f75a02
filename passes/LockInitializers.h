// Tells the lock-order checker of statics' guards and of once flags.
#ifndef TMDB_PASSES_LOCKINITIALIZERS_H
#define TMDB_PASSES_LOCKINITIALIZERS_H

namespace llvm {
class Function;
} // namespace llvm

namespace tmdb {

class Records;

void probeInitializers(llvm::Function &F, Records &Metadata);

} // namespace tmdb

#endif
