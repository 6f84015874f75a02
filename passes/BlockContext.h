// Carries the enclosing function's variables into and out of an outlined block.
#ifndef TMDB_PASSES_BLOCKCONTEXT_H
#define TMDB_PASSES_BLOCKCONTEXT_H

#include "passes/BlockRegion.h"

#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

namespace tmdb {

/// How a function uses its local variables. This is worked out once, before
/// outlining adds uses of its own.
class VariableUses {
public:
  explicit VariableUses(llvm::Function &F);

  /// Whether only this function's own plain loads and stores reach the
  /// variable.
  bool isConfined(const llvm::AllocaInst &Variable) const {
    return !Exposed.contains(&Variable);
  }
  /// Whether the variable carries part of an exception from a landing pad to
  /// its handler.
  bool isExceptionSlot(const llvm::AllocaInst &Variable) const {
    return ExceptionSlots.lookup(&Variable);
  }
  /// False for a variable that outlining added. This does not use
  /// Instruction::comesBefore, which would renumber the entry block after each
  /// block is outlined.
  bool isDeclaredAfter(const llvm::AllocaInst &Variable,
                       const llvm::AllocaInst &Guard) const {
    return Positions.lookup(&Variable) > Positions.lookup(&Guard);
  }

private:
  llvm::SmallPtrSet<const llvm::Value *, 16> Exposed;
  /// A ValueMap drops the entry of a variable that is erased, so a new variable
  /// at the same address is not mistaken for it.
  llvm::ValueMap<const llvm::Value *, bool> ExceptionSlots;
  llvm::ValueMap<const llvm::Value *, unsigned> Positions;
};

/// The structure through which the enclosing function passes values to a
/// block's body. The body works on its own copy of each small, confined
/// variable, and copies it back after the commit. Such a variable needs no
/// barriers, can live in a register, and is restored by a retry or cancel at no
/// cost. Any other variable is passed by address and treated as shared memory.
class BlockContext {
public:
  /// A variable is copied four times: into the context and the body, and back.
  /// Above this many bytes, that costs more than barriers on the parts that a
  /// block is likely to touch.
  static constexpr uint64_t LargestCopy = 256;
  /// The limit on the copies that a block changes. The vectorizer's time is
  /// cubic in the number of stores that copy them back.
  static constexpr size_t MostWrittenCopies = 64;

  /// The values in Visible are passed even if the block does not use them, so
  /// that a debugger can show them.
  BlockContext(const BlockRegion &Region, const VariableUses &Uses,
               llvm::ArrayRef<llvm::Value *> Visible);

  /// In the enclosing function: fills the context, and returns its address.
  llvm::Value *pack(llvm::IRBuilder<> &B);
  /// In the enclosing function: takes back what the block wrote.
  void takeResults(llvm::IRBuilder<> &B) const;
  bool hasResults() const;

  /// In the body: reads the context, and maps each value of the enclosing
  /// function to the one that replaces it.
  void unpack(llvm::IRBuilder<> &B, llvm::ValueToValueMapTy &Map) const;
  /// In the body, after the commit: copies the changed variables into the
  /// context.
  void giveResults(llvm::IRBuilder<> &B, llvm::ValueToValueMapTy &Map) const;

  /// Deletes the variables that moved into the body.
  void eraseLocals();

private:
  struct Field {
    llvm::Value *Source;
    /// Source is a variable, and the field holds its contents.
    bool IsCopy = false;
    bool IsWritten = false;
    uint64_t Offset = 0;
    uint64_t Size = 0;
    llvm::Align Alignment = llvm::Align(1);
  };

  void addField(Field F);
  static llvm::Value *address(llvm::IRBuilder<> &B, llvm::Value *Context,
                              const Field &F);

  const BlockRegion &Region;
  llvm::SmallVector<Field> Fields;
  /// Variables declared in the block.
  llvm::SmallVector<llvm::AllocaInst *> Locals;
  uint64_t Size = 0;
  llvm::Align Alignment;
  llvm::AllocaInst *Storage = nullptr;
};

} // namespace tmdb

#endif
