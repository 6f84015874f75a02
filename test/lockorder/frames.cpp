// How a stack's names and paths are shortened, and which frames are folded.
// RUN: %clangxx -std=c++20 -I%S/../../rt/include %s -o %t && %t | FileCheck %s
#include "tmdb/areas/Frames.h"

#include <stdio.h>

using namespace tmdb::frames;

static void show(const char *Name, const char *Path, const char *Module = "") {
  char NameRoom[400], PathRoom[100];
  const std::string_view Short = shortName(Name, NameRoom),
                         Tidy = tidyPath(Path, PathRoom);
  printf("%s|%.*s|%.*s|\n",
         isLibraryFrame(Short, Tidy, Module) ? "library" : "user",
         int(Short.size()), Short.data(), int(Tidy.size()), Tidy.data());
}

int main() {
  // CHECK: user|run<int>::lambda|/src/a.cpp|
  show("void (anonymous namespace)::run<int>(int)::$_0::operator()() const",
       "/src/./build/..//a.cpp");
  // CHECK: user|Bank::pay::lambda|../../b.cpp|
  show("Bank::pay[abi:cxx11](long) &&::'lambda0'(int)::operator()(int)",
       "x/../../../b.cpp");
  // CHECK: user|load<...>||
  show("std::vector<int, std::allocator<int>> load<std::map<int, long, "
       "std::less<int>>>(char const*)",
       "");
  // CHECK: user|Money::operator<|
  show("Money::operator<(Money const&) const", "");
  // CHECK: user|operator new|
  show("operator new(unsigned long)", "");
  // CHECK: user|operators::apply|
  show("operators::apply(void (*)(int)) (.cold)", "");
  // CHECK: user|std::hash<Key>::operator()|/src/key.h|
  show("std::hash<Key>::operator()(Key const&) const", "/src/key.h");
  // CHECK: library|std::mutex::lock|/usr/include/c++/12/bits/std_mutex.h|
  show("std::mutex::lock()", "/usr/bin/../lib/gcc/x86_64-linux-gnu/12/../../../"
                             "../include/c++/12/bits/std_mutex.h");
  // CHECK: library|std::thread::join||
  show("std::__1::thread::join()", "");
  // CHECK: library|clone|sysdeps/clone.S|
  show("clone", "./misc/../sysdeps/clone.S", "/lib/libc.so.6");
}
