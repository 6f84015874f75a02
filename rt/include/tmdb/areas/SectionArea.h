// The ring through which a program sends its critical sections and blocks to
// `tmunit trace`. The ring lies in memory that the two processes share. It
// holds records, each of which is a RecordHead and some words. The program
// appends them (rt/tools/sections/), and tmunit copies them unchanged into its
// file, so the records are a stored format too.
#ifndef TMDB_AREAS_SECTIONAREA_H
#define TMDB_AREAS_SECTIONAREA_H

#include "tmdb/abi/Metadata.h"

#include <stddef.h>

namespace tmdb::abi::sections {

inline constexpr char Magic[8] = "tmdbsec";
/// Area::Version, which follows the magic in every version. Raise it when a
/// layout or a meaning in this file changes.
inline constexpr uint32_t AreaVersion = 2;

enum class RecordKind : uint16_t {
  /// These two describe a new place, which is where in the source sections
  /// begin.
  /// Places are numbered from 0 in the order of these records. The words hold a
  /// name, a null byte, FILE:LINE, and null bytes up to the end of the last
  /// word.
  LockPlace,
  BlockPlace,
  /// Accesses of a section that goes on in the thread's next record.
  Part,
  /// The last, or all, of a section's accesses.
  Last,
};

/// The start of a record, which is followed by Words words of 8 bytes. In a
/// Part or a Last, each is an access: the address of a word, plus WriteBit for
/// a write.
struct RecordHead {
  RecordKind Kind;
  uint16_t Unused = 0;
  uint32_t Words;
  uint32_t Thread;
  uint32_t Place;
};

inline constexpr uint64_t WriteBit = 1;
inline constexpr size_t HeadWords = sizeof(RecordHead) / sizeof(uint64_t);
inline constexpr size_t MostRecordWords = 4096;
inline constexpr size_t RingWords = size_t{1} << 19;

struct Area {
  char Magic[8];
  uint32_t Version;
  int32_t ToolProcess;
  /// Set by the first process that opens the area. No other is recorded,
  /// because addresses from different processes cannot be compared.
  uint32_t IsClaimed;
  uint32_t HasProbes;
  /// Set by tmunit when it has stopped reading the ring.
  uint32_t IsClosed;
  /// How many the program has sent.
  uint64_t Sections, Accesses;
  /// Counts the commits of blocks that have no version with barriers, and whose
  /// accesses are therefore missing.
  uint64_t UnseenBlocks;
  /// How many words the program has appended, and how many tmunit has removed.
  /// Both only grow, and always by whole records.
  alignas(64) uint64_t Written;
  alignas(64) uint64_t Taken;
  alignas(64) uint64_t Ring[RingWords];
};

} // namespace tmdb::abi::sections

#endif
