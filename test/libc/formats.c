// The printf and scanf functions agree with the C library.
// RUN: %check_modes -Wno-format

#include <locale.h>
#include <stdarg.h>
#include <stddef.h>
#include <wchar.h>

enum { Room = 64, LargeRoom = 2048 };

struct World {
  char Out[LargeRoom], Format[Room], Text[Room], Input[2 * Room], Small[4];
  wchar_t WideOut[LargeRoom], WideText[Room];
  size_t Size;
  int Width, Precision, Int, Count;
  short Short;
  long Long;
  float Float;
  double Double;
  long double Extended;
  void *Pointer;
} W;

#include "Inputs/Differential.h"

static void randomize(void) {
  static const char *const Flags[] = {"", "-", "+", "0", "#", " ", "-#"};
  static const char *const Integers[] = {"d", "hhd", "hu", "x", "o", "c"};
  static const char *const Texts[] = {"", "a", "some text", "gr\u00fc\u20acn"};
  static const char *const Tokens[] = {
      " ", " ", "12",     "-7", "0x1f", "2.5", "ab",    "]",
      "%", ",", "\u00fc", "e+", "(nil", "inf", "inity", ")", "0b", "10"};
  sprintf(W.Format, "<%%%s*.*%s|%%%s%u.%u%c%%%%|%%.%us>", PICK(Flags),
          PICK(Integers), PICK(Flags), 1 + below(12), below(9),
          "aefgG"[below(5)], below(12));
  strcpy(W.Text, PICK(Texts));
  mbstowcs(W.WideText, W.Text, Room);
  W.Input[0] = 0;
  for (int Count = below(9); Count; --Count)
    strcat(W.Input, PICK(Tokens));
  memset(W.Out, '#', sizeof(W.Out));
  W.Size = below(2) ? below(40) : LargeRoom;
  W.Width = below(4) ? (int)below(20) - 10 : (int)below(700);
  W.Precision = (int)below(12) - 2;
  W.Int = (int)below(100000) - 500;
  W.Long = W.Int * 1000003L;
  W.Extended = W.Double = W.Int / 7.0;
}

static int printList(const char *Format, ...) {
  va_list List;
  va_start(List, Format);
  (void)va_arg(List, int);
  const int Length = vsnprintf(W.Out, W.Size, Format, List);
  va_end(List);
  return Length;
}

static int printAllocated(void) {
  char *Text;
  const int Length = asprintf(&Text, "%*d %s", W.Width, W.Int, W.Text);
  strcpy(W.Out, Text);
  free(Text);
  return Length;
}

/// What is written is unspecified when the output does not fit.
static int printWide(void) {
  wchar_t Text[LargeRoom];
  const int Length = swprintf(Text, W.Size, L"%*d %.*s %ls %f", W.Width, W.Int,
                              W.Precision, W.Text, W.WideText, W.Double);
  if (Length >= 0)
    wcscpy(W.WideOut, Text);
  errno = 0;
  return Length;
}

/// At the end of its input, the C library sometimes clears errno.
static int scanned(int Count) {
  if (errno == 0)
    errno = UntouchedErrno;
  return Count;
}

static int scanAllocated(void) {
  char *Text;
  if (sscanf(W.Input, "%ms", &Text) != 1)
    return 0;
  strcpy(W.Out, Text);
  free(Text);
  return 1;
}

static long call(int Case) {
  switch (Case) {
    CASE(snprintf(W.Out, W.Size, W.Format, W.Width, W.Precision, W.Int,
                  W.Double, W.Text));
    CASE(sprintf(W.Out, W.Format, W.Width, W.Precision, W.Int, W.Double,
                 W.Text));
    CASE(printList(W.Format, 0, W.Width, W.Precision, W.Int, W.Double, W.Text));
    CASE(snprintf(NULL, 0, "%*s", W.Width, W.Text));
    CASE(snprintf(W.Out, W.Size, "%ld %zu %Lg %p %s %c.", W.Long, W.Size,
                  W.Extended, W.Out, (char *)W.Pointer, 0));
    CASE(snprintf(W.Out, W.Size, "%.*ls|%S|%lc", W.Precision, W.WideText,
                  W.WideText, 0x20ac));
    CASE(snprintf(W.Out, W.Size, "%s%n %d%hhn%ln", W.Text, &W.Count, W.Int,
                  W.Small + 1, &W.Long));
    CASE(snprintf(W.Out, W.Size, "%4$s %3$*1$.*2$Lf %4$.*2$s %5$g", W.Width,
                  W.Precision, W.Extended, W.Text, W.Double));
    CASE(errno = W.Precision, snprintf(W.Out, W.Size, "%m"));
    CASE(snprintf(NULL, 0, "%ls", L"\xd800"));
    CASE(printAllocated());
    CASE(printWide());
    CASE(scanned(
        sscanf(W.Input, "%d %hi%n%lf", &W.Int, &W.Short, &W.Count, &W.Double)));
    CASE(scanned(
        sscanf(W.Input, "%hhx,%f %Lf", W.Small + 1, &W.Float, &W.Extended)));
    CASE(scanned(sscanf(W.Input, "%*d%3s %2c", W.Out, W.Small)));
    CASE(scanned(sscanf(W.Input, " %[]0-9a] %%%[^],]", W.Out, W.Text)));
    CASE(scanned(sscanf(W.Input, "%2$ld %1$ls", W.WideOut, &W.Long)));
    CASE(scanned(sscanf(W.Input, "12%p%lc", &W.Pointer, W.WideOut)));
    CASE(scanned(scanAllocated()));
#if __GLIBC_PREREQ(2, 38)
    CASE(snprintf(W.Out, W.Size, "%w8d %w16x %w32u %w64d %wf8d %wf16b%w16n",
                  W.Int, W.Int, W.Int, W.Long, W.Int, W.Long, W.Small));
    CASE(scanned(sscanf(W.Input, "%w32d %wf16u%w8n", &W.Int, &W.Long, W.Small)));
    CASE(scanned(sscanf(W.Input, "%w16i %wf8b %w64x", &W.Short, W.Small, &W.Long)));
#endif
  default:
    return 0;
  }
}

int main(void) {
  EXPECT(setlocale(LC_ALL, "C.UTF-8"));
  compareAll(2000);
}
