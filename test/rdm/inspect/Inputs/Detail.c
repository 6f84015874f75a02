// Linked into a program, turns on the detail that a debugger would ask for.

#include "../../../Inputs/Harness.h"

#include <dlfcn.h>
#include <tm_db/tm_db.h>

static bool lookUp(void *Unused, const char *Symbol, tm_db_address *Address) {
  (void)Unused;
  *Address = (uintptr_t)dlsym(RTLD_DEFAULT, Symbol);
  return *Address;
}

static bool readOwn(void *Unused, tm_db_address From, void *To, size_t Size) {
  (void)Unused;
  return memcpy(To, (const void *)From, Size);
}

static bool writeOwn(void *Unused, tm_db_address To, const void *From,
                     size_t Size) {
  (void)Unused;
  return memcpy((void *)To, From, Size);
}

__attribute__((constructor)) static void attach(void) {
  const tm_db_process Self = {NULL, lookUp, readOwn, writeOwn};
  tm_db_agent *Agent;
  EXPECT(tm_db_open(&Self, &Agent) == TM_DB_OK);
  EXPECT(tm_db_set_attached(Agent, true) == TM_DB_OK);
  tm_db_close(Agent);
}
