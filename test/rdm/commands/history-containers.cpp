// `tx history` and `tx watch` reach the elements of a vector without calling
// its operators, and give the user's line for a store within a header.
// RUN: %tmdb_cxx -g %s -o %t
// RUN: %debug %s %t
// RUN: %tmdb_cxx -g -static-libstdc++ %s -o %t.static
// RUN: %debug --only gdb %s %t.static

#include <vector>

namespace app {
struct Point {
  int X;
  long Y;
};
std::vector<short> Sizes(3);
std::vector<Point> Points(2);
} // namespace app

static void ready() {}

int main() {
  ready();
  __transaction_atomic {
    app::Sizes[1] = 7;
    app::Points[1].Y = 8;
    std::swap(app::Sizes[0], app::Sizes[1]); // @SWAP
  }
  ready();
}

// DO: tx history watch app::Sizes
// CHECK: Will watch app::Sizes when the program starts.
// DO: tx history unwatch
// DO: b ready
// DO: run
// DO: tx history watch app::Sizes[1]
// CHECK: Watching app::Sizes[1]: 2 bytes
// DO: tx history watch app::Points[1].Y
// CHECK: Watching app::Points[1].Y: 8 bytes
// DO: tx watch app::Sizes[0]
// DO: c
// CHECK: app::Sizes[0]: 0 -> 7, at history-containers.cpp:[[#SWAP]]
// CHECK-NOT: Other threads
// DO: tx history
// CHECK: write app::Sizes[1] 0 -> 7
// CHECK-NEXT: write app::Points[1].Y 0 -> 8
// CHECK: write app::Sizes[1] 7 -> 0 main at history-containers.cpp:[[#SWAP]]
