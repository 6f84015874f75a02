#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <tmdb/tmdb.h>

static int Items[8], Count;

static int take(void) {
  __transaction_atomic {
    if (Count == 0)
      tmdb_retry();
    return Items[--Count];
  }
}

static bool tryTake(int *Item) {
  __transaction_atomic {
    if (Count == 0) {
      tmdb_retry_for(50 * 1000 * 1000); // Returns only once the time is up.
      return false;
    }
    *Item = Items[--Count];
    return true;
  }
}

static void *produce(void *Unused) {
  __transaction_atomic { Items[Count++] = 42; }
  return Unused;
}

int main(void) {
  pthread_t Producer;
  if (pthread_create(&Producer, NULL, produce, NULL))
    return 1;
  printf("took %d\n", take());
  int Item;
  if (!tryTake(&Item))
    puts("nothing more came");
  return pthread_join(Producer, NULL);
}
