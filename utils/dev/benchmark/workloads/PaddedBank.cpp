// Transfers between random accounts, each on a cache line of its own.

#include "Accounts.h"

static bench::Accounts<1024, bench::CacheLine> Bank;

void bench::setUp(Random &) {}

long bench::operate(Random &Generator, unsigned) {
  return Bank.transferOne(Generator);
}

const char *bench::findViolation(long Change) {
  return Bank.findViolation(Change);
}
