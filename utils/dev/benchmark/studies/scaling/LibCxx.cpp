// The parts of the C++ libraries that have transactional versions.

#include "Case.h"

#include <algorithm>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <stdexcept>
#include <string>
#include <unordered_map>

using namespace bench;

static std::string Word, Sentence(1000, 'x');
static std::vector<long> Vector;
static std::deque<long> Deque;
static std::list<long> List;
static std::map<long, long> Map;
static std::unordered_map<long, long> Table;
static std::shared_ptr<long> Shared = std::make_shared<long>(1), Copy;
static std::weak_ptr<long> Weak = Shared;

BENCH_STEPS(temporary_string) { return (Word = Sentence + "!")[I % 1000]; }
BENCH_STEPS(string_append) { return long((Word += "one word").size()); }
BENCH_STEPS(to_string_and_stol) { return std::stol(std::to_string(I)); }
BENCH_STEPS(hash_of_string) {
  Sentence[0] = char(I);
  return long(std::hash<std::string>()(Sentence) % 1000);
}
BENCH_STEPS(vector_growth) { return Vector.emplace_back(I); }
BENCH_STEPS(deque_churn) {
  Deque.push_back(I);
  if (I >= 100)
    Deque.pop_front();
  return Deque.front();
}
BENCH_STEPS(list_churn) {
  List.push_back(I);
  if (I >= 100)
    List.pop_front();
  return List.front();
}
BENCH_STEPS(map_growth) { return Map[I] = I; }
BENCH_STEPS(map_churn) { return (Map[I] = I) + long(Map.erase(I - 100)); }
BENCH_STEPS(unordered_map_growth) { return Table[I] = I; }
BENCH_STEPS(unordered_map_churn) {
  return (Table[I] = I) + long(Table.erase(I - 100));
}
BENCH_ONCE_ON_INPUT(sort) {
  std::sort(Numbers, Numbers + N);
  return Numbers[N / 2];
}

BENCH_STEPS(shared_ptr_copy) {
  Copy = I % 2 ? Shared : nullptr;
  return Shared.use_count();
}
BENCH_STEPS(weak_ptr_lock) { return *Weak.lock(); }
BENCH_STEPS(make_shared_churn) { return *(Copy = std::make_shared<long>(I)); }
BENCH_STEPS(make_shared_kept) {
  Escaped = new std::shared_ptr<long>(std::make_shared<long>(I));
  return *(Copy = *static_cast<std::shared_ptr<long> *>(Escaped));
}

namespace {
struct Shape {
  virtual ~Shape() = default;
};
struct Solid {
  virtual ~Solid() = default;
};
struct Cube : Shape, Solid {};
} // namespace

static Cube Die;
Shape *AnyShape = &Die;

BENCH_STEPS(dynamic_cast) { return bool(dynamic_cast<Solid *>(AnyShape)); }

BENCH_STEPS(exception_own) {
  try {
    throw std::runtime_error("a message");
  } catch (const std::exception &Error) {
    return *Error.what();
  }
}

static long catchLibrarys() {
  try {
    return std::stoi("n/a");
  } catch (const std::invalid_argument &) {
    return 1;
  }
}

BENCH_STEPS(exception_of_library) { return catchLibrarys(); }
BENCH_STEPS(exception_among_mallocs) {
  Escaped = new long;
  return catchLibrarys();
}

[[gnu::noinline]] static void throwFrom(long Depth) {
  const auto Held = std::make_unique<long>();
  Escaped = Held.get();
  if (Depth)
    throwFrom(Depth - 1);
  else if (!Never)
    throw Depth;
}

BENCH_ONCE(exception_through_frames) {
  try {
    throwFrom(N);
  } catch (long) {
    return 1;
  }
  return 0;
}

[[gnu::noinline]] static long catchWithin(long Depth) {
  try {
    throw Depth;
  } catch (long) {
    return Depth ? 1 + catchWithin(Depth - 1) : 0;
  }
}

BENCH_ONCE(handlers_by_depth) { return catchWithin(N); }
