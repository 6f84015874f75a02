// The families of C library functions that have transactional versions.

#include "Case.h"

#include <cctype>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <cwchar>

using namespace bench;

static char Line[2048];
static wchar_t WideLine[64];

/// Too long for a copy on the stack.
static const char *longText() { return Text + 8 * N - 1000; }

BENCH_ONCE_ON_INPUT(strlen) { return long(std::strlen(Text)); }
BENCH_STEPS_ON_INPUT(strlen_repeated) { return long(std::strlen(longText())); }
BENCH_ONCE_ON_INPUT(memmove_and_memset) {
  std::memmove(Text + 8, Text, 8 * N - 8);
  std::memset(Numbers, 1, 8 * N);
  return Text[14];
}
BENCH_STEPS_ON_INPUT(strcpy_and_strcat) {
  std::strcpy(Line, longText());
  return std::strncat(Line, Text + 8 * I, 8)[1006];
}
BENCH_STEPS_ON_INPUT(strcmp) {
  return (std::strcmp(Text + 8 * I, Text) < 0) +
         (strncasecmp(Text + 8 * I, Text, 8) < 0);
}
BENCH_STEPS_ON_INPUT(strcoll) {
  return std::strcoll(longText(), longText() + 8) < 0;
}
BENCH_STEPS_ON_INPUT(strchr_and_strspn) {
  const char *From = Text + 8 * I;
  return std::strchr(From, ' ') - From + long(std::strspn(From, "0123456789"));
}
BENCH_ONCE_ON_INPUT(strstr_long_pattern) {
  return std::strstr(Text, Text + 4 * N) - Text;
}
BENCH_STEPS_ON_INPUT(strtok_r) {
  static char *Rest;
  return *strtok_r(I ? nullptr : Text, " ", &Rest);
}
BENCH_STEPS(wide_strings) {
  std::swprintf(WideLine, 64, L"%ld", I);
  return std::wcstol(WideLine, nullptr, 10) + long(std::wcslen(WideLine));
}

BENCH_STEPS_ON_INPUT(strtol_and_strtod) {
  return std::strtol(Text + 8 * I, nullptr, 10) +
         long(std::strtod(Text + 8 * I, nullptr));
}
BENCH_STEPS(snprintf) {
  return std::snprintf(Line, sizeof(Line), "%ld %g", I, double(I));
}
BENCH_STEPS_ON_INPUT(snprintf_long) {
  return std::snprintf(Line, sizeof(Line), "%ld %s", I, longText());
}
BENCH_ONCE_ON_INPUT(asprintf) {
  char *Copy = nullptr;
  const int Length = asprintf(&Copy, "<%s>", Text);
  std::free(Copy);
  return Length;
}
/// The C library measures the rest of the text in each call, so only each
/// sixteenth number is read.
BENCH_STEPS_ON_INPUT(sscanf) {
  long Value = 0;
  return I % 16 ? 0 : std::sscanf(Text + 8 * I, "%ld", &Value) + Value;
}
BENCH_STEPS_ON_INPUT(sscanf_words) {
  return I % 16 ? 0 : std::sscanf(Text + 8 * I, "%s end %*d", Line);
}
BENCH_STEPS(math_and_ctype) {
  int Exponent = 0;
  return long(100 * std::frexp(std::log(double(I + 1)), &Exponent)) + Exponent +
         std::toupper(int(I % 128));
}

static int compare(const void *One, const void *Other) {
  return int(*static_cast<const long *>(One) -
             *static_cast<const long *>(Other));
}

BENCH_ONCE_ON_INPUT(qsort) {
  std::qsort(Numbers, N, sizeof(long), compare);
  return Numbers[N / 2];
}
BENCH_STEPS_ON_INPUT(qsort_repeated) {
  if (I % 100 == 0)
    std::qsort(Numbers, 100, sizeof(long), compare);
  return Numbers[0];
}
BENCH_STEPS_ON_INPUT(bsearch) {
  Numbers[I] = I;
  const long Key = I / 2;
  return *static_cast<long *>(
      std::bsearch(&Key, Numbers, I + 1, sizeof(long), compare));
}

BENCH_STEPS(malloc_kept) { return bool(Escaped = std::malloc(32)); }
BENCH_STEPS(malloc_and_free) {
  std::free(Escaped);
  return bool(Escaped = std::calloc(1000, 1));
}
BENCH_STEPS_ON_INPUT(strdup_and_free) {
  std::free(Escaped);
  return *static_cast<char *>(Escaped = strdup(longText()));
}
BENCH_STEPS(realloc_by_one) {
  Escaped = std::realloc(Escaped, (I + 1) * sizeof(long));
  return static_cast<long *>(Escaped)[I] = I;
}
