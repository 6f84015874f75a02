// What is kept of a trace: a pruned graph for each section, and who ran which.
#ifndef TMDB_UTILS_TMUNIT_MODEL_MODEL_H
#define TMDB_UTILS_TMUNIT_MODEL_MODEL_H

#include "utils/tmunit/model/Graph.h"
#include "utils/tmunit/model/SectionFile.h"

#include <map>

namespace tmunit::model {

struct Settings {
  /// For each section.
  size_t Nodes = 1000;
  uint64_t Seed = 1;
  bool KeepsReadOnly = false;
};

enum WordClass : uint8_t { Shared, ReadOnly, ThreadLocal, ClassCount };

struct Share {
  uint64_t Words = 0, Accesses = 0;
};

struct Section {
  Place Where;
  uint64_t Runs;
  /// Before pruning.
  size_t FullNodes, FullEdges;
  double FullLength;
  Graph Accesses;
};

/// How often a thread ran each of the sections, by its index.
using Mix = std::map<uint32_t, uint64_t>;

struct Model {
  Share Shares[ClassCount];
  /// Only those that have an access left, the most frequent first.
  std::vector<Section> Sections;
  /// By the thread's number in the program.
  std::map<uint32_t, Mix> Threads;
};

/// Reads the trace twice.
llvm::Expected<Model> buildModel(const std::string &Path, const Settings &With);

/// A table of the classes, each line after Prefix.
std::string describeShares(const Model &Built, llvm::StringRef Prefix);

/// Needs at least one section.
std::string writeWorkload(const Model &Built, const Settings &With);

} // namespace tmunit::model

#endif
