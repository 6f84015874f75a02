// The table of the accesses to watched memory.
#ifndef TMDB_RDM_REPORTS_HISTORY_H
#define TMDB_RDM_REPORTS_HISTORY_H

#include "rdm/reports/Reports.h"

namespace tmdb {

/// An object as the user named it in an expression, with the address and type
/// that it had then. With that, a report can name memory that no global leads
/// to, even after it has been freed.
struct NamedObject {
  std::string Expression;
  ByteRange Bytes = {};
  /// The first is the object's own, and the rest are those of its parts.
  std::shared_ptr<const std::vector<DataType>> Types = {};
};

struct HistoryRequest {
  /// The user's names for memory. Where two overlap, the later one is used.
  llvm::ArrayRef<NamedObject> Objects;
  /// Unless this is null, only the accesses to it are shown.
  const NamedObject *Subject = nullptr;
  /// How many of the latest entries to show, and the command or option that
  /// would show the rest.
  size_t Limit;
  llvm::StringRef HowToSeeAll;
  bool OnlyWrites = false;
};

/// Gives a row such as `p->count: 4 -> 5` for each scalar that differs between
/// Old and New. Those are two copies of the object's bytes from Address on,
/// within one word. If Old is empty, every scalar gets a row such as
/// `p->count: 5`.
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
