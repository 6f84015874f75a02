// A block that a commit action runs may add to a sequence, and all actions keep
// their order.
// RUN: %tmdb_cc -O2 %s -o %t && %t && env TMDB_OPTIONS=solo=0 %t
#include "Harness.h"

#include <tmdb/tmdb.h>

static struct tmdb_sequence Journal, Audit;
static char Seen[16];

static void note(void *Letter) { strcat(Seen, Letter); }

static void runBlock(void *Letter) {
  __transaction_atomic {
    tmdb_on_commit_in_order(&Audit, note, "x");
    tmdb_on_commit(note, "y");
    tmdb_on_commit_in_order(&Journal, note, "z");
  }
  note(Letter);
}

int main(void) {
  __transaction_atomic { tmdb_on_commit_in_order(&Journal, runBlock, "A"); }
  EXPECT(!strcmp(Seen, "Axyz"));

  Seen[0] = 0;
  __transaction_atomic {
    tmdb_on_commit(runBlock, "A");
    tmdb_on_commit(note, "B");
    tmdb_on_commit_in_order(&Journal, note, "C");
  }
  EXPECT(!strcmp(Seen, "ABCxyz"));
}
