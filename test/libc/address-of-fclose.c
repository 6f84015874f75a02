// In a file whose blocks do not print, the hook for closing a stream leaves the
// function's address alone.
// RUN: %clang -fPIC -shared -DOTHER %s -o %t.so
// RUN: %tmdb_cc %s %t.so -o %t && %t
#include <stdio.h>

typedef int Closer(FILE *);
Closer *theirs(void);

#ifdef OTHER
Closer *theirs(void) { return fclose; }
#else
int main(void) { return fclose(stdin) || theirs() != fclose; }
#endif
