// The table of the accesses to watched memory.
#ifndef TMDB_RDM_REPORTS_HISTORY_H
#define TMDB_RDM_REPORTS_HISTORY_H

#include "rdm/reports/Reports.h"

namespace tmdb {

/// Memory as an expression of the user's stood for it. That can name what no
/// global leads to, even after it has been freed.
struct NamedObject {
  std::string Expression;
  ByteRange Bytes = {};
  /// The first is the object's own, and the rest are those of its parts.
  std::shared_ptr<const std::vector<DataType>> Types = {};
};

struct HistoryRequest {
  /// Where they overlap, the later ones count.
  llvm::ArrayRef<NamedObject> Objects;
  /// Only the accesses to this, unless it is null.
  const NamedObject *Subject = nullptr;
  /// How many of the latest entries to show, and what would show the rest.
  size_t Limit;
  llvm::StringRef HowToSeeAll;
  bool OnlyWrites = false;
};

/// As in `p->count: 4 -> 5`, for each scalar that differs between two copies of
/// the object's bytes from Address on. Those lie in one word. If Old is empty,
/// as in `p->count: 5`, for every scalar.
std::vector<std::string> describeChanges(const NamedObject &Whole,
                                         uint64_t Address, llvm::StringRef Old,
                                         llvm::StringRef New);

inline ByteRange bytesOf(const tm_db_range &Range) {
  return {Range.address, Range.address + Range.size};
}

inline bool overlap(ByteRange First, ByteRange Second) {
  return First.Begin < Second.End && Second.Begin < First.End;
}

inline constexpr llvm::StringRef NoProbesNotice =
    "No code was compiled with -fplugin-arg-tmdb-trace, so only accesses in "
    "transactions are seen.\n";

} // namespace tmdb

#endif
