// Temporary objects and exceptions that a block has finished with take no room.
// RUN: %tmdb_cxx -O1 %s -o %t && %each_variant %t && %t
// RUN: %tmdb_cxx -O0 %libcxx %s -o %t && %each_variant --main %t && %t
// RUN: %tmdb_cxx -O0 -fsanitize=address -DSANITIZED %s -o %t && %each_variant --main %t && %t

#include "../libc/Inputs/Heap.h"

#include <list>
#include <memory>
#include <stdexcept>
#include <string>

#ifdef SANITIZED
// The sanitizer finds leaks and double frees, but has a heap of its own.
#undef EXPECT_SMALL_HEAP
#define EXPECT_SMALL_HEAP()
#endif

std::string Text(300, 'x');
std::list<std::string> Queue;
long Caught;

static void useStrings() {
  Queue.push_back(Text + std::to_string(1e40));
  if (Queue.size() > 3)
    Queue.pop_front();
}

std::shared_ptr<std::string> Owner;
std::weak_ptr<std::string> Watcher;

static void useOwners() {
  const auto Previous = Watcher.lock();
  Watcher = Owner = std::make_shared<std::string>(Text);
  EXPECT(Owner.use_count() == 1 && Previous.use_count() <= 1);
}

static void catchOwn() {
  try {
    throw std::runtime_error(Text);
  } catch (std::runtime_error Copy) {
    Caught += Copy.what() == Text;
  }
}

/// With libstdc++, compiled code throws it.
static void catchLibrarys() {
  try {
    try {
      Caught += std::stoi("n/a");
    } catch (...) {
      throw;
    }
  } catch (const std::invalid_argument &) {
    ++Caught;
  }
}

static void assignToCaught() {
  try {
    Caught += std::stoi("n/a");
  } catch (std::invalid_argument &Error) {
    Error = std::invalid_argument(Text);
    catchOwn();
    EXPECT(Error.what() == Text);
  }
}

static void cancelByThrowing() {
  try {
    atomic_cancel {
      useStrings();
      throw std::out_of_range(Text);
    }
  } catch (const std::out_of_range &) {
    ++Caught;
  }
}

template <void (*Step)()> static void repeat(int Rounds, long CaughtEach) {
  for (const bool Cancels : {true, false}) {
    Caught = 0;
    __transaction_atomic {
      for (int I = 0; I < Rounds; ++I)
        Step();
      EXPECT_SMALL_HEAP();
      if (Cancels)
        __transaction_cancel;
    }
    EXPECT(Caught == (Cancels ? 0 : Rounds * CaughtEach));
    EXPECT(!std::uncaught_exceptions() && !std::current_exception());
  }
}

int main() {
  repeat<useStrings>(3000, 0);
  repeat<useOwners>(3000, 0);
  repeat<catchOwn>(3000, 1);
  repeat<catchLibrarys>(6000, 1);
  repeat<assignToCaught>(300, 1);
  repeat<cancelByThrowing>(3000, 1);
  EXPECT(Queue.size() == 3 && Queue.front().find(Text + "1000") == 0);
}
