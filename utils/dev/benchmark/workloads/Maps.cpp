// Several std::maps, each of which is a datum. Either each thread has one, and
// half of its operations are updates, or all share 256, and a tenth are.

#include "Data.h"
#include "StandardMap.h"

#include <map>

using namespace bench;

constexpr unsigned SharedMaps = 256;
constexpr unsigned KeysInMap = OwnData ? 2048 : 128;
constexpr unsigned UpdatePercent = OwnData ? 50 : 10;

struct alignas(Isolated) Map : StandardMap<std::map<long, long>> {};
static Map Maps[OwnData ? MaxThreads : SharedMaps];
static long InitialSum;

static unsigned mapsInUse() { return OwnData ? ThreadCount : SharedMaps; }

void bench::setUp(Random &Generator) {
  for (unsigned I = 0; I < mapsInUse(); ++I)
    for (long Key = 1; Key <= KeysInMap; ++Key)
      if (Generator.below(2) && Maps[I].insert(Key))
        InitialSum += Key;
}

/// The checksum is the sum of the keys.
long bench::operate(Random &Generator, unsigned Thread) {
  const unsigned Index = OwnData ? Thread : Generator.below(SharedMaps);
  const long Key = 1 + Generator.below(KeysInMap);
  Map &Chosen = Maps[Index];
  long Result = 0;
  switch (Generator.below(200 / UpdatePercent)) {
  case 0:
    atomically(Index, Index, [&] { Result = Chosen.insert(Key); });
    return Result * Key;
  case 1:
    atomically(Index, Index, [&] { Result = Chosen.remove(Key); });
    return -Result * Key;
  default:
    atomically(Index, Index, [&] { Result = Chosen.find(Key); });
    require(Result == 0 || Result == -Key, "a lookup found a wrong value");
    return 0;
  }
}

const char *bench::findViolation(long Change) {
  long Sum = 0;
  for (unsigned I = 0; I < mapsInUse(); ++I) {
    if (const char *Violation = Maps[I].findViolation())
      return Violation;
    Maps[I].forEach([&](const auto &Node) { Sum += Node.Key; });
  }
  return Sum == InitialSum + Change ? nullptr
                                    : "the maps do not match the updates";
}
