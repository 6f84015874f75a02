// A file without transactions compiles to the same bytes with the plugin,
// if it is strict.
// DEFINE: %{flags} =
// DEFINE: %{compare} = %clangxx %{flags} -c %s -o %t.plain.o && \
// DEFINE:   %clangxx -fplugin=%plugin -fplugin-arg-tmdb-strict %{flags} -c %s -o %t.plugin.o && \
// DEFINE:   cmp %t.plain.o %t.plugin.o
// RUN: %{compare}
// REDEFINE: %{flags} = -O2
// RUN: %{compare}
// REDEFINE: %{flags} = -O3 -g -fPIC
// RUN: %{compare}
#include <map>
#include <string>

struct Index {
  virtual ~Index() = default;
  std::map<std::string, int> Counts;
};

__attribute__((annotate("kept"))) int count(const char *Word) {
  static Index All;
  try {
    return ++All.Counts[Word];
  } catch (const std::bad_alloc &) {
    return 0;
  }
}
