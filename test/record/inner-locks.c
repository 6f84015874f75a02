// Threads compete for the locks that glibc holds while it makes system calls.
//
// RUN: rm -rf %t && mkdir %t && cd %t
// RUN: echo 'int Value = 1;' | %clang -shared -fPIC -xc - -o plugin.so
// RUN: %tmdb_cc -O1 %s -o program
// RUN: bash %S/Inputs/repeats.sh run ./program 2>&1 | not grep warning

#include "Harness.h"

#include <dlfcn.h>
#include <iconv.h>
#include <time.h>

static pthread_barrier_t Start;
long Total;

static void *idle(void *Unused) { return Unused; }

static void *work(void *Unused) {
  pthread_barrier_wait(&Start);
  for (int Round = 0; Round != 8; ++Round) {
    const time_t Now = time(NULL);
    struct tm Parts;
    EXPECT(mktime(localtime_r(&Now, &Parts)) == Now);
    iconv_close(iconv_open("UTF-16", "ISO-8859-2"));

    void *Library = dlopen("./plugin.so", RTLD_NOW);
    const int Value = *(int *)dlsym(Library, "Value");
    dlclose(Library);

    pthread_t Thread;
    pthread_create(&Thread, NULL, idle, NULL);
    pthread_join(Thread, NULL);
    // NOLINTNEXTLINE(bugprone-command-processor)
    EXPECT(pclose(popen(":", "r")) == 0);
    __transaction_atomic { Total += Value; }
  }
  return Unused;
}

int main(void) {
  pthread_t Threads[4];
  pthread_barrier_init(&Start, NULL, 4);
  for (int I = 0; I != 4; ++I)
    pthread_create(Threads + I, NULL, work, NULL);
  for (int I = 0; I != 4; ++I)
    pthread_join(Threads[I], NULL);
  printf("%ld\n", Total);
}
