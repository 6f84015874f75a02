// A block that overwrites what a committed one has read may rely on what that one
// did, so it waits for that one's doomed readers too.
// RUN: %tmdb_cc -O2 -pthread %s -o %t
// RUN: %each_variant --except 'privatization=0|=visible|htm' %t

#include "Harness.h"

static long Node = 1, *List = &Node, *Outbox, Closed;
static int Reading, Resume;

static void readList(long Unused) {
  (void)Unused;
  // With a mark on the node, the next read of it looks at nothing else.
  __transaction_atomic { EXPECT(*List == 1); }
  __transaction_atomic {
    const long *Seen = List;
    if (Seen) {
      bump(&Reading);
      awaitCount(&Resume, 1);
      EXPECT(*Seen == 1);
    }
  }
}

static void moveUnlessClosed(long Unused) {
  (void)Unused;
  __transaction_atomic {
    if (!Closed) {
      Outbox = List;
      List = NULL;
    }
  }
}

static void closeAndUse(long Unused) {
  (void)Unused;
  __transaction_atomic { Closed = 1; }
  if (Outbox)
    *Outbox = -1;
}

int main(void) {
  struct Worker Reader, Mover, Closer;
  start(&Reader, readList, 0);
  awaitCount(&Reading, 1);
  EXPECT(runUntilBlocked(&Mover, moveUnlessClosed, 0));
  runUntilBlocked(&Closer, closeAndUse, 0);
  bump(&Resume);
  join(&Reader);
  join(&Mover);
  join(&Closer);
  return 0;
}
