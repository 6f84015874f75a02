// std::pmr. The library and a transaction can each continue the other's work on
// a monotonic_buffer_resource, which checks what the runtime takes its layout
// to be.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t && %t
// RUN: %tmdb_cxx -O2 -std=c++17 -fsanitize=address %s -o %t && %{run}
// RUN: %tmdb_cxx -O0 -std=c++17 -fsanitize=leak %libcxx %s -o %t && %{run}
#include "Inputs/Agree.h"

#include <cstdint>
#include <memory_resource>
#include <vector>

using namespace std::pmr;

/// Checks that each buffer comes back as it was handed out.
struct Checked : memory_resource {
  struct Loan {
    void *Start;
    size_t Size, Alignment;
  } Loans[64] = {};
  int Out = 0;

  void *do_allocate(size_t Size, size_t Alignment) override {
    void *Start = new_delete_resource()->allocate(Size, Alignment);
    Loans[Out++] = {Start, Size, Alignment};
    return Start;
  }
  void do_deallocate(void *Start, size_t Size, size_t Alignment) override {
    const Loan Newest = Loans[--Out];
    EXPECT(Newest.Start == Start && Newest.Size == Size &&
           Newest.Alignment == Alignment);
    new_delete_resource()->deallocate(Start, Size, Alignment);
  }
  bool do_is_equal(const memory_resource &Other) const noexcept override {
    return this == &Other;
  }
};

static void standardResources() {
  vector<int> Numbers(3, 1);
  AGREE(Numbers, X.insert(X.end(), 100, 2); X.shrink_to_fit());
  cancelThenCommit([] {
    memory_resource &Heap = *get_default_resource();
    EXPECT(Heap.is_equal(*new_delete_resource()));
    EXPECT(!null_memory_resource()->is_equal(Heap));
    // So many that some are reclaimed within the block.
    for (int I = 0; I != 100; ++I) {
      auto *Object = static_cast<char *>(Heap.allocate(4096, 256));
      EXPECT(reinterpret_cast<uintptr_t>(Object) % 256 == 0);
      Object[4095] = 1;
      Heap.deallocate(Object, 4096, 256);
    }
    try {
      (void)null_memory_resource()->allocate(1);
      EXPECT(false);
    } catch (const std::bad_alloc &) {
    }
  });
}

/// Allocations that are filled with their numbers, to show any overlap.
struct Pieces {
  char *Starts[40] = {};
  int Count = 0;

  static size_t sizeOf(int Index) { return Index * Index * 37 % 1500; }
  void add(memory_resource &From, int More) {
    for (; More--; ++Count) {
      const size_t Alignment = size_t{1} << Count % 9;
      Starts[Count] =
          static_cast<char *>(From.allocate(sizeOf(Count), Alignment));
      EXPECT(reinterpret_cast<uintptr_t>(Starts[Count]) % Alignment == 0);
      memset(Starts[Count], Count, sizeOf(Count));
    }
  }
  void check() const {
    for (int I = 0; I != Count; ++I)
      for (size_t At = 0; At != sizeOf(I); ++At)
        EXPECT(Starts[I][At] == I);
  }
};

template <typename... Types> static void arena(Types... FirstBuffer) {
  for (const bool ReleaseInBlock : {false, true}) {
    Checked Upstream;
    auto *Arena = new monotonic_buffer_resource(FirstBuffer..., &Upstream);
    Pieces Made;
    cancelThenCommit([&] { Made.add(*Arena, 10); });
    Made.add(*Arena, 10);
    cancelThenCommit([&] { Made.add(*Arena, 20); });
    Made.check();
    // The buffers grow, even from one byte, until several pieces share one.
    EXPECT(Upstream.Out > 1 && Upstream.Out < 30);
    if (ReleaseInBlock) {
      cancelThenCommit([&] { Arena->release(); });
      EXPECT(Upstream.Out == 0);
      Pieces().add(*Arena, 10);
      cancelThenCommit([&] { delete Arena; });
    } else {
      delete Arena;
    }
    EXPECT(Upstream.Out == 0);
  }
}

static void localArena() {
  long Total = 0;
  AGREE(Total, char Buffer[100];
        monotonic_buffer_resource Arena(Buffer, sizeof(Buffer));
        vector<long> Numbers(&Arena);
        for (long I = 0; I != 500; ++I) Numbers.push_back(I);
        for (const long Each : Numbers) X += Each);
}

static void threads() {
  static monotonic_buffer_resource Arena;
  static vector<vector<long>> Rows(&Arena);
  runThreads(4, [](long Self) {
    for (int I = 0; I != 50; ++I)
      cancelThenCommit([=] { Rows.emplace_back(5, Self); });
  });
  long Total = 0;
  for (const vector<long> &Row : Rows)
    for (const long Each : Row)
      Total += Each;
  EXPECT(Total == 50 * 5 * (0 + 1 + 2 + 3));
}

int main() {
  standardResources();
  arena();
  arena(size_t{1});
  static char Buffer[301];
  arena(Buffer + 1, size_t{300});
  localArena();
  threads();
}
