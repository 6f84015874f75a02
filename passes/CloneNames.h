// The Itanium ABI's names for transaction clones, which GCC uses too.
#ifndef TMDB_PASSES_CLONENAMES_H
#define TMDB_PASSES_CLONENAMES_H

#include "llvm/ADT/StringRef.h"
#include "llvm/ADT/Twine.h"
#include "llvm/IR/GlobalValue.h"

namespace tmdb {

inline constexpr llvm::StringLiteral ClonePrefix = "_ZGTt";

/// Mangles the name of a clone. A C name gets its length in front. That length
/// leaves out a suffix such as a body's `.block.0`, as demanglers expect.
inline std::string cloneName(const llvm::GlobalValue &Original) {
  llvm::StringRef Name =
      llvm::GlobalValue::dropLLVMManglingEscape(Original.getName());
  if (Name.consume_front("_Z"))
    return (ClonePrefix + Name).str();
  return (ClonePrefix + llvm::Twine(Name.split('.').first.size()) + Name).str();
}

/// The reverse of cloneName. A symbol that is not a clone keeps its own name.
inline std::string originalName(const llvm::GlobalValue &Clone) {
  llvm::StringRef Name =
      llvm::GlobalValue::dropLLVMManglingEscape(Clone.getName());
  if (!Name.consume_front(ClonePrefix))
    return Name.str();
  size_t Length = 0;
  llvm::StringRef Plain = Name;
  const bool IsC = !Plain.consumeInteger(10, Length) &&
                   Plain.split('.').first.size() == Length;
  return IsC ? Plain.str() : ("_Z" + Name).str();
}

} // namespace tmdb

#endif
