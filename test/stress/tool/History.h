// What the threads did in one round, as the checker sees it.
#ifndef TMDB_TEST_STRESS_HISTORY_H
#define TMDB_TEST_STRESS_HISTORY_H

#include <cstdint>
#include <iosfwd>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace tmdb::stress {

/// Every cell starts as 0, and no value is written to one cell twice. An
/// attempt reads a cell before it writes it, which gives the order of versions.
struct Event {
  enum Kind : char { Read = 'r', Write = 'w', Undo = 'u' };
  Kind What;
  uint8_t Cell;
  /// For Undo, a nested cancel: how many of the attempt's events precede the
  /// cancelled block.
  uint32_t Value;
};

/// Private stands for a run of accesses outside transactions.
enum class Outcome : uint8_t { Committed, Aborted, Cancelled, Private };

/// One attempt precedes another in real time if its End <= the other's Begin.
struct Attempt {
  Outcome Result;
  uint32_t Begin, End;
  uint32_t FirstEvent, EventCount;
};

struct ThreadHistory {
  std::vector<Attempt> Attempts;
  std::vector<Event> Events;

  std::span<const Event> eventsOf(const Attempt &A) const {
    return std::span(Events).subspan(A.FirstEvent, A.EventCount);
  }
};

/// As in "committed 3 5 r0=0 w0=1 u0=1".
std::string describe(const ThreadHistory &Thread, const Attempt &A);

/// Reads one attempt a line, as describe writes it. Reports a bad line.
std::optional<ThreadHistory> parseHistory(std::istream &Input);

} // namespace tmdb::stress

#endif
