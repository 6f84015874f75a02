// A shared library has clones of all that it exports. These notes, in a section
// that is not loaded, let a later link check the blocks that call it.
#ifndef TMDB_UTILS_WRAPPER_LINKER_LIBRARYNOTES_H
#define TMDB_UTILS_WRAPPER_LINKER_LIBRARYNOTES_H

#include "passes/Diagnostics.h"

#include "llvm/ADT/StringMap.h"
#include "llvm/Support/Error.h"

#include <set>

namespace tmdb {

struct LibraryNotes {
  static constexpr llvm::StringLiteral Section = ".tmdb.library.v3";

  bool HasBlocks = false;
  /// Each function that has a clone, with its chain of calls if it is unsafe.
  llvm::StringMap<std::vector<Message>> Exports;
  /// What the library's clones may call in the program: the names of direct
  /// callees, and the printed types of indirect calls.
  std::set<std::string> Calls, Types;

  std::string write() const;
  static llvm::Expected<LibraryNotes> read(llvm::StringRef Bytes);
};

} // namespace tmdb

#endif
