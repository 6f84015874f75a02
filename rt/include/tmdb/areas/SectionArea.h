// The ring through which a program sends its critical sections and blocks to
// `tmunit trace`. Trace files hold the same records.
#ifndef TMDB_AREAS_SECTIONAREA_H
#define TMDB_AREAS_SECTIONAREA_H

#include "tmdb/abi/Metadata.h"

#include <stddef.h>

namespace tmdb::abi::sections {

inline constexpr char Magic[8] = "tmdbsec";
/// Follows the magic in every version. Raise it when this file changes.
inline constexpr uint32_t AreaVersion = 2;

enum class RecordKind : uint16_t {
  /// These two give text to the next place number, counting from 0: a name, a
  /// null byte, FILE:LINE, and null bytes to the end of the last word.
  LockPlace,
  BlockPlace,
  /// Accesses of a section that goes on in the thread's next record.
  Part,
  /// The last, or all, of a section's accesses.
  Last,
};

/// Words of 8 bytes follow. An access is the address of a word, plus WriteBit.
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
  /// Only one process is traced, since addresses mean nothing in another.
  uint32_t IsClaimed;
  uint32_t HasProbes;
  /// The tool takes no more.
  uint32_t IsClosed;
  uint64_t Sections, Accesses;
  /// Commits of blocks that have no version with barriers.
  uint64_t UnseenBlocks;
  /// Counts of words, which only ever cover whole records.
  alignas(64) uint64_t Written;
  alignas(64) uint64_t Taken;
  alignas(64) uint64_t Ring[RingWords];
};

} // namespace tmdb::abi::sections

#endif
