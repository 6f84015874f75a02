#include <stdio.h>

static void audit(void) { remove("stale.log"); }

int main(void) {
  __transaction_atomic { audit(); }
}
