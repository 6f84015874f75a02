// Code without barriers that follows code with them, in one transaction, finds
// statics, thread-locals, counts and exceptions as one lock would leave them.
// RUN: %tmdb_cxx -O0 %s -o %t && %each_mode %t && %t | FileCheck %s --match-full-lines
// RUN: %tmdb_cxx -O2 %libcxx %s -o %t && %each_mode %t && %t | FileCheck %s --match-full-lines
#include "Harness.h"

#include <initializer_list>
#include <memory>

static bool Never;
static int Destroyed;

#define UNDOABLY(Statement)                                                    \
  __transaction_atomic {                                                       \
    Statement;                                                                 \
    if (Never)                                                                 \
      __transaction_cancel;                                                    \
  }

struct Named {
  explicit Named(const char *Name) : Name(Name) {}
  ~Named() { puts(Name); }
  const char *Name;
  int Uses = 0;
};

template <int Which> static int useStatic(const char *Name) {
  static Named Object(Name);
  return ++Object.Uses;
}
template <int Which> static void useThreadLocal(const char *Name) {
  thread_local Named Object(Name);
}
PURE static void useStaticsPurely() {
  useStatic<2>("again");
  useStatic<3>("static 3");
}

// CHECK:      thread-local 1
// CHECK-NEXT: thread-local 0
// CHECK-NEXT: static 3
// CHECK-NEXT: static 2
// CHECK-NEXT: static 1
// CHECK-NEXT: static 0
static void statics() {
  __transaction_atomic {
    UNDOABLY(useStatic<0>("static 0"); useThreadLocal<0>("thread-local 0"));
    EXPECT(useStatic<0>("again") == 2);
    useStatic<1>("static 1");
    useThreadLocal<1>("thread-local 1");
  }
  UNDOABLY(useStatic<2>("static 2"); useStaticsPurely());
}

struct Item {
  ~Item() { ++Destroyed; }
};
static std::shared_ptr<Item> First, Second;

__attribute__((transaction_unsafe)) static void dropUnsafely() {
  Second.reset();
}

static void counts() {
  First = Second = std::make_shared<Item>();
  __transaction_atomic {
    UNDOABLY(First.reset());
    Second.reset();
    EXPECT(Destroyed == 1);
  }
  for (const bool UnsafeFirst : {false, true}) {
    Destroyed = 0;
    First = Second = std::make_shared<Item>();
    __transaction_relaxed {
      // The first use of a static makes the block run alone, with barriers.
      static const Item Kept;
      if (UnsafeFirst)
        sched_yield();
      First.reset();
      if (!Never)
        dropUnsafely();
      EXPECT(Destroyed == 1);
    }
  }
}

static int lateStatic() {
  static const int Value = !Never;
  return Value;
}

static void useLateStatic(long) { EXPECT(lateStatic() == 1); }

/// Its destructor waits until the exception's end is final.
struct Error {
  ~Error() {
    __transaction_atomic { EXPECT(std::shared_ptr<Item>(First) != nullptr); }
    runThreads(1, useLateStatic);
  }
};
PURE static void throwPurely() { throw Error(); }

static void destructorsComeLast() {
  First = std::make_shared<Item>();
  __transaction_relaxed {
    static const Item Kept;
    UNDOABLY(try { throwPurely(); } catch (...){} Second = First; lateStatic());
    if (!Never)
      sched_yield();
  }
  EXPECT(First.use_count() == 2);
}

int main(int Count, char **) {
  alarm(60);
  Never = Count > 1;
  statics();
  counts();
  destructorsComeLast();
}
