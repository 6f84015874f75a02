// Each function prints what it would outside a block, but only at the commit.
// RUN: %check_modes
// RUN: %each_mode %t
#include "Nesting.h"

#include <errno.h>
#include <stdarg.h>

static char *Text;
static size_t Size;
static FILE *Stream;
static char Word[16], Long[2000];
static int Results[16];

static int printList(FILE *To, const char *Format, ...) {
  va_list List;
  va_start(List, Format);
  const int Count = To ? vfprintf(To, Format, List) : vprintf(Format, List);
  va_end(List);
  return Count;
}

__attribute__((transaction_safe)) static void printAll(void) {
  int *Next = Results;
  strcpy(Word, "word");
  *Next++ = printf("%d %s|", 1, Word);
  *Next++ = fprintf(Stream, "%5.1f%s|", 2.5, Long);
  *Next++ = printList(NULL, "%2$s %1$c|", 'c', Word);
  *Next++ = printList(Stream, "%lx|", 255L);
  *Next++ = puts(Word);
  *Next++ = fputs(Word, stderr);
  *Next++ = putchar(0x1e9);
  *Next++ = fputc(0, Stream);
  *Next++ = putc('p', Stream);
  *Next++ = fwrite(Word, 2, 2, Stream);
  *Next++ = fwrite(Word, 0, 2, Stream);
  // The optimizer turns these into other calls.
  printf("line\n");
  printf("!");
  fprintf(Stream, "%s", Word);
  fprintf(Stream, "text");
  errno = ENOENT;
  perror(Word);
  perror(NULL);
  *Next++ = fflush(Stream);
  *Next++ = fflush(NULL);
  strcpy(Word, "changed");
}

PURE static size_t written(void) { return ftell(Stream); }

__attribute__((transaction_safe)) static void printInBlocks(void) {
  __transaction_atomic {
    printAll();
    EXPECT(written() == 0);
    __transaction_cancel;
  }
  __transaction_atomic { printAll(); }
  __transaction_atomic {
    fputs("undone, although it follows text for the same stream", Stream);
    __transaction_cancel;
  }
}

static void openStreams(void) {
  stdout = stderr = Stream = open_memstream(&Text, &Size);
}

int main(void) {
  FILE *const Out = stdout, *const Error = stderr;
  memset(Long, 'x', sizeof(Long) - 1);
  openStreams();
  printAll();
  fclose(Stream);
  char *const Expected = Text;
  const size_t ExpectedSize = Size;
  int ExpectedResults[16];
  memcpy(ExpectedResults, Results, sizeof(Results));

  openStreams();
  Size = 0;
  nested(printInBlocks);
  stdout = Out;
  stderr = Error;
  // Only a flush sets the size.
  EXPECT(Size == ExpectedSize && !memcmp(Text, Expected, Size));
  EXPECT(written() == ExpectedSize);
  EXPECT(!memcmp(Results, ExpectedResults, sizeof(Results)));
  fclose(Stream);
  free(Text);
  free(Expected);
}
