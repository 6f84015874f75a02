// A map of the standard library, as a set that SetWorkload can drive.

#ifndef TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_STANDARDMAP_H
#define TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_STANDARDMAP_H

namespace bench {

/// Maps each key to its negative.
template <typename Map> class StandardMap {
public:
  long find(long Key) const {
    const auto Found = Entries.find(Key);
    return Found == Entries.end() ? 0 : Found->second;
  }

  bool insert(long Key) { return Entries.try_emplace(Key, -Key).second; }
  bool remove(long Key) { return Entries.erase(Key) != 0; }

  template <typename Visitor> void forEach(Visitor Visit) const {
    struct Node {
      long Key;
    };
    for (const auto &Entry : Entries)
      Visit(Node{Entry.first});
  }

  const char *findViolation() const {
    typename Map::size_type Count = 0;
    for (const auto &Entry : Entries) {
      if (find(Entry.first) != -Entry.first)
        return "a key does not lead to its value";
      ++Count;
    }
    return Count == Entries.size() ? nullptr : "the size is wrong";
  }

private:
  Map Entries;
};

} // namespace bench

#endif // TMDB_UTILS_DEV_BENCHMARK_WORKLOADS_STANDARDMAP_H
