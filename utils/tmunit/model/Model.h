// Derives a workload from the accesses of a real program.
//
// `tmunit trace` (TraceCommand.cpp) runs the program. The runtime's tool in
// rt/tools/sections/ sends it the accesses of each section, which is a critical
// section or an atomic block, and it stores them in a file (SectionFile.h).
//
// `tmunit model` (ModelCommand.cpp) reads that file. Model.cpp drops the words
// on which threads cannot conflict, and builds a graph for each section, which
// says how often one access followed another. Graph.cpp prunes each graph.
// Workload.cpp then writes it as a transaction that walks the graph at random.
// docs/internals/tmunit.md explains the method and its limits.
#ifndef TMDB_UTILS_TMUNIT_MODEL_MODEL_H
#define TMDB_UTILS_TMUNIT_MODEL_MODEL_H

#include "utils/tmunit/model/Graph.h"
#include "utils/tmunit/model/SectionFile.h"

#include <map>

namespace tmunit::model {

struct Settings {
  /// About how many nodes to keep of each section's graph.
  size_t Nodes = 1000;
  uint64_t Seed = 1;
  bool KeepsReadOnly = false;
};

/// A word is ReadOnly if no section wrote it. Otherwise it is Shared if two or
/// more threads used it, and ThreadLocal if only one did.
enum WordClass : uint8_t { Shared, ReadOnly, ThreadLocal, ClassCount };

/// The words of one class, and the accesses to them.
struct Share {
  uint64_t Words = 0, Accesses = 0;
};

struct Section {
  Place Where;
  uint64_t Runs;
  /// The size of the graph and the mean length of a walk, before pruning.
  size_t FullNodes, FullEdges;
  double FullLength;
  Graph Accesses;
};

/// How often one thread ran each section. The key is the section's index.
using Mix = std::map<uint32_t, uint64_t>;

struct Model {
  Share Shares[ClassCount];
  /// The sections in which some access was kept, the most often run first.
  std::vector<Section> Sections;
  /// By the thread's number in the program.
  std::map<uint32_t, Mix> Threads;
};

/// Reads the file twice, so it cannot be a pipe.
llvm::Expected<Model> buildModel(const std::string &Path, const Settings &With);

/// Returns a table of the classes of words, with Prefix before each line.
std::string describeShares(const Model &Built, llvm::StringRef Prefix);

/// Returns the text of a specification. Built must have at least one section.
std::string writeWorkload(const Model &Built, const Settings &With);

} // namespace tmunit::model

#endif
