// A chained hash set: short transactions, most of which only read.

#include "SetWorkload.h"
#include "SortedList.h"

using bench::SortedList;

constexpr unsigned Size = 4096;

namespace {

class HashSet {
public:
  SortedList::Node *find(long Key) { return bucket(Key).find(Key); }
  SortedList::Node *insert(long Key) { return bucket(Key).insert(Key); }
  bool remove(long Key) { return bucket(Key).remove(Key); }

  template <typename Visitor> void forEach(Visitor Visit) const {
    for (const SortedList &Bucket : Buckets)
      Bucket.forEach(Visit);
  }

  const char *findViolation() const {
    for (const SortedList &Bucket : Buckets)
      if (const char *Violation = Bucket.findViolation())
        return Violation;
    return nullptr;
  }

private:
  /// The keys are uniformly random already.
  SortedList &bucket(unsigned long Key) { return Buckets[Key % Size]; }

  SortedList Buckets[Size];
};

} // namespace

static bench::SetWorkload<HashSet, Size> Workload;

void bench::setUp(Random &Generator) { Workload.setUp(Generator); }

long bench::operate(Random &Generator, unsigned) {
  return Workload.operate(Generator);
}

const char *bench::findViolation(long Change) {
  return Workload.findViolation(Change);
}
