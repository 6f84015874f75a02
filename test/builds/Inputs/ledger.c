// A threaded program in the C that every standard shares, and in C++. It uses
// each kind of barrier, allocation, a cancel, an indirect call and privatization.
#include "ledger.h"

#include <assert.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

enum { Threads = 3, Rounds = 2000 };
static struct Ledger Book;
void (*Post)(struct Ledger *, long) = post;

static void *work(void *Unused) {
  int I;
  for (I = 0; I < Rounds; I++) {
    struct Entry *Taken;
    __transaction_atomic {
      Post(&Book, 5);
      __transaction_atomic {
        post(&Book, 1000);
        if (Book.Total > 0)
          __transaction_cancel;
      }
    }
    Taken = take(&Book);
    Taken->Amount -= 5;
    assert(Taken->Amount == 0 && strcmp(Taken->Label, "posted") == 0);
    free(Taken);
  }
  return Unused;
}

int main(void) {
  pthread_t Workers[Threads];
  int I;
  strcpy(Book.Label, "posted");
  for (I = 0; I < Threads; I++)
    pthread_create(&Workers[I], NULL, work, NULL);
  for (I = 0; I < Threads; I++)
    pthread_join(Workers[I], NULL);
  __transaction_relaxed {
    clearerr(stderr);
    fprintf(stderr, "total %ld\n", Book.Total);
  }
  return 0;
}
