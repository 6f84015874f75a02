// What C++26 changes, as far as the installed libstdc++ has it: to_string of a
// floating-point number is now defined by format.
// RUN: %tmdb_cxx -O1 -std=c++26 %s -o %t
// RUN: %speculate --check %S/Inputs/Speculative.check %t
#include "Inputs/Agree.h"

#include <locale>
#include <string>
#if __has_include(<format>)
#include <format>
#endif

using namespace std;

int main() {
  string Text = "a text too long to be a short string";
  AGREE(Text, X = to_string(1.5) + to_string(1e30f) + to_string(-0.1L));
  AGREE(Text, to_wstring(2.5 * X.size()).size() ? X.pop_back() : X.clear());
  AGREE(Text, X = locale().name());
#ifdef __cpp_lib_format
  AGREE(Text, X = format("{:>50} {:#x} {} {:.300f} {:L}", X, 255, 0.1f, 1e100,
                         1234567));
#endif
}
