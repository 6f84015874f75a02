// The files that a link has used, and the code that tmdb left in them.
#ifndef TMDB_UTILS_WRAPPER_LINKER_INPUTS_H
#define TMDB_UTILS_WRAPPER_LINKER_INPUTS_H

#include "passes/EmbeddedCode.h"
#include "utils/wrapper/linker/LibraryNotes.h"

#include "llvm/Object/Archive.h"
#include "llvm/Object/SymbolicFile.h"

#include <deque>
#include <map>

namespace tmdb {

/// Ends the link with a message on any error.
extern const llvm::ExitOnError Check;

/// The embedded code of one source file, which is unpacked when it is first
/// needed.
class Unit {
public:
  Unit(EmbeddedCode Code, std::string File, llvm::LLVMContext &Context)
      : Code(std::move(Code)), File(std::move(File)), Context(Context) {}

  /// The module, in which the bodies of functions may not be loaded yet.
  llvm::Module &lazyModule();
  /// The same module, with all its bodies loaded.
  llvm::Module &wholeModule();

  const EmbeddedCode Code;
  const std::string File;

private:
  llvm::LLVMContext &Context;
  llvm::SmallVector<uint8_t, 0> Bitcode;
  std::unique_ptr<llvm::Module> Loaded;
};

/// An object file, a member of an archive, or a shared library.
struct Input {
  std::string Name;
  std::unique_ptr<llvm::object::SymbolicFile> File;
  std::vector<Unit *> Units = {};
  std::optional<LibraryNotes> Notes = {};
  bool IsShared = false;
};

class Inputs {
public:
  /// Takes a line of the linker's `--trace`. Returns whether it names a file.
  bool add(llvm::StringRef Line);

  /// Call after the last line. The lines do not tell apart the members of an
  /// archive that have the same name, so this works out which of them were
  /// used.
  void resolveAmbiguousMembers();

  /// The input whose definition of Symbol the linker took, or null.
  const Input *definerOf(llvm::StringRef Symbol);

private:
  struct Opened {
    std::unique_ptr<llvm::MemoryBuffer> Bytes;
    std::unique_ptr<llvm::object::Archive> Archive;
    llvm::StringMap<llvm::SmallVector<llvm::MemoryBufferRef, 1>> Members;
  };
  struct SameNamedMembers {
    llvm::SmallVector<llvm::MemoryBufferRef, 1> Members;
    /// How many of them the linker took, and that are not identified yet.
    size_t Used;
  };
  struct Choice {
    const Input *From = nullptr;
    int Strength = 0;
  };

  Opened &open(llvm::StringRef Path);
  void addFile(llvm::StringRef Name, llvm::MemoryBufferRef Bytes);
  void addSection(Input &To, llvm::StringRef Section, llvm::StringRef Bytes);
  void indexSymbols();

  llvm::LLVMContext Context;
  llvm::StringMap<Opened> Files;
  llvm::StringSet<> Seen;
  std::map<std::string, SameNamedMembers> Ambiguous;
  std::optional<llvm::StringMap<Choice>> Symbols;

public:
  std::deque<Unit> Units;
  std::deque<Input> All;
};

} // namespace tmdb

#endif
