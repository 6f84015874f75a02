// Threads print from their blocks, and add actions to a sequence.
#include "Harness.h"

#include <tmdb/tmdb.h>

static struct tmdb_sequence Sequence;
static long Next, Served;

static void serve(void *Number) { EXPECT((long)Number == ++Served); }

static void work(long Id) {
  for (int I = 0; I < 3; ++I)
    __transaction_atomic {
      printf("%ld by %ld\n", ++Next, Id);
      tmdb_on_commit_in_order(&Sequence, serve, (void *)Next);
    }
}

int main(void) {
  runThreads(3, work);
  EXPECT(Served == 9);
}
