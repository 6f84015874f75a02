// Gives a generated program its data, and prints what its block logged. It
// reads the logs after the commit, since a call within the block would hold the
// optimizer back.
#include "Footprint.h"

#include <core/state/Descriptor.h>

#include <cstdio>
#include <cstdlib>
#include <random>
#include <set>
#include <type_traits>

using namespace tmdb;

/// For each data set, how many values in 16 are not 0.
constexpr unsigned Densities[] = {0, 1, 2, 4, 6, 8, 12, 16};
constexpr int NodeCount = 6;

// NOLINTNEXTLINE(bugprone-random-generator-seed): runs must repeat.
static std::minstd_rand Random;
static unsigned Density;
static Node *Nodes;

u32 datum() { return Random() % 16 < Density ? 1 + Random() % 3 : 0; }

/// Goes field by field, because padding has no defined value.
template <typename T> static void update(T &Object, auto Change) {
  if constexpr (std::is_array_v<T>) {
    for (auto &Element : Object)
      update(Element, Change);
  } else if constexpr (std::is_class_v<T>) {
    Object.Flag = Change(Object.Flag);
    Object.A = Change(Object.A);
    Object.B = Change(Object.B);
  } else {
    Object = Change(Object);
  }
}

static void updateAll(auto Change) {
#define UPDATE(T)                                                              \
  update(one_##T, Change);                                                     \
  update(left_##T, Change);                                                    \
  update(right_##T, Change);                                                   \
  update(Heap->of_##T, Change);
  FOR_EACH_TYPE(UPDATE)
  for (int I = 0; I != NodeCount; ++I)
    update(Nodes[I], Change);
  for (int I = 0; I != 4; ++I)
    Lanes[I] = Change(Lanes[I]);
  update(Real, Change);
}

static void fill() {
  updateAll([](u64) { return datum(); });
  for (int I = 0; I != N - 1; ++I)
    Text[I] = static_cast<char>(datum());
  Head = nullptr;
  for (int I = 0, Length = Random() % (NodeCount + 1); I != Length; ++I) {
    Nodes[I].Next = Head;
    Head = &Nodes[I];
  }
}

static void printAccesses(const std::set<Access> &Accesses) {
  printf(";");
  for (Access Each : Accesses)
    printf(" %lu %lu", accessAddress(Each), accessSize(Each));
}

static void printLogs() {
  const Thread &T = *reinterpret_cast<Thread *>(__tmdb_thread);
  if (T.Mode != RunMode::Speculative || T.State != Status::Committed ||
      T.BegunAtShrinking == T.Begun) {
    fputs("the block left no logs of a speculative commit\n", stderr);
    exit(1);
  }
  std::set<Access> Writes;
  for (UndoEntry *Entry = T.Undo.Begin; Entry != T.Fast.UndoNext; ++Entry)
    if (accessSize(Entry->Where))
      Writes.insert(Entry->Where);
  std::set<Access> Reads;
  for (const Access *Entry = T.Reads.Begin; Entry != T.Fast.ReadNext; ++Entry)
    forEachInRun(*Entry, [&](Access Where) { Reads.insert(Where); });
  printAccesses(Reads);
  printAccesses(Writes);
}

/// The symbol table names the other objects.
template <typename T> static T *allocate(const char *Name, size_t Count) {
  T *Object = new T[Count];
  printf("%s %lu %zu\n", Name, reinterpret_cast<Word>(Object),
         Count * sizeof(T));
  return Object;
}

void observe(int Seed, u64 (*Program)(Arrays *, u32, u32)) {
  if (!Heap) {
    Heap = allocate<Arrays>("*Heap", 1);
    Nodes = allocate<Node>("nodes", NodeCount);
  }
  Random.seed(Seed + 1);
  for (unsigned Each : Densities) {
    Density = Each;
    fill();
    const u32 X = Random() % 64;
    const u32 Count = Random() % 2 ? N : Random() % N;
    u64 Result = Program(Heap, X, Count);
    updateAll([&](u64 Value) {
      Result = Result * 1099511628211 + Value;
      return Value;
    });
    printf("%d; %u; %lx", Seed, Density, Result);
    printLogs();
    printf("\n");
  }
}
