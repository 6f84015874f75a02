// Processes that cannot be inspected get one line, and are let go.
//
// RUN: %tmdb_cxx -std=c++20 -I%S/../../../rt %s -o %t
// DEFINE: %{inspect} = '%{fails} tmdb inspect $PPID'
// RUN: %t version %{inspect} | FileCheck %s --check-prefix=VERSION
// VERSION: tmdb: error: {{.*}}another version of tmdb
// RUN: %t loop %{inspect} | FileCheck %s --check-prefix=DAMAGED
// RUN: %t wild %{inspect} | FileCheck %s --check-prefix=DAMAGED
// RUN: %t wild '%{fails} tmdb inspect $PPID --json' \
// RUN:   | FileCheck %s --check-prefix=DAMAGED
// DAMAGED: tmdb: error: {{.*}}damaged
// RUN: %t private %{inspect} | FileCheck %s --check-prefix=PRIVATE
// PRIVATE: tmdb: error: cannot stop process [[#]]: Operation not permitted
//
// RUN: bash -c '%{fails} tmdb inspect $$; exit' \
// RUN:   | FileCheck %s --check-prefix=PLAIN
// PLAIN: tmdb: error: the target has no transactional memory runtime

#include "Inputs/Inspected.h"

#include <linux/capability.h>
#include <string_view>
#include <tmdb/debug/Root.h>
#include <core/state/Descriptor.h>

extern "C" tmdb::abi::DebugRoot __tmdb_debug;
long Counter;

int main(int, char **Arguments) {
  __transaction_atomic { ++Counter; }
  const std::string_view Fault = Arguments[1];
  auto *Own = reinterpret_cast<tmdb::Thread *>(__tmdb_thread);
  if (Fault == "version")
    ++__tmdb_debug.Version;
  if (Fault == "loop")
    Own->Next = Own;
  if (Fault == "wild")
    Own->Next = reinterpret_cast<tmdb::Thread *>(0x1000);
  if (Fault == "private") {
    prctl(PR_SET_DUMPABLE, 0);
    // Only root has this to lose.
    prctl(PR_CAPBSET_DROP, CAP_SYS_PTRACE);
  }
  runCommand(Arguments[2]);
  _exit(0);
}
