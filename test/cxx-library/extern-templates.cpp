// A file with transactions instantiates the extern templates that it uses.
// RUN: split-file %s %t && cd %t
// RUN: %tmdb_cxx -std=c++17 -x c++-header header.h -o header.pch
// RUN: %tmdb_cxx -std=c++17 -include-pch header.pch -c block.cpp plain.cpp
// RUN: %tmdb_cxx block.o plain.o
// RUN: %speculate --check %S/Inputs/Speculative.check ./a.out
// RUN: llvm-nm -C block.o | FileCheck %s --check-prefix=BLOCK
// RUN: llvm-nm -C plain.o | FileCheck %s --check-prefix=PLAIN
// BLOCK-DAG: W Box<int>::set(int)
// BLOCK-DAG: W std::{{.*}}::append(char const*)
// BLOCK-DAG: U std::basic_filebuf<{{.*}}>::close()
// PLAIN: U std::{{.*}}::append(char const*)

//--- header.h
// With its assertions, which -O0 turns on, libstdc++ 15 has no extern strings.
#define _GLIBCXX_NO_ASSERTIONS
#include <fstream>
#include <string>

template <typename Type> struct Box {
  void set(Type New);
  Type Value;
};
template <typename Type> void Box<Type>::set(Type New) { Value = New; }
extern template struct Box<int>;

inline void extend(std::string &Text) { Text.append(" and a long ending"); }

//--- plain.cpp
template struct Box<int>;
void extendPlainly(std::string &Text) { extend(Text); }

//--- block.cpp
void closeFile(std::filebuf &File) { File.close(); }

int main() {
  std::string Text = "start";
  Box<int> Number = {0};
  for (int Round = 0; Round != 2; ++Round)
    __transaction_atomic {
      extend(Text);
      Number.set(Number.Value + 1);
      if (Round == 0)
        __transaction_cancel;
    }
  return Text != "start and a long ending" || Number.Value != 1;
}
