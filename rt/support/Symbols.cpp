// Asks the loader about an address.
#include "support/Symbols.h"

#include <dlfcn.h>
#include <link.h>
#include <stdint.h>
#include <stdio.h>

namespace tmdb {

FunctionName::FunctionName(const void *Function) {
  Dl_info Info;
  link_map *File = nullptr;
  if (!dladdr1(Function, &Info, reinterpret_cast<void **>(&File),
               RTLD_DL_LINKMAP))
    snprintf(Text, sizeof(Text), "%p", Function);
  else if (Info.dli_sname && Info.dli_saddr == Function)
    snprintf(Text, sizeof(Text), "'%s' in %s", Info.dli_sname, Info.dli_fname);
  else
    snprintf(Text, sizeof(Text), "the function at %s+0x%zx", Info.dli_fname,
             reinterpret_cast<uintptr_t>(Function) - File->l_addr);
}

} // namespace tmdb
