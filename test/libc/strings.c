// The string functions agree with the C library at every alignment.
// RUN: %check_modes

#include <stddef.h>
#include <strings.h>
#include <wchar.h>

enum { Longest = 40, Room = 128 };

struct World {
  char One[Room], Other[Room], *A, *B, *Rest, C;
  wchar_t WideOne[Room], WideOther[Room], *X, *Y, *WideRest, Z;
  size_t N;
} W;

#include "Inputs/Differential.h"

static void randomize(void) {
  static const char Letters[] = "aaaabbA/1\x01\x80\xff";
  const unsigned Variety = 5 + below(sizeof(Letters) - 5);
  for (int I = 0; I < Room; ++I) {
    W.One[I] = Letters[below(Variety)];
    W.Other[I] = Letters[below(Variety)];
  }
  const unsigned First = below(8), Second = below(8);
  W.A = W.One + First;
  W.B = W.Other + Second;
  W.A[below(Longest)] = 0;
  if (below(2))
    memcpy(W.B, W.A, below(Longest));
  W.B[below(below(2) ? Longest : 5)] = 0;
  for (int I = 0; I < Room; ++I) {
    W.WideOne[I] = (unsigned char)W.One[I] * (W.One[I] < 0 ? 256 : 1);
    W.WideOther[I] = (unsigned char)W.Other[I] * (W.Other[I] < 0 ? 256 : 1);
  }
  W.X = W.WideOne + First;
  W.Y = W.WideOther + Second;
  W.C = PICK(Letters);
  W.Z = W.WideOne[below(Longest)];
  W.N = below(Longest);
  W.Rest = W.A;
  W.WideRest = W.X;
}

static long keep(char *Copy) {
  strcpy(W.Other, Copy);
  free(Copy);
  return 0;
}
static long keepWide(wchar_t *Copy) {
  wcscpy(W.WideOther, Copy);
  free(Copy);
  return 0;
}

// A destination of known size makes a fortified build call the checked form.
static long call(int Case) {
  switch (Case) {
    CASE(strlen(W.A));
    CASE(strnlen(W.A, W.N));
    CASE(memchr(W.A, W.C, W.N));
    CASE(memrchr(W.A, W.C, W.N));
    CASE(rawmemchr(W.A, 0));
    CASE(strchr(W.A, W.C));
    CASE(strrchr(W.A, W.C));
    CASE(strchrnul(W.A, W.C));
    CASE(index(W.A, W.C));
    CASE(rindex(W.A, W.C));
    CASE(basename(W.A));
    CASE(strspn(W.A, W.B));
    CASE(strcspn(W.A, W.B));
    CASE(strpbrk(W.A, W.B));
    CASE(strstr(W.A, W.B));
    CASE(strcasestr(W.A, W.B));
    CASE(memmem(W.A, Longest, W.B, W.N % 6));
    CASE(strtok_r(W.A, W.B, &W.Rest));
    CASE(strtok_r(NULL, "b/", &W.Rest));
    CASE(strsep(&W.Rest, W.B));
    CASE(sign(memcmp(W.A, W.B, W.N)));
    CASE(memcmp(W.A, W.B, W.N) == 0);
    CASE(bcmp(W.A, W.B, W.N) == 0);
    CASE(sign(strcmp(W.A, W.B)));
    CASE(sign(strncmp(W.A, W.B, W.N)));
    CASE(sign(strcasecmp(W.A, W.B)));
    CASE(sign(strncasecmp(W.A, W.B, W.N)));
    CASE(sign(strcoll(W.A, W.B)));
    CASE(sign(strverscmp(W.A, W.B)));
    CASE(strxfrm(W.A, W.B, Longest));
    CASE(memcpy(W.A, W.B, W.N));
    CASE(memcpy(W.One, W.B, W.N));
    CASE(memmove(W.A, W.One + 4, W.N));
    CASE(memmove(W.One + 3, W.A, W.N));
    CASE(mempcpy(W.A, W.B, W.N));
    CASE(mempcpy(W.One, W.B, W.N));
    CASE(memccpy(W.A, W.B, W.C, W.N));
    CASE(memset(W.A, W.C, W.N));
    CASE(memset(W.One, W.C, W.N));
    CASE(bcopy(W.A, W.One, W.N), 0);
    CASE(bzero(W.A, W.N), 0);
    CASE(explicit_bzero(W.One, W.N), 0);
    CASE(strcpy(W.A, W.B));
    CASE(strcpy(W.One, W.B));
    CASE(stpcpy(W.A, W.B));
    CASE(stpcpy(W.One, W.B));
    CASE(strncpy(W.A, W.B, W.N));
    CASE(strncpy(W.One, W.B, W.N));
    CASE(stpncpy(W.A, W.B, W.N));
    CASE(stpncpy(W.One, W.B, W.N));
    CASE(strcat(W.A, W.B));
    CASE(strcat(W.One, W.B));
    CASE(strncat(W.A, W.B, W.N));
    CASE(strncat(W.One, W.B, W.N));
    CASE(sprintf(W.A, "%s", W.B));
    CASE(keep(strdup(W.A)));
    CASE(keep(strndup(W.A, W.N)));
    CASE(strerror_r(W.N * 10, W.A, W.N));
    CASE(strlen(strerror(W.N)));
    CASE(wcslen(W.X));
    CASE(wcsnlen(W.X, W.N));
    CASE(wmemchr(W.X, W.Z, W.N));
    CASE(wcschr(W.X, W.Z));
    CASE(wcsrchr(W.X, W.Z));
    CASE(wcschrnul(W.X, W.Z));
    CASE(wcsspn(W.X, W.Y));
    CASE(wcscspn(W.X, W.Y));
    CASE(wcspbrk(W.X, W.Y));
    CASE(wcsstr(W.X, W.Y));
    CASE(wcstok(W.X, W.Y, &W.WideRest));
    CASE(sign(wmemcmp(W.X, W.Y, W.N)));
    CASE(sign(wcscmp(W.X, W.Y)));
    CASE(sign(wcsncmp(W.X, W.Y, W.N)));
    CASE(sign(wcscasecmp(W.X, W.Y)));
    CASE(sign(wcsncasecmp(W.X, W.Y, W.N)));
    CASE(sign(wcscoll(W.X, W.Y)));
    CASE(wcsxfrm(W.X, W.Y, Longest));
    CASE(wmemcpy(W.X, W.Y, W.N));
    CASE(wmemmove(W.WideOne + 3, W.X, W.N));
    CASE(wmempcpy(W.X, W.Y, W.N));
    CASE(wmemset(W.X, W.Z, W.N));
    CASE(wcscpy(W.WideOne, W.Y));
    CASE(wcpcpy(W.X, W.Y));
    CASE(wcsncpy(W.X, W.Y, W.N));
    CASE(wcpncpy(W.X, W.Y, W.N));
    CASE(wcscat(W.X, W.Y));
    CASE(wcsncat(W.WideOne, W.Y, W.N));
    CASE(keepWide(wcsdup(W.X)));
    CASE(strerrorname_np(W.N));
    CASE(strerrordesc_np(W.N));
#if __GLIBC_PREREQ(2, 38)
    CASE(strlcpy(W.A, W.B, W.N));
    CASE(strlcat(W.One, W.B, W.N));
    CASE(wcslcpy(W.X, W.Y, W.N));
    CASE(wcslcpy(W.WideOne, W.Y, W.N));
    CASE(wcslcat(W.X, W.Y, W.N));
    CASE(wcslcat(W.WideOne, W.Y, W.N));
#endif
  default:
    return 0;
  }
}

int main(void) { compareAll(2000); }
