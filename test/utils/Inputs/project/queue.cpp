#include <tmdb/tmdb.h>

#ifndef __cpp_transactional_memory
#error "the scanner must see what the compiler does"
#endif

int Items = 1;

int main() {
  __transaction_atomic {
    if (!Items)
      tmdb_retry();
    --Items;
  }
  return Items;
}
