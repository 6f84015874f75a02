// The first thread makes short writes, while the others run long blocks that
// read other data.

#include "OwnPages.h"

using namespace bench;

alignas(Isolated) static Word Table[1 << 15];
constexpr unsigned TableDatum = 1;
static unsigned long ExpectedDigest;

static unsigned long digest() {
  unsigned long Digest = 0;
  for (const Word &Each : Table)
    Digest = 3 * Digest + get(Each);
  return Digest;
}

void bench::setUp(Random &Generator) {
  for (Word &Each : Table)
    set(Each, Generator.below(256));
  ExpectedDigest = digest();
}

long bench::operate(Random &Generator, unsigned Thread) {
  if (Thread == 0)
    return changeOwnWords(Generator, Thread);
  unsigned long Digest = 0;
  atomically(TableDatum, TableDatum, [&] { Digest = digest(); });
  require(Digest == ExpectedDigest, "a reader saw another table");
  return 0;
}

const char *bench::findViolation(long Change) {
  return findViolationInOwnWords(Change);
}
