// The records that the passes leave in each object file, for the runtime and
// the debugger to read.
#ifndef TMDB_ABI_METADATA_H
#define TMDB_ABI_METADATA_H

#include <stdint.h>

namespace tmdb::abi {

/// The version of the contract with compiled code, which is this whole folder.
/// It is also the number in the shared runtime's soname. Raise it, and the
/// suffix of the section names, whenever a layout or the meaning of an entry
/// point changes.
inline constexpr uint32_t Version = 3;

inline constexpr char BlockSection[] = "tmdb_blocks_v3";
inline constexpr char SiteSection[] = "tmdb_sites_v3";
inline constexpr char CloneSection[] = "tmdb_clones_v3";

/// A C string, as its distance from this field, or 0 for the empty string.
/// Records made of these need no relocation when a program loads.
struct RelativeString {
  int32_t Offset;

  const char *get() const {
    return Offset ? reinterpret_cast<const char *>(this) + Offset : "";
  }
};

enum BlockFlags : uint32_t {
  /// May call code that cannot be undone.
  BlockRelaxed = 1U << 0,
  /// The target of `__transaction_cancel [[outer]]`.
  BlockOuter = 1U << 1,
  /// May be rolled back alone, so it always runs instrumented.
  BlockMayCancel = 1U << 2,
  /// An exception that leaves it terminates the program.
  BlockNoexcept = 1U << 3,
  /// An exception that leaves it cancels it. Implies BlockMayCancel.
  BlockCancelOnThrow = 1U << 4,
  /// The record stands for any block that began through libitm's ABI, and has
  /// no file or line. The return address in a scope's checkpoint tells such
  /// blocks apart.
  BlockFromItm = 1U << 5,
};

struct Site;

/// One atomic block of the source.
struct Block {
  uint64_t Id;
  uint32_t Flags;
  uint32_t Line;
  RelativeString Function;
  RelativeString File;
  /// From `[[tmdb::atomic("name")]]`.
  RelativeString Name;
  uint32_t Column;
  /// For a block that never speculates: the distance from this field to the
  /// site of its first operation that cannot be undone. Otherwise 0.
  int32_t UnsafeOffset = 0;

  const Site *firstUnsafeSite() const {
    return UnsafeOffset ? reinterpret_cast<const Site *>(
                              reinterpret_cast<const char *>(&UnsafeOffset) +
                              UnsafeOffset)
                        : nullptr;
  }
};

/// A block's ID. GCC's blocks have none in their record, and get their return
/// address. The runtime's own blocks have none either, and all get 1.
inline uint64_t blockId(const Block &Record, uint64_t ReturnAddress) {
  return Record.Flags & BlockFromItm ? ReturnAddress
         : Record.Id                 ? Record.Id
                                     : 1;
}

enum class SiteKind : uint16_t {
  Read,
  Write,
  Copy,
  Call,
  /// A lock operation or a wait, or a call of library code that leads to one.
  Lock,
  /// As Lock, but inside a library's header, so the caller's site is more
  /// useful.
  LibraryLock,
  /// An access or call outside transactions, with a trace probe.
  Traced,
  /// As Traced, but only a line in a library is known, and none of the
  /// program's.
  LibraryTraced,
};

/// One instrumented access or call of the source.
struct Site {
  RelativeString Function;
  RelativeString File;
  /// For a call that needs irrevocability: what it calls. For a lock: how the
  /// source spells it.
  RelativeString Detail;
  uint32_t Line;
  uint16_t Column;
  SiteKind Kind;
};

/// Tells indirect calls what to run in a transaction. A pure function is its
/// own clone.
struct CloneEntry {
  void *Original;
  void *Clone;
};

/// The records of one executable or shared library. A range may be empty.
struct Module {
  /// The first field in every version.
  uint32_t AbiVersion;
  const Block *BlocksBegin, *BlocksEnd;
  const Site *SitesBegin, *SitesEnd;
  const CloneEntry *ClonesBegin, *ClonesEnd;
  /// Null in the file; the runtime links registered modules through it.
  Module *Next;
};

} // namespace tmdb::abi

#endif
