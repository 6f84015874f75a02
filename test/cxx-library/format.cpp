// std::format, which libstdc++ 12 lacks.
// RUN: %tmdb_cxx -O0 -std=c++20 -fsanitize=leak %libcxx %s -o %t
// RUN: %speculate --check %S/Inputs/Speculative.check %t
#include "Inputs/Agree.h"

#include <format>
#include <string>

using namespace std;

struct Grouped : numpunct<char> {
  string do_grouping() const override { return "\3"; }
};

int main() {
  string Text = "a text too long to be a short string";
  AGREE(Text,
        X = format("{:>50} {:#x} {} {:.300f} {:L}", X, 255, 0.1f, 1e100, true));
  AGREE(Text, format_to(back_inserter(X), "{:e}", 2.5L));
  static const locale Custom(locale::classic(), new Grouped);
  AGREE(Text, X = format(Custom, "{:L} {:.1Lf}", 1234567, 1234.5);
        EXPECT(X == "1,234,567 1,234.5"));
  AGREE(
      Text, try { X = vformat("{:d}", make_format_args(X)); } catch (
                const format_error &Error) { X = Error.what(); });
}
