// A forced order, as the user wrote it: points, and which precede which.
#ifndef TMDB_UTILS_TMDB_SCHEDULE_PARSEDORDER_H
#define TMDB_UTILS_TMDB_SCHEDULE_PARSEDORDER_H

#include "utils/tmdb/schedule/ScheduleText.h"

#include <set>

namespace tmdb::schedule {

struct ParsedPoint {
  /// As in `t2@a.c:10#3`.
  std::string spelling() const;

  uint32_t Thread = 0;
  std::string File;
  uint32_t Line = 0;
  /// 0 for the thread's next visit.
  uint32_t Visit = 0;
  /// Of its first mention.
  Position ThreadAt, FileAt, LineAt;
};

/// Each index of the points once, in an order that their precedences allow.
using Sequence = std::vector<uint32_t>;

struct ParsedOrder {
  /// Refuses an order that is empty, cyclic or too large for a plan.
  static llvm::Expected<ParsedOrder> parse(const ScheduleText &Text);

  /// The first stays closest to the text. The others, up to Most in all, are
  /// the same on every run.
  std::vector<Sequence> sequences(size_t Most) const;

  std::vector<ParsedPoint> Points;
  /// For each point, those that must end before it begins.
  std::vector<std::set<uint32_t>> Predecessors;
};

} // namespace tmdb::schedule

#endif
