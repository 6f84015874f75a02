// A file that only makes a map may have just a declaration of its allocator,
// which names its pair, or of a string that is its key.
// RUN: %tmdb_cxx -DFILL -c %s -o %t.o
// RUN: %tmdb_cxx -g %s %t.o -o %t
// RUN: env TMDB_OPTIONS=solo=0 %t 'tmdb inspect $PPID' | FileCheck %s
// CHECK: Open->Prices[20] 7
// CHECK: Stock["ink"] 8
#include <map>
#include <string>

struct Shop {
  std::map<int, long> Prices;
};
extern std::map<std::string, short> Stock;
long &priceIn(Shop &Where);
short &stockOfInk();

#ifdef FILL
long &priceIn(Shop &Where) { return Where.Prices[20]; }
short &stockOfInk() { return Stock["ink"]; }
#else
#include "Inputs/Inspected.h"

Shop *Open = new Shop;
std::map<std::string, short> Stock;

int main(int, char **Arguments) {
  long &Price = priceIn(*Open);
  short &Ink = stockOfInk();
  __transaction_atomic {
    Price = 7;
    Ink = 8;
    runCommand(Arguments[1]);
  }
}
#endif
