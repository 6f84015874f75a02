// The module finds each field where the runtime says that it is.
//
// RUN: %tmdb_cxx -std=c++20 %s -o %t
// DEFINE: %{inspect} = tmdb inspect $PPID
// RUN: %t moved '%{inspect}' | FileCheck %s --check-prefix=MOVED
// MOVED: {{^ *}}1 [[#]] 1.2.0 Committed
// RUN: %t renamed '%{fails} %{inspect}' | FileCheck %s --check-prefix=UNKNOWN
// RUN: %t resized '%{fails} %{inspect}' | FileCheck %s --check-prefix=UNKNOWN
// UNKNOWN: tmdb: error: {{.*}}does not publish 'Retries' as this version
// RUN: %t outside '%{fails} %{inspect}' | FileCheck %s --check-prefix=OUTSIDE
// OUTSIDE: tmdb: error: {{.*}}the field 'Retries' is outside its record

#include "Inputs/Inspected.h"

#include <algorithm>
#include <string_view>
#include <tmdb/abi/EntryPoints.h>
#include <tmdb/debug/Root.h>
#include <vector>

using namespace tmdb::abi;

extern "C" DebugRoot __tmdb_debug;
long Counter;

int main(int, char **Arguments) {
  for (int I = 0; I != 3; ++I)
    __transaction_atomic { ++Counter; }
  std::vector Fields(__tmdb_debug.Fields,
                     __tmdb_debug.Fields + __tmdb_debug.FieldCount);
  __tmdb_debug.Fields = Fields.data();
  const auto Named = [&](std::string_view Name) -> PublishedField & {
    return *std::ranges::find(Fields, Name, &PublishedField::Name);
  };
  PublishedField &Retries = Named("Retries"), &Number = Named("Number");
  const std::string_view Change = Arguments[1];
  if (Change == "moved") {
    auto *Descriptor = reinterpret_cast<char *>(__tmdb_thread);
    std::swap_ranges(Descriptor + Retries.Offset,
                     Descriptor + Retries.Offset + Retries.Size,
                     Descriptor + Number.Offset);
    std::swap(Retries.Offset, Number.Offset);
  }
  if (Change == "renamed")
    Retries.Name[0] = 'X';
  if (Change == "resized")
    Retries.Size *= 2;
  if (Change == "outside")
    Retries.Offset = Named("Thread").Size;
  runCommand(Arguments[2]);
  _exit(0);
}
