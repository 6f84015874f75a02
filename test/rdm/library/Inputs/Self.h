// Callbacks by which a test inspects its own process. Link with -rdynamic.
#ifndef TMDB_TEST_RDM_LIBRARY_INPUTS_SELF_H
#define TMDB_TEST_RDM_LIBRARY_INPUTS_SELF_H

#include <dlfcn.h>
#include <sys/uio.h>
#include <tm_db/tm_db.h>
#include <unistd.h>

static bool lookupInSelf(void *Context, const char *Symbol,
                         tm_db_address *Address) {
  (void)Context;
  *Address = (uintptr_t)dlsym(RTLD_DEFAULT, Symbol);
  return *Address != 0;
}

/// Unlike memcpy, this fails on a wild pointer.
static bool readSelf(void *Context, tm_db_address Address, void *Bytes,
                     size_t Size) {
  (void)Context;
  const struct iovec To = {Bytes, Size}, From = {(void *)Address, Size};
  return process_vm_readv(getpid(), &To, 1, &From, 1, 0) == (ssize_t)Size;
}

static const tm_db_process OwnProcess = {NULL, lookupInSelf, readSelf, NULL};

#endif
