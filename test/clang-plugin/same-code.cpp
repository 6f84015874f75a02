// A file without transactions compiles to the same object with the plugin,
// if it is strict, and otherwise to the same instructions.
// DEFINE: %{flags} =
// DEFINE: %{compare} = %clang %{flags} -c %s -o %t.plain.o && \
// DEFINE:   %clang %{flags} -fplugin=%plugin -fplugin-arg-tmdb-strict -c %s -o %t.plugin.o && \
// DEFINE:   cmp %t.plain.o %t.plugin.o && \
// DEFINE:   %clang %{flags} -fplugin=%plugin -c %s -o %t.open.o && \
// DEFINE:   llvm-objdump -dr - < %t.plain.o > %t.plain.s && \
// DEFINE:   llvm-objdump -dr - < %t.open.o | diff %t.plain.s -
// RUN: %{compare}
// REDEFINE: %{flags} = -O2
// RUN: %{compare}
// REDEFINE: %{flags} = -O2 -g
// RUN: %{compare}

struct Resource {
  Resource();
  ~Resource();
};

template <class Function> int sum(int Count, Function Term) {
  int Sum = 0;
  for (int I = 0; I < Count; ++I)
    Sum += Term(I);
  return Sum;
}

int dot(const int *Left, const int *Right, int Count) {
  const Resource Held;
  if (Count < 0)
    throw 1;
  return sum(Count, [=](int I) { return Left[I] * Right[I]; });
}
