// What a speculative commit writes besides its own descriptor. Each such cache
// line limits how far transactions scale.
#include "RunBlock.h"
#include "core/state/Orecs.h"

#include <gtest/gtest.h>
#include <set>
#include <vector>

// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" tmdb::abi::Word __data_start[], _end[];

namespace {

using namespace tmdb;
using Lines = std::set<Word>;

Word lineOf(const void *Address) { return addressOf(Address) / CacheLineSize; }

/// Of all the program's global variables, those of the runtime among them.
template <typename Function>
[[clang::no_sanitize("address")]] Lines linesChangedBy(Function Work) {
  test::runBlock(Work);
  const volatile Word *Globals = __data_start;
  std::vector<Word> Before((addressOf(_end) - addressOf(__data_start)) /
                           sizeof(Word));
  for (size_t I = 0; I != Before.size(); ++I)
    Before[I] = Globals[I];
  test::runBlock(Work);
  Lines Changed;
  for (size_t I = 0; I != Before.size(); ++I)
    if (Before[I] != Globals[I])
      Changed.insert(lineOf(&__data_start[I]));
  return Changed;
}

Word Counter;

Word readCounter() {
  return __tmdb_read(&Counter, sizeof(Word), &test::AnySite);
}

TEST(SharedLines, AReaderWritesNone) {
  EXPECT_EQ(linesChangedBy([] { readCounter(); }), Lines{});
}

// It also locks the data's record, and leaves that as it was.
TEST(SharedLines, AWriterChangesOnlyItsData) {
  const Lines Changed = linesChangedBy([] {
    __tmdb_write(&Counter, readCounter() + 1, sizeof(Word), &test::AnySite);
  });
  EXPECT_EQ(Changed, Lines{lineOf(&Counter)});
}

} // namespace
