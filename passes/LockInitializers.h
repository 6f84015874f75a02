// Tells the lock-order checker of the guards of statics and of once flags. Each
// acts as a lock that is held while its initializer runs.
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
