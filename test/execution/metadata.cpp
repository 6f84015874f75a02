// Blocks and sites are described in the binary, and found by the runtime.
// RUN: rm -rf %t && split-file --leading-lines %s %t && cd %t
// RUN: %tmdb_cxx -I%S/../../rt/include -std=c++17 -c list.cpp
// RUN: cp -r one two
// DEFINE: %{flags} = -fPIC -ffunction-sections -fdata-sections -Wl,--gc-sections
// RUN: cd one && %tmdb_cxx %{flags} -shared plugin.cpp -o plugin.so && cd ..
// RUN: cd two && %tmdb_cxx %{flags} -shared plugin.cpp -o plugin.so && cd ..
// RUN: %tmdb_cxx %{flags} -O2 main.cpp other.cpp list.o -rdynamic -o first
// RUN: ./first one/plugin.so two/plugin.so | sort -u > first.txt
// RUN: FileCheck %s < first.txt
// RUN: grep ^block first.txt | awk '{print $NF}' | sort -u | count 6

// IDs depend on neither flags, linker nor line numbers.
// RUN: sed -i '1i // Another line.' other.cpp
// RUN: %tmdb_cxx %{flags} -g -fuse-ld=lld other.cpp main.cpp list.o -rdynamic -o second
// RUN: ./second one/plugin.so two/plugin.so | sort -u > second.txt
// RUN: grep ^block first.txt | awk '{print $2, $NF}' | sort > first.ids
// RUN: grep ^block second.txt | awk '{print $2, $NF}' | sort | diff - first.ids

//--- shared.h
namespace tmdb::abi {
struct Module;
}
extern tmdb::abi::Module __tmdb_module_v3;
void list(const tmdb::abi::Module &);

extern int Total;
inline void inlined() {
  // CHECK-DAG: block inlined {{.*}}/shared.h:[[#@LINE+1]] ""
  __transaction_atomic { Total++; }
}

//--- other.cpp
#include "shared.h"
namespace bank {
__attribute__((visibility("hidden"))) void neverCalled() {
  inlined();
  // CHECK-DAG: block bank::neverCalled {{.*}}/other.cpp:[[#@LINE+1]] "audit"
  [[tmdb::atomic("audit")]] { Total++; }
}
} // namespace bank

// CHECK-DAG: site named {{.*}}/other.cpp:[[#@LINE+1]]
__attribute__((transaction_safe)) void named(int) { Total++; }

//--- one/plugin.cpp
#include "../shared.h"
__attribute__((constructor)) static void load() { list(__tmdb_module_v3); }
static void add() {
  // CHECK-DAG: block add {{.*}}/one/plugin.cpp:[[#@LINE+2]]
  // CHECK-DAG: block add {{.*}}/two/plugin.cpp:[[#@LINE+1]]
  __transaction_atomic { Total++; }
}
extern "C" __attribute__((transaction_safe)) void entry() { add(); }

//--- list.cpp
#include "tmdb/abi/Metadata.h"
#include <cstdio>
using namespace tmdb::abi;

void list(const Module &M) {
  for (const Block *B = M.BlocksBegin; B != M.BlocksEnd; ++B)
    std::printf("block %s %s:%u \"%s\" %lx\n", B->Function.get(), B->File.get(),
                B->Line, B->Name.get(), B->Id);
  for (const Site *S = M.SitesBegin; S != M.SitesEnd; ++S)
    std::printf("site %s %s:%u:%u %d\n", S->Function.get(), S->File.get(),
                S->Line, S->Column, static_cast<int>(S->Kind));
}

//--- main.cpp
#include "shared.h"
#include <dlfcn.h>
int Total, Copy;

int main(int Count, char **Libraries) {
  inlined();
  // CHECK-DAG: block main {{.*}}/main.cpp:[[#@LINE+3]]
  // CHECK-DAG: site main {{.*}}/main.cpp:[[#@LINE+2]]:31 1
  // CHECK-DAG: site main {{.*}}/main.cpp:[[#@LINE+1]]:33 0
  __transaction_atomic { Copy = Total; }
  for (int I = 1; I < Count; I++) {
    void *Library = dlopen(Libraries[I], RTLD_NOW);
    auto *Entry = reinterpret_cast<void (*)()>(dlsym(Library, "entry"));
    // The cancel would be fatal had the library's clone not been registered.
    __transaction_atomic {
      Entry();
      __transaction_cancel;
    }
  }
  list(__tmdb_module_v3);
  return Total != 1;
}
