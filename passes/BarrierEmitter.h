// Replaces one access of any width and alignment with barrier calls.
#ifndef TMDB_PASSES_BARRIEREMITTER_H
#define TMDB_PASSES_BARRIEREMITTER_H

#include "passes/Records.h"

#include "llvm/IR/IRBuilder.h"

namespace tmdb {

/// Emits barriers before a given instruction, with that instruction's site. The
/// caller then erases the instruction.
class BarrierEmitter {
public:
  /// An address, and whether an access to it needs a barrier.
  struct Place {
    llvm::Value *Pointer;
    llvm::Align Alignment;
    bool IsShared;
  };

  BarrierEmitter(llvm::Instruction &At, Records &Metadata)
      : At(At), M(*At.getModule()), Metadata(Metadata), B(&At) {}

  llvm::Value *load(llvm::Type *Type, Place From);
  void store(llvm::Value *Value, Place To);
  /// The two ranges may overlap.
  void copy(Place To, Place From, llvm::Value *Size);
  void fill(Place To, llvm::Value *Byte, llvm::Value *Size);

  /// Allocates a private variable in the function's frame.
  Place temporary(llvm::Type *Type, llvm::Align Alignment);

private:
  struct Piece {
    uint64_t Offset;
    unsigned Size;
  };
  static llvm::SmallVector<Piece> split(llvm::Value *Size,
                                        llvm::Align Alignment);
  Place part(Place Whole, Piece P);
  void checkAddress(llvm::StringRef Check, Place Where, llvm::Value *Size);
  llvm::IntegerType *wordTypeFor(llvm::Type *Type);
  llvm::Value *readInteger(llvm::IntegerType *Type, Place From);
  void writeInteger(llvm::Value *Value, Place To);

  llvm::Instruction &At;
  llvm::Module &M;
  Records &Metadata;
  llvm::IRBuilder<> B;
};

} // namespace tmdb

#endif
