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
  /// Where the point is first mentioned in the text.
  Position ThreadAt, FileAt, LineAt;
};

/// A total order of the points: each index once, in a way that their
/// precedences allow.
using Sequence = std::vector<uint32_t>;

struct ParsedOrder {
  /// Refuses an order that is empty, cyclic or too large for a plan.
  static llvm::Expected<ParsedOrder> parse(const ScheduleText &Text);

  /// Returns up to Most sequences. The first stays closest to the text, and the
  /// others are random but the same in every call.
  std::vector<Sequence> sequences(size_t Most) const;

  std::vector<ParsedPoint> Points;
  /// For each point, those that must end before it begins.
  std::vector<std::set<uint32_t>> Predecessors;
};

} // namespace tmdb::schedule

#endif
