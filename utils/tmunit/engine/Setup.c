#include "Setup.h"

#include "Support.h"
#include "Unsynchronized.h"

#include <dlfcn.h>
#include <errno.h>
#include <string.h>
#include <sys/mman.h>

void loadStm(EngineSetup *Setup) {
  if (Setup->Program->Properties.TraceOnly) {
    Setup->Stm = (TmunitStm)TMUNIT_UNSYNCHRONIZED;
    return;
  }
  const char *Name = Setup->Options.Stm;
  char *InFolder = NULL;
  if (!strchr(Name, '/') &&
      asprintf(&InFolder, "%s/%s.so", Setup->Program->AdapterFolder, Name) < 0)
    refuse("out of memory");
  void *Library = dlopen(InFolder ? InFolder : Name, RTLD_NOW | RTLD_LOCAL);
  if (!Library)
    refuse("cannot load the STM '%s': %s%s", Name, dlerror(),
           InFolder ? " (a path needs a '/')" : "");
  free(InFolder);
  const TmunitStm *Found = dlsym(Library, "tmunit_stm");
  if (!Found)
    refuse("'%s' is no adapter: it does not define tmunit_stm", Name);
  if (Found->Version != TMUNIT_STM_VERSION)
    refuse("'%s' was built for version %u of stm.h, not %d", Name,
           Found->Version, TMUNIT_STM_VERSION);
  if (!Found->Run || !Found->Read || !Found->Write || !Found->Abort)
    refuse("'%s' lacks one of Run, Read, Write and Abort", Name);
  Setup->Stm = *Found;
  const char *Problem = Setup->Stm.Start ? Setup->Stm.Start() : NULL;
  if (Problem)
    refuse("the STM '%s' cannot start: %s", Name, Problem);
  if (Setup->Stm.StartThread)
    Setup->Stm.StartThread();
}

void mapMemory(EngineSetup *Setup) {
  /* The extra word is for a program with no variables: mmap rejects size 0. */
  Setup->Memory =
      mmap(NULL, (Setup->Program->MemoryWords + 1) * sizeof(TmunitWord),
           PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (Setup->Memory == MAP_FAILED)
    refuse("cannot map the shared variables: %s", strerror(errno));
}
