// Emits the records of abi/Metadata.h.
#ifndef TMDB_PASSES_RECORDS_H
#define TMDB_PASSES_RECORDS_H

#include "passes/RuntimeCalls.h"

#include "tmdb/abi/Metadata.h"

#include "llvm/ADT/StringMap.h"
#include "llvm/IR/InstrTypes.h"
#include "llvm/IR/Module.h"

namespace tmdb {

class UserCode;

inline constexpr llvm::StringLiteral RecordSections[] = {
    abi::BlockSection, abi::SiteSection, abi::CloneSection};

class Records {
public:
  /// If Code is given, an instruction that was inlined from a library gets the
  /// site of the user's line that led to it.
  explicit Records(llvm::Module &M, UserCode *Code = nullptr)
      : M(M), Code(Code) {}

  /// Ordinal counts the blocks of Begin's function in source order.
  llvm::GlobalVariable *block(const llvm::Instruction &Begin, unsigned Ordinal,
                              uint32_t Flags, llvm::StringRef Name);

  llvm::GlobalVariable *site(const llvm::Instruction &At, abi::SiteKind Kind,
                             llvm::StringRef Detail = "");

  /// Location is one of F's, or null for the line of F itself.
  llvm::GlobalVariable *site(const llvm::Function &F,
                             const llvm::DILocation *Location,
                             abi::SiteKind Kind, llvm::StringRef Detail = "");

  /// Emits the table of clones, from pairs of an original and its clone.
  void
      cloneTable(llvm::ArrayRef<std::pair<llvm::Constant *, llvm::Constant *>>);

  /// Protects what was emitted from the optimizer and from --gc-sections.
  void retain();

private:
  llvm::GlobalVariable *create(llvm::Type *Type, llvm::StringRef Name,
                               llvm::StringRef Section, size_t Alignment);
  llvm::Constant *relativeString(llvm::GlobalVariable &Record, size_t Offset,
                                 llvm::StringRef Text);

  llvm::Module &M;
  UserCode *Code;
  llvm::StringMap<llvm::GlobalVariable *> Strings;
  llvm::DenseMap<std::pair<const void *, unsigned>, llvm::GlobalVariable *>
      Sites;
  llvm::SmallVector<llvm::GlobalValue *> Retained;
};

/// Whether V is a record that Records::block made.
bool isBlockRecord(const llvm::Value &V);

/// False for a call of __tmdb_run that the program itself makes.
inline bool runsOutlinedBlock(const llvm::CallBase &Run) {
  return Run.arg_size() > RunPlain &&
         isBlockRecord(*Run.getArgOperand(RunBlock));
}

/// The abi::BlockFlags of the block that a call of __tmdb_run runs.
uint32_t blockFlags(const llvm::CallBase &Run);

/// Notes in a block's record which operation keeps it from speculating.
void setFirstUnsafeSite(llvm::CallBase &Run, llvm::GlobalVariable &Site);

} // namespace tmdb

#endif
