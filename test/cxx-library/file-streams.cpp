// A stream whose buffer has no clones makes the block irrevocable.
// RUN: %tmdb_cxx %s -o %t
// RUN: %each_variant --main --check %s %t %t.txt
// CHECK: commits.serial.irrevocable: 2{{$}}
#include "Harness.h"

#include <fstream>

int main(int, char **Arguments) {
  std::ofstream Out(Arguments[1]);
  __transaction_relaxed { Out << 42 << " and a line" << std::endl; }
  std::ifstream In(Arguments[1]);
  int Number = 0;
  std::string Line;
  __transaction_relaxed { std::getline(In >> Number, Line); }
  EXPECT(Number == 42 && Line == " and a line");
}
