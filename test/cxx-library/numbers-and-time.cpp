// <charconv>, <chrono>, and what formatting a number asks of a locale.
// DEFINE: %{run} = %speculate --check %S/Inputs/Speculative.check %t && %t
// RUN: %tmdb_cxx -O0 -std=c++17 -fsanitize=leak %s -o %t && %{run}
// RUN: %tmdb_cxx -O2 -std=c++20 -fsanitize=leak %libcxx %s -o %t && %{run}
#include "Inputs/Agree.h"

#include <charconv>
#include <chrono>
#include <clocale>
#include <locale>
#include <string>

using namespace std;

template <typename Number, typename... Types>
static void prints(size_t Room, Number Value, Types... Format) {
  const auto Print = [=](string &X) {
    const auto [End, Error] = to_chars(&X[0], &X[Room], Value, Format...);
    // After a failure the characters are unspecified.
    if (Error != errc())
      X.replace(0, Room, Room, '!');
    X += to_string(End - &X[0]);
  };
  agree(string(Room + 8, '.'), Print, __LINE__);
}

template <typename Number> static void printing() {
  for (const size_t Room : {0, 3, 128, 700, 2000}) {
    prints(Room, Number(1.5));
    prints(Room, Number(-1e30), chars_format::hex);
    prints(Room, Number(1) / 3, chars_format::fixed, 900);
  }
}

template <typename Number> static void parsing() {
  struct Parse {
    string Text;
    chars_format Format;
    Number Value = 7;
    size_t Length = 0;
    errc Error = {};

    bool operator==(const Parse &Other) const {
      return (Value == Other.Value || Value != Value) &&
             Length == Other.Length && Error == Other.Error;
    }
  };
  for (const string &Text :
       {""s, "-"s, "x"s, "1.5-2"s, "-1.25e+2,"s, "1e"s, "1e99999"s,
        "-INFinity"s, "nan(a_1) "s, "1.8p-1"s, "0." + string(600, '3')})
    for (const auto Format : {chars_format::general, chars_format::hex}) {
      Parse Before = {Text, Format};
      AGREE(Before, X.Text.reserve(2000); const char *First = X.Text.data();
            const auto Result =
                from_chars(First, First + X.Text.size(), X.Value, X.Format);
            X.Length = Result.ptr - First; X.Error = Result.ec);
    }
}

template <typename Clock> static void reads() {
  static typename Clock::time_point Stamp;
  const auto Before = Clock::now();
  cancelThenCommit([] {
    EXPECT(!Stamp.time_since_epoch().count());
    Stamp = Clock::now();
  });
  EXPECT(Before <= Stamp && Stamp <= Clock::now());
}

struct Grouped : numpunct<char> {
  static inline int Alive;
  Grouped() { ++Alive; }
  ~Grouped() override { --Alive; }
  char do_thousands_sep() const override { return '\''; }
  string do_grouping() const override { return string(40, 3); }
};

static string describe(const locale &Which) {
  const auto &Facet = use_facet<numpunct<char>>(Which);
  return Facet.grouping() + Facet.decimal_point() + Facet.thousands_sep() +
         Facet.truename() + Facet.falsename();
}

static void locales() {
  string Text;
  AGREE(Text, X = describe(locale()) + localeconv()->decimal_point);
  wstring Wide;
  AGREE(Wide, X = use_facet<numpunct<wchar_t>>(locale::classic()).falsename());
  static locale Current(locale::classic(), new Grouped);
  AGREE(Text, X = describe(locale(Current));
        EXPECT(has_facet<numpunct<char>>(Current)));
  cancelThenCommit([] {
    EXPECT(Grouped::Alive == 1 && Current != locale::classic());
    Current = locale::classic();
    EXPECT(Current == locale::classic());
  });
  EXPECT(Grouped::Alive == 0);
}

int main() {
  printing<float>();
  printing<double>();
  printing<long double>();
#if !defined(_LIBCPP_VERSION) || _LIBCPP_VERSION >= 200000
  parsing<float>();
  parsing<double>();
#endif
#ifndef _LIBCPP_VERSION
  parsing<long double>();
#endif
  reads<chrono::steady_clock>();
  reads<chrono::system_clock>();
  time_t Seconds = 86400;
  using chrono::system_clock;
  AGREE(Seconds,
        X = system_clock::to_time_t(system_clock::from_time_t(X) + 1h));
  locales();
}
