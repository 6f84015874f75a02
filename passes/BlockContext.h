// Carries the enclosing function's variables into and out of an outlined block.
#ifndef TMDB_PASSES_BLOCKCONTEXT_H
#define TMDB_PASSES_BLOCKCONTEXT_H

#include "passes/BlockRegion.h"

#include "llvm/IR/IRBuilder.h"
#include "llvm/Transforms/Utils/ValueMapper.h"

namespace tmdb {

/// What a function does with its variables, taken before outlining obscures it.
class VariableUses {
public:
  explicit VariableUses(llvm::Function &F);

  /// Only this function's own plain loads and stores reach the variable.
  bool isConfined(const llvm::AllocaInst &Variable) const {
    return !Exposed.contains(&Variable);
  }
  /// Holds part of an exception, from a landing pad to its handler.
  bool isExceptionSlot(const llvm::AllocaInst &Variable) const {
    return ExceptionSlots.lookup(&Variable);
  }
  /// False for a variable that outlining added. Instruction::comesBefore would
  /// renumber them all after each block.
  bool isDeclaredAfter(const llvm::AllocaInst &Variable,
                       const llvm::AllocaInst &Guard) const {
    return Positions.lookup(&Variable) > Positions.lookup(&Guard);
  }

private:
  llvm::SmallPtrSet<const llvm::Value *, 16> Exposed;
  /// These forget a variable that is erased, whose address may be reused.
  llvm::ValueMap<const llvm::Value *, bool> ExceptionSlots;
  llvm::ValueMap<const llvm::Value *, unsigned> Positions;
};

/// The body works on its own copy of each small, confined variable and hands
/// it back after the commit. Such a variable needs no barriers, can live in a
/// register, and is restored by a retry or cancel at no cost. Any other is
/// passed by address and treated as shared memory.
class BlockContext {
public:
  /// Above this, copying a variable four times costs more than barriers on the
  /// parts that a block is likely to touch.
  static constexpr uint64_t LargestCopy = 256;
  /// The vectorizer takes cubic time over the stores that hand copies back.
  static constexpr size_t MostWrittenCopies = 64;

  /// Visible values are passed even if the block does not use them.
  BlockContext(const BlockRegion &Region, const VariableUses &Uses,
               llvm::ArrayRef<llvm::Value *> Visible);

  /// In the enclosing function: fills the context, and returns its address.
  llvm::Value *pack(llvm::IRBuilder<> &B);
  /// In the enclosing function: takes back what the block wrote.
  void takeResults(llvm::IRBuilder<> &B) const;
  bool hasResults() const;

  /// In the body: maps each outside value to its stand-in.
  void unpack(llvm::IRBuilder<> &B, llvm::ValueToValueMapTy &Map) const;
  /// In the body, after the commit.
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
