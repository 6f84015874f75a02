// ThreadSanitizer finds no race in the checker's own records.
// RUN: %tmdb_cc -fplugin-arg-tmdb-lockorder -fsanitize=thread -pthread %s -o %t
// RUN: %t
#include "Harness.h"

static pthread_mutex_t Pairs[2][2];

/// The threads share nothing, and each has a stack of its own to record.
static void nest(long Own) {
  pthread_mutex_lock(&Pairs[Own][0]);
  if (Own)
    pthread_mutex_lock(&Pairs[1][1]);
  else
    pthread_mutex_lock(&Pairs[0][1]);
  pthread_mutex_unlock(&Pairs[Own][1]);
  pthread_mutex_unlock(&Pairs[Own][0]);
}

int main(void) { runThreads(2, nest); }
