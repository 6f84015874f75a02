// How a block calls unannotated functions of other files.
//
// Each object file carries its module as it was before any optimization, in a
// section that no linker copies. A clone calls another file's function as it
// would through a pointer, by the runtime's table of clones. The linker's
// wrapper in utils/wrapper/linker works out which functions the blocks reach.
// It has the plugin compile their modules again, keeping only the clones and
// their entries in that table, and links those in.
#ifndef TMDB_PASSES_EMBEDDEDCODE_H
#define TMDB_PASSES_EMBEDDEDCODE_H

#include "llvm/ADT/SmallVector.h"
#include "llvm/ADT/StringRef.h"
#include "llvm/ADT/StringSet.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/Error.h"

#include <string>
#include <vector>

namespace tmdb {

/// What one source file leaves in its object file.
struct EmbeddedCode {
  static constexpr llvm::StringLiteral Section = ".tmdb.code.v3";

  /// A hash of the bitcode.
  uint64_t Id = 0;
  uint64_t BitcodeSize = 0;
  /// The bitcode, after zstd.
  llvm::SmallVector<uint8_t, 0> Packed;
  /// Whether the file has blocks or annotated functions, and so clones of its
  /// own.
  bool HasClones = false;
  /// The functions that are in the file's own table of clones.
  llvm::StringSet<> Listed;

  void pack(const llvm::Module &M);
  llvm::Error unpack(llvm::SmallVectorImpl<uint8_t> &Bitcode) const;

  std::string write() const;
  /// Parses a section. After a partial link, that holds the code of several
  /// files.
  static llvm::Expected<std::vector<EmbeddedCode>> read(llvm::StringRef Bytes);

  /// The hidden symbol by which the clones reach the file's own definition.
  std::string symbolFor(const llvm::GlobalValue &Own) const;
};

/// A symbol with this prefix lies ExposedOffset away from the definition that
/// it stands for. Otherwise a debugger or a profiler might show it as the name
/// of that definition.
inline constexpr llvm::StringLiteral ShiftedPrefix = "__tmdb.";
inline constexpr int64_t ExposedOffset = -(int64_t{1} << 30);

/// Whether F, if it is in a shared library, can be overridden by a definition
/// in the program.
inline bool mayBeInterposed(const llvm::Function &F) {
  return !F.isDeclarationForLinker() && !F.isDSOLocal() &&
         !F.hasLinkOnceODRLinkage() && !F.hasWeakODRLinkage();
}

/// Metadata on a function that may be interposed. It holds a symbol for the
/// library's own definition, which is the address that the table of clones must
/// list.
inline constexpr llvm::StringLiteral OwnAddress = "tmdb.own_address";

/// A file refers to this if only the link can tell whether its atomic blocks
/// are safe. The linker's wrapper defines it.
inline constexpr llvm::StringLiteral LinkCheckSymbol =
    "__tmdb_blocks_call_other_files_so_link_with_tmdb_clang";

/// Named metadata, by which the compiler and the linker's wrapper inform the
/// passes. Each is a list of strings.
namespace note {
/// Present if blocks may call what other files define. Its items say how the
/// file was compiled, and are any of the two strings below.
inline constexpr llvm::StringLiteral OpenCalls = "tmdb.open_calls";
inline constexpr llvm::StringLiteral Optimized = "optimized";
inline constexpr llvm::StringLiteral LockProbes = "lockorder";

/// The module is being compiled again, for the clones of these functions.
inline constexpr llvm::StringLiteral Wanted = "tmdb.wanted";
/// Pairs of names: a local or discardable definition that the program has
/// already, and its symbol in the program.
inline constexpr llvm::StringLiteral Provided = "tmdb.provided";
} // namespace note

void addNote(llvm::Module &M, llvm::StringRef Name,
             llvm::ArrayRef<llvm::StringRef> Items);
llvm::SmallVector<llvm::StringRef> readNote(const llvm::Module &M,
                                            llvm::StringRef Name);
inline bool hasNote(const llvm::Module &M, llvm::StringRef Name) {
  return M.getNamedMetadata(Name);
}

} // namespace tmdb

#endif
