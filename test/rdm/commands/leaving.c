// However the debugger leaves a process, it takes its monitors with it.
// RUN: %tmdb_cc -g %s -L%libdir -ltm_db -o %t
// RUN: %debug --attach %s %t
// RUN: %debug --attach --part QUIT %s %t
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <tm_db/tm_db.h>

static bool lookUp(void *Context, const char *Symbol, tm_db_address *Address) {
  *Address = (tm_db_address)dlsym(Context, Symbol);
  return *Address;
}

static bool readOwn(void *Context, tm_db_address From, void *To, size_t Size) {
  return memcpy(To, (const void *)From, Size);
}

int Total;

int main(void) {
  __transaction_atomic { Total++; }
  prctl(PR_SET_PTRACER, PR_SET_PTRACER_ANY);
  puts("ready");
  fflush(stdout);
  getchar();

  const tm_db_process Self = {NULL, lookUp, readOwn, NULL};
  tm_db_agent *Agent = NULL;
  if (tm_db_open(&Self, &Agent) != TM_DB_OK)
    return 1;
  bool Monitoring = false;
  tm_db_is_monitoring(Agent, 0, &Monitoring);
  printf("monitoring: %d\n", Monitoring);
  return 0;
}

// DO: tx catch commit
// DO: detach
// CHECK: Catchpoint 1: commit{{$}}
// CHECK: monitoring: 0

// QUIT-DO: tx catch commit
// QUIT: Catchpoint 1: commit{{$}}
// QUIT: monitoring: 0
