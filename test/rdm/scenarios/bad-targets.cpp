// A target without tmdb, of another version, or with damaged data gets one
// line.
//
// RUN: %tmdb_cxx -std=c++20 -g -pthread -I%S/../../../rt \
// RUN:   %include_tm_db %s -o %t
// RUN: %debug %s %t
// RUN: echo 'int main(void) { return 0; }' | %clang -g -xc - -o %t.plain
// RUN: %debug --part PLAIN %s %t.plain

#include "Inputs/Scenario.h"

#include "tools/debugger/Debugger.h"

#include <dlfcn.h>
#include <type_traits>
#include <utility>

using namespace tmdb;

long Value;

template <typename Type>
static void stopWith(Type &Field, std::type_identity_t<Type> Damage) {
  const Type Old = std::exchange(Field, Damage);
  stopHere();
  Field = Old;
}

template <typename Type> static void stopWithWild(Type *&Pointer) {
  stopWith(Pointer, reinterpret_cast<Type *>(64));
}

PURE static void stopWithWildRecords(DebugRoot &Root) {
  stopWithWild(Root.Orecs);
}

int main() {
  __transaction_atomic { ++Value; }
  auto &Root = *static_cast<DebugRoot *>(dlsym(RTLD_DEFAULT, DebugRootSymbol));
  Thread &Self = currentThread();
Module &First = **static_cast<Module *const *>(Root.Modules);
auto &Journal = static_cast<debugger::DebuggedThread *>(Self.ToolData[Root.DebuggerTool].own())->Journal;
stopWith(Root.Version, 999);
  stopWith(Self.Next, &Self);
  stopWithWild(Self.Next);
  stopWith(Self.Next, reinterpret_cast<Thread *>(&Root));
  stopWith(First.Next, &First);
  stopWithWild(Journal.Storage.Begin);
  stopWith(Journal.Size, ~size_t{0});
  __transaction_atomic {
    Value = 1;
    stopWithWildRecords(Root);
  }
  stopHere();
  return 0;
}

// DO: b stopHere
// DO: run
// DO: tx list
// CHECK: (db) tx list
// CHECK-NEXT: another version of tmdb (its data for debuggers has version 999,
// CHECK-NEXT: (db) c
//
// DO: c
// DO: tx list
// CHECK: (db) tx list
// CHECK-NEXT: list of threads is damaged: it loops
// CHECK-NEXT: (db) c
//
// DO: c
// DO: tx conflicts
// CHECK: (db) tx conflicts
// CHECK-NEXT: damaged: cannot read its thread descriptor at 0x40
// CHECK-NEXT: (db) c
//
// DO: c
// DO: tx why
// CHECK: (db) tx why
// CHECK-NEXT: damaged: 0x{{.*}} is no thread descriptor
// CHECK-NEXT: (db) c
//
// DO: c
// DO: tx blocks
// CHECK: (db) tx blocks
// CHECK-NEXT: list of {{.*}} is damaged: it loops
// CHECK-NEXT: (db) c
//
// DO: c
// DO: tx reads
// DO: c
// DO: tx reads
// CHECK: (db) tx reads
// CHECK-NEXT: damaged: cannot read a log of thread 1
// CHECK-NEXT: (db) c
// CHECK: (db) tx reads
// CHECK-NEXT: damaged: cannot read a log of thread 1
// CHECK-NEXT: (db) c
//
// The debugger's own printing must still work.
// DO: c
// DO: tx print/logical Value
// DO: p Value
// CHECK: (db) tx print/logical Value
// CHECK-NEXT: damaged: cannot read its ownership records
// CHECK-NEXT: (db) p Value
// CHECK-NEXT: {{ 1$}}
//
// DO: c
// DO: tx list
// CHECK: 1.1.0 Committed main
// DO: kill

// PLAIN-DO: tx list
// PLAIN-DO: b main
// PLAIN-DO: run
// PLAIN-DO: tx list
// PLAIN-DO: kill
// PLAIN: (db) tx list
// PLAIN-NEXT: {{.}}
// PLAIN-NEXT: (db) b main
// PLAIN: (db) tx list
// PLAIN-NEXT: has no transactional memory runtime
// PLAIN-NEXT: (db) kill
