// Many small search trees, each of which is a datum. Every key has a node set
// aside for it, so nothing is allocated.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_FOREST_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_FOREST_H

#include "Data.h"

#include <memory>

namespace bench {

/// With \p Own, each thread keeps to 16 trees. Otherwise all share 256.
template <bool Own, unsigned UpdatePercent> class Forest {
public:
  /// Grows the trees to about their steady size, which the warm-up would reach
  /// only with a fast peer.
  void setUp(Random &Generator) {
    for (unsigned I = 0; I < 4 * keysInUse(); ++I) {
      const long Key = Generator.below(keysInUse());
      InitialChecksum += weigh(Key, search(Key, /*Update=*/true));
    }
  }

  long operate(Random &Generator, unsigned Thread) {
    const long Key = Own ? Thread * OwnKeys + Generator.below(OwnKeys)
                         : Generator.below(SharedKeys);
    const bool Update = Generator.below(100) < UpdatePercent;
    const unsigned Tree = Key / KeysInTree;
    Outcome Result = Absent;
    atomically(Tree, Tree, [&] { Result = search(Key, Update); });
    // Or the compiler would drop a lookup whose answer goes unused.
    asm volatile("" : : "r"(Result));
    return weigh(Key, Result);
  }

  const char *findViolation(long Change) {
    long Checksum = 0;
    for (long Key = 0; Key < keysInUse(); ++Key) {
      if (search(Key, /*Update=*/false) == Present)
        Checksum += weigh(Key, Added);
      Checksum += get(Nodes[Key].Visits) * weigh(Key, Visited);
    }
    return Checksum == InitialChecksum + Change
               ? nullptr
               : "the trees do not match the updates";
  }

private:
  static constexpr unsigned KeysInTree = 128;
  static constexpr unsigned OwnKeys = 16 * KeysInTree;
  static constexpr unsigned SharedKeys = 256 * KeysInTree;
  static constexpr unsigned MaxKeys = Own ? MaxThreads * OwnKeys : SharedKeys;

  enum Outcome : long { Absent, Present, Added, Removed, Visited };

  struct alignas(32) Node {
    Word Key, Children[2], Visits;
  };
  struct alignas(CacheLine) Root {
    Word Top;
  };

  static unsigned keysInUse() {
    return Own ? ThreadCount * OwnKeys : SharedKeys;
  }

  /// Returns what an outcome adds to the checksum.
  static long weigh(long Key, Outcome Result) {
    static constexpr long Weights[] = {0, 0, 1, -1, 3};
    return (Key + 1) * Weights[Result];
  }

  /// An update adds the key, or removes it if it is a leaf, and otherwise
  /// counts a visit.
  Outcome search(long Key, bool Update) {
    Word *Link = std::addressof(Roots[Key / KeysInTree].Top);
    while (Node *Here = reinterpret_cast<Node *>(get(*Link))) {
      if (const long Other = get(Here->Key); Other != Key) {
        Link = std::addressof(Here->Children[Key > Other]);
        continue;
      }
      if (!Update)
        return Present;
      if (get(Here->Children[0]) || get(Here->Children[1])) {
        add(Here->Visits, 1);
        return Visited;
      }
      set(*Link, 0);
      return Removed;
    }
    if (!Update)
      return Absent;
    set(Nodes[Key].Key, Key);
    set(*Link, reinterpret_cast<long>(&Nodes[Key]));
    return Added;
  }

  static inline Node Nodes[MaxKeys];
  static inline Root Roots[MaxKeys / KeysInTree];
  long InitialChecksum = 0;
};

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_FOREST_H
