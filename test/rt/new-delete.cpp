// Each form of new and delete reaches the program's own operator: new at once,
// its match on a rollback, and delete after the commit.
// RUN: %tmdb_cxx -O0 %s -o %t
// RUN: env TMDB_OPTIONS=solo=0 %t | FileCheck %s --match-full-lines
// RUN: %tmdb_cxx -O2 -static %s -o %t.static
// RUN: env TMDB_OPTIONS=solo=0 %t.static | FileCheck %s --match-full-lines
// RUN: %each_variant --check %s %t

#include "Harness.h"
#include <initializer_list>
#include <new>

using Align = std::align_val_t;
using Tag = const std::nothrow_t &;

PURE static void say(const char *Text) { puts(Text); }

PURE static void *take(const char *Form, size_t Size, Align Alignment = {}) {
  printf("%s %zu %zu\n", Form, Size, static_cast<size_t>(Alignment));
  return aligned_alloc(64, 64);
}

PURE static void give(const char *Form, void *Object, size_t Size = 0,
                      Align Alignment = {}) {
  printf("%s %zu %zu\n", Form, Size, static_cast<size_t>(Alignment));
  free(Object);
}

#define REPLACE(New, Delete)                                                   \
  void *operator New(size_t N) { return take(#New, N); }                       \
  void *operator New(size_t N, Align A) { return take(#New, N, A); }           \
  void *operator New(size_t N, Tag) noexcept {                                 \
    return take(#New " nothrow", N);                                           \
  }                                                                            \
  void *operator New(size_t N, Align A, Tag) noexcept {                        \
    return take(#New " nothrow", N, A);                                        \
  }                                                                            \
  void operator Delete(void *P) noexcept { give(#Delete, P); }                 \
  void operator Delete(void *P, size_t N) noexcept { give(#Delete, P, N); }    \
  void operator Delete(void *P, Align A) noexcept { give(#Delete, P, 0, A); }  \
  void operator Delete(void *P, size_t N, Align A) noexcept {                  \
    give(#Delete, P, N, A);                                                    \
  }                                                                            \
  void operator Delete(void *P, Tag) noexcept { give(#Delete " nothrow", P); } \
  void operator Delete(void *P, Align A, Tag) noexcept {                       \
    give(#Delete " nothrow", P, 0, A);                                         \
  }
REPLACE(new, delete)
REPLACE(new[], delete[])

constexpr Align Wide{64};
void *Objects[6];

#define EXERCISE(New, Delete)                                                  \
  for (const bool Cancel : {true, false})                                      \
    __transaction_atomic {                                                     \
      Objects[0] = operator New(1);                                            \
      Objects[1] = operator New(2, std::nothrow);                              \
      Objects[2] = operator New(3, Wide);                                      \
      Objects[3] = operator New(4, Wide, std::nothrow);                        \
      if (Cancel)                                                              \
        __transaction_cancel;                                                  \
      Objects[4] = operator New(5);                                            \
      Objects[5] = operator New(6, Wide);                                      \
    }                                                                          \
  for (const bool Cancel : {true, false})                                      \
    __transaction_atomic {                                                     \
      operator Delete(Objects[0]);                                             \
      operator Delete(Objects[1], std::nothrow);                               \
      operator Delete(Objects[2], Wide);                                       \
      operator Delete(Objects[3], Wide, std::nothrow);                         \
      operator Delete(Objects[4], 5);                                          \
      operator Delete(Objects[5], 6, Wide);                                    \
      if (Cancel)                                                              \
        __transaction_cancel;                                                  \
      say("committing");                                                       \
    }

int main() {
  EXERCISE(new, delete)
  EXERCISE(new[], delete[])
}

// CHECK: new 1 0
// CHECK-NEXT: new nothrow 2 0
// CHECK-NEXT: new 3 64
// CHECK-NEXT: new nothrow 4 64
// CHECK-NEXT: delete 0 64
// CHECK-NEXT: delete 0 64
// CHECK-NEXT: delete 0 0
// CHECK-NEXT: delete 0 0
// CHECK-NEXT: new 1 0
// CHECK-NEXT: new nothrow 2 0
// CHECK-NEXT: new 3 64
// CHECK-NEXT: new nothrow 4 64
// CHECK-NEXT: new 5 0
// CHECK-NEXT: new 6 64
// CHECK-NEXT: committing
// CHECK-NEXT: delete 0 0
// CHECK-NEXT: delete nothrow 0 0
// CHECK-NEXT: delete 0 64
// CHECK-NEXT: delete nothrow 0 64
// CHECK-NEXT: delete 5 0
// CHECK-NEXT: delete 6 64
// CHECK-NEXT: new[] 1 0
// CHECK-NEXT: new[] nothrow 2 0
// CHECK-NEXT: new[] 3 64
// CHECK-NEXT: new[] nothrow 4 64
// CHECK-NEXT: delete[] 0 64
// CHECK-NEXT: delete[] 0 64
// CHECK-NEXT: delete[] 0 0
// CHECK-NEXT: delete[] 0 0
// CHECK-NEXT: new[] 1 0
// CHECK-NEXT: new[] nothrow 2 0
// CHECK-NEXT: new[] 3 64
// CHECK-NEXT: new[] nothrow 4 64
// CHECK-NEXT: new[] 5 0
// CHECK-NEXT: new[] 6 64
// CHECK-NEXT: committing
// CHECK-NEXT: delete[] 0 0
// CHECK-NEXT: delete[] nothrow 0 0
// CHECK-NEXT: delete[] 0 64
// CHECK-NEXT: delete[] nothrow 0 64
// CHECK-NEXT: delete[] 5 0
// CHECK-NEXT: delete[] 6 64
