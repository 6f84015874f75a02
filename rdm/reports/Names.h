// Names for the addresses in the target's executable and libraries.
#ifndef TMDB_RDM_REPORTS_NAMES_H
#define TMDB_RDM_REPORTS_NAMES_H

#include "rdm/reports/DataType.h"

#include <functional>
#include <memory>

namespace tmdb {

class ProgramFile;

/// Returns whether it could read all of the bytes from the target.
using MemoryReader =
    std::function<bool(uint64_t Address, void *Bytes, size_t Size)>;

/// An executable or shared library of the target.
struct LoadedFile {
  std::string Path;
  /// What is added to the addresses in the file.
  uint64_t Bias;
};

/// A variable with static storage, or a piece of one.
struct Global {
  std::string Name;
  ByteRange Bytes;
  /// Null if only the symbol table knows it.
  const DataType *Type;
  /// Where the whole variable would begin. For any piece but the first, that is
  /// before Bytes.
  uint64_t Origin;
};

/// What is unknown is empty or 0.
struct SourcePlace {
  std::string Function, File;
  uint32_t Line = 0, Column = 0;
};

/// A frame of a thread's stack.
struct FrameState {
  uint64_t Code;
  /// Gives a register's value, if it is known, from its number in DWARF.
  std::function<std::optional<uint64_t>(unsigned)> Register;
  MemoryReader Read;
};

/// A parameter, or a variable with automatic storage.
struct Local {
  std::string Name;
  const DataType *Type;
  /// The line of its declaration.
  uint64_t Line;
  /// Its address or, if it has none, its value.
  uint64_t Where;
  bool IsValue;
};

/// A call that is under way in a frame. Inlining gives a frame several.
struct ActiveCall {
  /// The function's name, with its classes and namespaces.
  std::string Function;
  /// The locals that are in scope, and whose location is known.
  std::vector<Local> Locals;
};

/// What files say of their atomic blocks, before the runtime knows of them.
struct BlockCensus {
  uint64_t Records = 0;
  /// Some blocks begin through libitm's ABI, as GCC's do, and so have no
  /// record.
  bool HasUnrecorded = false;
};

/// The name in the source of the function with this symbol, which may be that
/// of a transactional clone or an outlined block. Other text is unchanged.
std::string functionName(llvm::StringRef Symbol);

/// Names the target's addresses from the debugging information in its files,
/// which it reads on demand. It may be kept while the same files are loaded.
/// A file that is missing or damaged gives no names. Names are not escaped.
class Names {
public:
  explicit Names(std::vector<LoadedFile> Files);
  ~Names();

  /// Forgets the files that are not the ones the target has in its memory.
  /// Only the first call does any work.
  void dropRebuiltFiles(const MemoryReader &Read);

  bool isInFile(uint64_t Address) { return fileAt(Address); }
  /// The path of the file that holds the address, or empty text.
  std::string pathOf(uint64_t Address);
  /// From now on, these local variables name memory and start chains of
  /// pointers as globals do. Chains from the real globals are tried first.
  void setLocals(std::vector<Global> New) { Locals = std::move(New); }
  std::optional<Global> globalAt(uint64_t Address);
  /// The globals that hold pointers, except those of system libraries.
  std::vector<const Global *> roots();
  /// The source of an instruction: its own place first, and then the places
  /// where that was inlined. There is always at least one.
  std::vector<SourcePlace> placesOf(uint64_t Code);
  SourcePlace placeOf(uint64_t Code) { return placesOf(Code).front(); }
  /// The calls in a frame, in the order of placesOf. Without debugging
  /// information there are none.
  std::vector<ActiveCall> callsAt(const FrameState &State);
  BlockCensus countBlocks();

private:
  ProgramFile *fileAt(uint64_t Address);

  std::vector<std::unique_ptr<ProgramFile>> Files;
  std::vector<Global> Locals;
  bool CheckedFiles = false;
};

} // namespace tmdb

#endif
