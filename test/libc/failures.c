// Fortification, assertions and UBSan still stop a faulty block.
// RUN: %tmdb_cc -O2 -D_FORTIFY_SOURCE=3 -fstack-protector-all %s -o %t \
// RUN:   -fsanitize=signed-integer-overflow -fno-sanitize-recover=all
// RUN: export TMDB_OPTIONS=solo=0
// RUN: %each_variant %t all 8
// RUN: not --crash %t memcpy 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t memset 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t strcpy 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t strcat 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t strncpy 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t strncat 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t sprintf 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t snprintf 9 2>&1 | grep "buffer overflow detected"
// RUN: not --crash %t count 1 2>&1 | grep "in writable segment"
// RUN: not --crash %t assert 9 2>&1 | grep "Size <= 8. failed"
// RUN: not %t add 1 2>&1 | grep "signed integer overflow"

#include <assert.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

char Buffer[8], Text[16], Format[] = "%n";
int Number = INT_MAX;

static int isChosen(const char *Name, const char *Function) {
  Buffer[0] = 0;
  return !strcmp(Name, Function) || !strcmp(Name, "all");
}

int main(int Count, char **Arguments) {
  const char *Name = Arguments[1];
  const int Size = atoi(Arguments[2]);
  memset(Text, 'x', Size - 1);
  __transaction_atomic {
    if (isChosen(Name, "memcpy"))
      memcpy(Buffer, Text, Size);
    if (isChosen(Name, "memset"))
      memset(Buffer, 1, Size);
    if (isChosen(Name, "strcpy"))
      strcpy(Buffer, Text);
    if (isChosen(Name, "strcat"))
      strcat(Buffer, Text);
    if (isChosen(Name, "strncpy"))
      strncpy(Buffer, Text, Size);
    if (isChosen(Name, "strncat"))
      strncat(Buffer, Text, Size);
    if (isChosen(Name, "sprintf"))
      sprintf(Buffer, "%*d", Size - 1, 0);
    if (isChosen(Name, "snprintf"))
      snprintf(Buffer, Size, "%d", Size);
    if (!strcmp(Name, "count"))
      snprintf(Buffer, Size, Format, &Number);
    if (isChosen(Name, "assert"))
      assert(Size <= 8);
    if (!strcmp(Name, "add"))
      Number += Size;
  }
}
