// In a static link, a library's exception has clones although the program names
// none of its functions; and another file's thread_local object is usable.
// RUN: split-file %s %t && cd %t && %tmdb_cxx -static main.cpp other.cpp
// RUN: %speculate --check %S/Inputs/Speculative.check ./a.out
// So has a memory resource, in a program that uses no exceptions.
// RUN: %tmdb_cxx -static -std=c++17 -fno-exceptions resource.cpp && ./a.out

//--- main.cpp
#include <array>
#include <cassert>
#include <exception>

int Index = 3;
extern thread_local int Count;

int main() {
  const std::array<int, 1> Numbers = {};
  for (int Round = 0; Round != 2; ++Round)
    __transaction_atomic {
      try {
        Count = Numbers.at(Index);
      } catch (const std::exception &E) {
        Count += *E.what() != 0;
      }
      if (Round == 0)
        __transaction_cancel;
    }
  assert(Count == 4);
}

//--- other.cpp
extern int Index;
thread_local int Count = Index;

//--- resource.cpp
#include <memory_resource>

void *Object;

int main() {
  __transaction_atomic {
    Object = std::pmr::new_delete_resource()->allocate(8);
    __transaction_cancel;
  }
  return Object != nullptr;
}
