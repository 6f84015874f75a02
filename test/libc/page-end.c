// No function reads past the word that decides its result: here, the next word
// is not mapped.
// RUN: %check_modes

#include "Harness.h"
#include <sys/mman.h>
#include <wchar.h>

char *End, Out[64], Copy[64];
wchar_t *Wide;
size_t Huge = 1 << 20;

static void checkTerminated(const char *Text, size_t Length) {
  __transaction_atomic {
    EXPECT(strlen(Text) == Length && strnlen(Text, Huge) == Length);
    EXPECT(!strchr(Text, '!') && !strrchr(Text, '!') && !strstr(Text, "aa!"));
    EXPECT(!strcmp(strcpy(Copy + 3, Text), Text) &&
           !strcasecmp(Text, Copy + 3));
    EXPECT(strspn(Text, "a") == Length && !strpbrk(Text, "!?"));
    EXPECT(snprintf(Out, sizeof(Out), "%s", Text) == Length);
  }
}

/// Text ends in "12;" and has no terminator.
static void checkUnterminated(const char *Text, size_t Length) {
  __transaction_atomic {
    EXPECT(memchr(Text, ';', Huge) == End - 1 && strchr(Text, ';') == End - 1);
    EXPECT(strnlen(Text, Length) == Length && !memrchr(Text, '!', Length));
    EXPECT(strstr(Text, "2;") == End - 2 && strcspn(Text, ";") == Length - 1);
    strncpy(Copy + 1, Text, Length);
    EXPECT(!memcmp(Copy + 1, Text, Length) && !strncmp(Text, Copy + 1, Length));
    Copy[Length] = '<';
    EXPECT(strcmp(Text, Copy + 1) < 0);
    EXPECT(strtol(Text, NULL, 0) == 12 && strtod(Text, NULL) == 12);
    EXPECT(snprintf(Out, sizeof(Out), "%.*s", (int)Length, Text) == Length);
  }
}

int main(void) {
  const long Page = sysconf(_SC_PAGESIZE);
  End = mmap(NULL, 2 * Page, PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  End += Page;
  EXPECT(mprotect(End, Page, PROT_NONE) == 0);

  for (size_t Length = 0; Length < 20; ++Length) {
    memset(End - 32, 'a', 32);
    End[-1] = 0;
    checkTerminated(End - Length - 1, Length);
    memset(End - 32, ' ', 32);
    memcpy(End - 3, "12;", 3);
    checkUnterminated(End - Length - 3, Length + 3);
  }

  Wide = wmemcpy((wchar_t *)End - 3, L"abc", 3);
  __transaction_atomic {
    EXPECT(snprintf(Out, sizeof(Out), "%.3ls", Wide) == 3);
    Wide[2] = 0;
    EXPECT(wcslen(Wide) == 2 && !wcscmp(Wide, L"ab"));
  }
}
