// Conversions of text agree with the C library, on numbers and near misses.
// RUN: %check_modes

#include <ctype.h>
#include <inttypes.h>
#include <wchar.h>
#include <wctype.h>

enum { Room = 128 };

struct World {
  char Text[Room], *End;
  wchar_t Wide[Room], *WideEnd;
  int Base;
  unsigned Seed;
} W;

#include "Inputs/Differential.h"

long __tmdb_lib___isoc23_strtol(const char *, char **, int)
    __attribute__((transaction_pure));

static void randomize(void) {
  static const char *const Pieces[] = {
      " ",   "\t",    "-",   "+",    "0", "0", "0x",   "0X",        "1",
      "7",   "9",     "f",   "z",    ".", ".", "e",    "E-",        "p",
      "inf", "INITY", "nan", "nan(", "_", ")", "4000", "9999999999"};
  static const int Bases[] = {0, 0, 10, 16, 8, 2, 36, 1, 37, -1};
  W.Text[0] = 0;
  for (int Count = below(7); Count; --Count)
    strcat(W.Text, PICK(Pieces));
  mbstowcs(W.Wide, W.Text, Room);
  W.Base = PICK(Bases);
  W.Seed = below(1000);
}

static long bits(long double Value) {
  long Parts[2] = {0};
  memcpy(Parts, &Value, 10);
  return Parts[0] ^ Parts[1];
}

static long call(int Case) {
  switch (Case) {
    CASE(strtol(W.Text, &W.End, W.Base));
    CASE(strtoll(W.Text, NULL, W.Base));
    CASE(strtoul(W.Text, &W.End, W.Base));
    CASE(strtoull(W.Text, &W.End, W.Base));
    CASE(strtoimax(W.Text, &W.End, W.Base));
    CASE(strtoumax(W.Text, &W.End, W.Base));
    CASE(bits(strtof(W.Text, &W.End)));
    CASE(bits(strtod(W.Text, &W.End)));
    CASE(bits(strtold(W.Text, &W.End)));
    CASE(atoi(W.Text));
    CASE(atol(W.Text));
    CASE(atoll(W.Text));
    CASE(bits(atof(W.Text)));
    CASE(wcstol(W.Wide, &W.WideEnd, W.Base));
    CASE(wcstoull(W.Wide, &W.WideEnd, W.Base));
    CASE(bits(wcstod(W.Wide, &W.WideEnd)));
    CASE(rand_r(&W.Seed));
    CASE(isalpha(*W.Text) + (isspace)(*W.Text) + toupper(*W.Text));
    CASE(iswdigit(*W.Wide) + towlower(*W.Wide));
    CASE(abs(W.Base) + labs(W.Base) + div(W.Base, 3).rem +
         lldiv(W.Base, 3).quot);
  default:
    return 0;
  }
}

int main(void) {
  compareAll(10000);

  // By its wrapper's name, since older C libraries lack the C23 form.
  __transaction_atomic {
    strcpy(W.Text, " -0b1012");
    EXPECT(__tmdb_lib___isoc23_strtol(W.Text, &W.End, 0) == -5 &&
           W.End == W.Text + 7);
    strcpy(W.Text, "0b2");
    EXPECT(__tmdb_lib___isoc23_strtol(W.Text, &W.End, 2) == 0 &&
           W.End == W.Text + 1);
  }
}
