// The source lines at which a program has probes, to check an order against.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_PROBEDLINES_H
#define TMDB_UTILS_TMDB_SCHEDULE_PROBEDLINES_H

#include "utils/tmdb/schedule/ParsedOrder.h"

#include <map>

namespace tmdb::schedule {

inline constexpr llvm::StringRef TraceFlag = "-fplugin-arg-tmdb-trace";

class ProbedLines {
public:
  /// Reads an executable or a shared library. Any other file adds nothing.
  void add(llvm::StringRef Path);

  /// Checks that each point's line has a probe, and spells its file as the
  /// runtime will match it. Unless IsComplete, an unknown file is no error,
  /// since it may belong to a library that has not been added yet.
  llvm::Error resolve(ParsedOrder &Wanted, const ScheduleText &Text,
                      bool IsComplete) const;

private:
  struct SourceFile {
    std::set<uint32_t> Lines;
    /// The file has trace probes. If not, its lines are all in transactions.
    bool IsTraced = false;
  };
  using Entry = std::pair<const std::string, SourceFile>;

  std::vector<const Entry *> filesEndingIn(llvm::StringRef Name) const;
  std::string spellingOf(llvm::StringRef Name) const;
  llvm::Error unknownFile(const ParsedPoint &Point,
                          const ScheduleText &Text) const;

  std::map<std::string, SourceFile> Files;
};

} // namespace tmdb::schedule

#endif
