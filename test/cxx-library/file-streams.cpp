// A stream whose buffer has no clones makes the block irrevocable. An atomic
// block then says why, and each such block has its own warning.
// RUN: %tmdb_cxx %s -o %t
// RUN: %each_variant --main --check %s %t %t.txt
// CHECK: commits.serial.irrevocable: 2{{$}}
// RUN: not --crash %t %t.txt atomic 2>&1 | FileCheck %s --check-prefix=WHY
#include "Harness.h"

#include <fstream>

static void inAtomicBlocks(std::ofstream &Out, std::ifstream &In) {
  // WHY: the atomic block at {{.*}}file-streams.cpp:[[#@LINE+1]] becomes irrevocable (output to a file stream
  __transaction_atomic { Out << "text"; }
  // WHY-NEXT: file-streams.cpp:[[#@LINE+1]] becomes irrevocable (output to a file stream
  __transaction_atomic { Out << "more text"; }
  std::string Line;
  // WHY-NEXT: file-streams.cpp:[[#@LINE+1]] becomes irrevocable (input of text from a file stream
  __transaction_atomic { std::getline(In, Line); }
  // WHY: error: the cancel at {{.*}} cannot undo the irrevocable block at {{.*}}file-streams.cpp:[[#@LINE+1]] (output to a file stream
  __transaction_atomic {
    Out.flush();
    __transaction_cancel;
  }
}

int main(int Count, char **Arguments) {
  std::ofstream Out(Arguments[1]);
  __transaction_relaxed { Out << 42 << " and a line" << std::endl; }
  std::ifstream In(Arguments[1]);
  int Number = 0;
  std::string Line;
  __transaction_relaxed { std::getline(In >> Number, Line); }
  EXPECT(Number == 42 && Line == " and a line");
  if (Count > 2)
    inAtomicBlocks(Out, In);
}
