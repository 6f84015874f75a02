// Decides whether one serial order explains all attempts, aborted ones too.
#ifndef TMDB_TEST_STRESS_CHECKER_H
#define TMDB_TEST_STRESS_CHECKER_H

#include "Graph.h"
#include "History.h"

#include <array>

namespace tmdb::stress {

/// Keeps its tables from one check to the next, to spare their allocation.
class Checker {
public:
  /// Describes a violation, if there is one.
  std::optional<std::string> check(std::span<const ThreadHistory *const> All);

private:
  static constexpr uint32_t None = UINT32_MAX;
  static constexpr size_t MaxCells = UINT8_MAX + 1;

  /// Attempts are numbered by their place in Nodes.
  struct Node {
    uint32_t Thread;
    const Attempt *Record;
  };
  struct Version {
    uint32_t Writer = None, Overwriter = None;
    /// The last value that a committed attempt left in the cell.
    bool IsCommitted = false;
  };
  /// An attempt's first read of a cell.
  struct Import {
    uint32_t Reader, Value;
    uint8_t Cell;
    bool Overwrites;
  };
  /// What the attempt being replayed must find in a cell.
  struct View {
    uint32_t Owner = None, Value = 0;
  };
  struct OldView {
    uint32_t Position, Value;
    uint8_t Cell;
  };

  bool replayAll();
  bool replay(uint32_t Id);
  void commitWrites(size_t FirstImport);
  bool orderVersions();
  bool checkSerializable();
  void explain(std::vector<Graph::Edge> Cycle);
  std::string show(uint32_t Id) const;
  bool reject(const char *What, uint8_t Cell, uint32_t Value,
              std::initializer_list<uint32_t> Involved);

  std::span<const ThreadHistory *const> Threads;
  std::vector<Node> Nodes;
  std::array<std::vector<Version>, MaxCells> Versions;
  std::array<View, MaxCells> Views;
  std::vector<OldView> OldViews;
  std::vector<Import> Imports;
  Graph Order;
  std::string Violation;
};

} // namespace tmdb::stress

#endif
