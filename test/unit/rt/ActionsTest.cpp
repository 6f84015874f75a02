// The action log, and the rest of what library functions are built from.
#include "RunBlock.h"
#include "lib/Library.h"

#include <cerrno>
#include <gtest/gtest.h>
#include <vector>

using namespace tmdb;
using namespace tmdb::test;

namespace {

using Values = std::vector<Word>;
Word Shared;

void recordShared(const Action &Entry) {
  static_cast<Values *>(Entry.Object)->push_back(Shared);
}
void recordDetail(const Action &Entry) {
  static_cast<Values *>(Entry.Object)->push_back(Entry.Details[0]);
  errno = EDOM;
}

TEST(Actions, UndoSeesMemoryAsItWas) {
  Values Seen;
  Shared = 0;
  runBlock([&] {
    for (int I = 0; I != 3; ++I) {
      onUndo(recordShared, &Seen);
      onCommit(recordDetail, &Seen, 100);
      writeShared(Shared, readShared(Shared) + 1);
    }
    cancel();
  });
  EXPECT_EQ(Seen, (Values{2, 1, 0}));
}

TEST(Actions, CommitRunsThoseNotCancelledAndKeepsErrno) {
  Values Seen;
  errno = 0;
  runBlock([&] {
    onCommit(recordDetail, &Seen, 1);
    runBlock([&] {
      onCommit(recordDetail, &Seen, 2);
      cancel();
    });
    runBlock([&] { onCommit(recordDetail, &Seen, 3); });
    onUndo(recordDetail, &Seen, 4);
  });
  EXPECT_EQ(errno, 0);
  EXPECT_EQ(Seen, (Values{1, 3}));
}

void startTransactions(const Action &Entry) {
  runBlock([] { cancel(); });
  runBlock([&] {
    // Enough to move the log.
    for (int I = 0; I != 5000; ++I)
      onUndo(recordDetail, Entry.Object, 0);
    onCommit(recordDetail, Entry.Object, Entry.Details[0]);
  });
}

TEST(Actions, CommitActionMayStartTransactions) {
  Values Seen;
  runBlock([&] {
    onCommit(startTransactions, &Seen, 1);
    onCommit(recordDetail, &Seen, 2);
  });
  EXPECT_EQ(Seen, (Values{1, 2}));
}

TEST(ActionsDeathTest, UndoActionMayNot) {
  EXPECT_DEATH(runBlock([] {
                 onUndo(startTransactions, nullptr);
                 cancel();
               }),
               "began while a transaction was being undone");
}

TEST(Actions, PrivateBytesAreRestored) {
  char Text[] = "0123456789abcdef";
  runBlock([&] {
    savePrivate(Text + 1, 13);
    memset(Text, '-', 16);
    cancel();
  });
  EXPECT_STREQ(Text, "-123456789abcd--");
}

} // namespace
