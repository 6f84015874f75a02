// The layout of the target's types, and the variables that lie in some bytes.
#ifndef TMDB_RDM_REPORTS_DATATYPE_H
#define TMDB_RDM_REPORTS_DATATYPE_H

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/STLFunctionalExtras.h"

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace tmdb {

struct DataType;

/// Where a container of the standard library keeps its elements.
struct Contents {
  enum Shape {
    Array,
    LibstdcxxText,
    LibcxxText,
    LibstdcxxDeque,
    LibcxxDeque,
    Tree,
    List
  };
  struct Link {
    const char *Name;
    uint64_t Size = 8;
  };

  Shape Is;
  /// Offsets in the container. First is that of the pointer to the first
  /// element or node, and End that of the pointer past an array's last element.
  /// For a deque, see HeapSearch::segmentsOf.
  uint64_t First = 0, End = 0;
  /// The fields of a node that come before its element.
  std::vector<Link> Links = {};
  bool IsMap = false, IsSet = false;
  /// A map's two types. They stand in for its pair, which the debugging
  /// information may not define.
  const DataType *Key = nullptr, *Mapped = nullptr;
  /// The type of a node, and then those of its links, once HeapSearch has made
  /// them up. They are kept here because a Variable may outlive the search.
  mutable std::vector<std::shared_ptr<DataType>> NodeTypes = {};
};

/// The layout of a type. No type contains itself except through a pointer, so a
/// walk over members and arrays always ends.
struct DataType {
  enum Kind {
    Opaque,
    Signed,
    Unsigned,
    Boolean,
    Character,
    Float,
    Pointer,
    Array,
    Struct,
    Union
  };
  struct Member {
    /// Empty for a base class or an anonymous member.
    std::string Name;
    const DataType *Type;
    uint64_t Offset;
    /// Both are 0 unless it is a bit-field, which begins in the byte at Offset.
    unsigned BitOffset = 0, BitSize = 0;
  };

  Kind Is = Opaque;
  uint64_t Size = 0;
  /// The type of an array's or a container's elements, or the type that a
  /// pointer points to.
  const DataType *Element = nullptr;
  std::vector<Member> Members;
  std::vector<std::pair<uint64_t, std::string>> Enumerators;
  /// Set only for a container of the standard library.
  std::optional<Contents> Holds;
  bool HasPointers = false;
  /// It is or ends in an array without a bound, which Size does not count.
  bool IsOpenEnded = false;
};

/// A scalar, or bytes whose meaning is unknown.
struct Variable {
  std::string Name;
  uint64_t Address, Size;
  /// Null for unknown bytes, and for a part of a scalar.
  const DataType *Type = nullptr;
  unsigned BitOffset = 0, BitSize = 0;
};

struct ByteRange {
  uint64_t Begin, End;

  uint64_t size() const { return End - Begin; }
  bool operator==(const ByteRange &) const = default;
};

/// The scalars that overlap Range, in an object at Address. Each is named by a
/// path such as `.accounts[3].balance`. In a union, only the member that fits
/// Range best is used.
std::vector<Variable> scalarsIn(const DataType &Type, uint64_t Address,
                                ByteRange Range);

/// The path of the innermost part of the object that is exactly Range.
std::optional<std::string> pathOfPart(const DataType &Type, uint64_t Address,
                                      ByteRange Range);

/// Visits the pointers and containers of an object that lie in Range, other
/// than those in unions, until Visit returns false. Returns whether it reached
/// the end.
bool forEachPointer(const DataType &Type, uint64_t Address, ByteRange Range,
                    llvm::function_ref<bool(const Variable &)> Visit);

/// Formats a scalar for its type. Bytes are its bytes, of which there are at
/// most eight.
std::string formatValue(const Variable &Scalar, llvm::ArrayRef<uint8_t> Bytes);

} // namespace tmdb

#endif
