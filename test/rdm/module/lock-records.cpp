// Views of hand-made records: odd, damaged and very many. The program is its
// own target.
// RUN: %tmdb_cxx -O1 -I%S/../../../rt/include %s %link_tm_db -o %t
// RUN: %t | FileCheck %s
#include "../library/Inputs/Self.h"
#include "Harness.h"
#include "tmdb/debug/LockState.h"

#include <string>
#include <vector>

using namespace tmdb::abi;

static LockRoot Root;
static std::vector<Lock> Locks;
static std::vector<HeldNode> Nodes;
static std::vector<Dependency> Dependencies;
static tm_db_agent *Agent;

static bool lookUp(void *Context, const char *Symbol, tm_db_address *Address) {
  *Address = reinterpret_cast<uintptr_t>(&Root);
  return !strcmp(Symbol, LockRootSymbol) ||
         lookupInSelf(Context, Symbol, Address);
}

static std::string view(tm_db_lock_view Which) {
  std::string Text;
  tm_db_lock_query Query = {};
  Query.view = Which;
  Query.context = &Text;
  Query.write = [](void *Context, const char *Piece, size_t Size) {
    static_cast<std::string *>(Context)->append(Piece, Size);
  };
  return tm_db_locks(Agent, &Query) ? std::string(tm_db_error()) + "\n" : Text;
}

static void show(tm_db_lock_view Which) { fputs(view(Which).c_str(), stdout); }

/// Makes locks, a node that holds each, and a spare dependency that wants each.
static void reset(size_t Count) {
  Locks.assign(Count, {});
  Nodes.assign(Count, {});
  Dependencies.assign(Count, {});
  for (size_t I = 0; I != Count; ++I) {
    Locks[I].Number = I + 1;
    Locks[I].IsProbed = true;
    Locks[I].Newer = I + 1 == Count ? nullptr : &Locks[I + 1];
    Nodes[I].Held = Dependencies[I].Wanted = &Locks[I];
  }
  Root = {};
  Root.Version = DebugVersion;
  Root.IsEnabled = true;
  Root.OldestLock = Locks.data();
}

static void depend(size_t Held, size_t Wanted) {
  Dependencies[Wanted].First.Thread = 1;
  Dependencies[Wanted].First.Held = &Nodes[Held];
  Dependencies[Wanted].Next = Root.Dependencies;
  Root.Dependencies = &Dependencies[Wanted];
}

template <typename Type> static Type *wild() {
  return reinterpret_cast<Type *>(64);
}

static void parents() {
  reset(7);
  for (size_t I = 1; I != 5; ++I)
    Nodes[I].Older = &Nodes[I - 1];
  Locks[2].IsDead = true;
  Nodes[3].How = Acquisition::Unprobed;
  Nodes[4].How = Acquisition::Tried;
  Locks[3].IsProbed = Locks[6].IsProbed = false;
  depend(4, 5);
  show(TM_DB_LOCKS_ORDER);
  // CHECK:      1. lock#1
  // CHECK-NEXT: 2. lock#2
  // CHECK-NEXT: 3. lock#5
  // CHECK-NEXT: 4. lock#6
  show(TM_DB_LOCKS_HIERARCHY);
  // CHECK-NEXT: Lock hierarchy:
  // CHECK:      parents: lock#2, lock#5{{$}}
  Root.IsSweeping = true;
  Root.Dependencies = wild<Dependency>();
  show(TM_DB_LOCKS_HIERARCHY);
  // CHECK-NOT: parents:
  // CHECK:     Parents and children are not available now
  // CHECK-NOT: incomplete
}

static void names() {
  reset(3);
  Locks[0].Name = "a\"];\n\\N &lt; \x1b[2J \xff\xc2\x9b \xc3\xa9";
  Locks[1].Name = Locks[2].Name = "twin";
  show(TM_DB_LOCKS_ORDER);
  // CHECK:      1. a"];\x0a\N &lt; \x1b[2J \xff\xc2\x9b é{{$}}
  // CHECK-NEXT: 2. twin#2
  // CHECK-NEXT: 3. twin#3
  show(TM_DB_LOCKS_GRAPH);
  // CHECK: n1 [label="a\"];\\x0a\\N &amp;lt; \\x1b[2J \\xff\\xc2\\x9b é"];
  show(TM_DB_LOCKS_JSON);
  // CHECK: "name":"a\"];\u000a\\N &lt; \u001b[2J \ufffd\u009b é",
}

static void damage() {
  reset(3);
  Locks[2].Newer = &Locks[1];
  Locks[2].Name = wild<char>();
  Nodes[0].How = Acquisition::Tried;
  Nodes[0].Older = &Nodes[0];
  Nodes[0].Place = wild<SourcePlace>();
  depend(0, 1);
  Dependencies[1].Next = &Dependencies[1];
  show(TM_DB_LOCKS_HIERARCHY);
  // CHECK:        parents: lock#1{{$}}
  // CHECK-NEXT: lock#3
  // CHECK-NEXT: This may be incomplete

  Holding Holds[3] = {};
  Holds[2].Held = &Locks[1];
  Holds[2].LockNumber = 2;
  Holds[0].Held = Holds[1].Held = &Locks[0];
  Holds[0].LockNumber = 99;
  Holds[1].LockNumber = 1;
  Holds[1].Source = wild<Site>();
  Holds[0].Newer = &Holds[1];
  Holds[1].Newer = &Holds[2];
  Holds[2].Newer = &Holds[0];
  uintptr_t Frame[2] = {reinterpret_cast<uintptr_t>(&Frame), 0x20};
  LockThread Thread = {};
  Thread.Number = 5;
  Thread.StackEnd = UINTPTR_MAX;
  Thread.Oldest = Holds;
  Thread.Wait = {1, {}, 0x30, wild<Lock>(), nullptr, nullptr, 0x10, Frame[0]};
  Thread.Log = {wild<LockEvent>(), uint64_t{1} << 60, UINT64_MAX};
  Root.Threads = Thread.Next = Locks[0].Owner = &Thread;
  show(TM_DB_LOCKS_THREADS);
  // CHECK-NEXT: thread 5
  // CHECK-NEXT:   holds lock#1{{$}}
  // CHECK-NEXT:   waits for the object at 0x30
  // CHECK-NEXT:   #0 0x10
  // CHECK-NEXT:   #1 0x20
  // CHECK-NEXT: This may be incomplete
  Root.Threads = Locks[0].Owner = nullptr;
  ++Root.Version;
  show(TM_DB_LOCKS_ORDER);
  // CHECK-NEXT: another version of tmdb
}

static bool isInOrder(const std::string &Text, const char *First,
                      const char *Second) {
  return Text.find(Second, Text.find(First)) != std::string::npos;
}

/// Recursion would overflow the stack, and quadratic time exceed the test's.
static void size() {
  constexpr size_t Count = 500000;
  reset(Count);
  for (size_t I = 1; I != Count; ++I)
    depend(I, I - 1);
  std::string Order = view(TM_DB_LOCKS_ORDER);
  EXPECT(isInOrder(Order, "  1. lock#500000\n", "  500000. lock#1\n"));
  EXPECT(Order.find("cycle") == std::string::npos);

  // Each dependency reaches its parent through all of the same other nodes.
  for (size_t I = 1; I != Count; ++I) {
    Nodes[I].Older = &Nodes[I - 1];
    Nodes[I].How = Acquisition::Unprobed;
  }
  depend(0, Count - 1);
  Order = view(TM_DB_LOCKS_ORDER);
  EXPECT(isInOrder(Order, "  1. lock#1\n", "  500000. lock#500000\n"));
}

int main() {
  const tm_db_process Process = {nullptr, lookUp, readSelf, nullptr};
  __transaction_atomic { ++Root.Version; }
  EXPECT(tm_db_open(&Process, &Agent) == TM_DB_OK);
  parents();
  names();
  damage();
  size();
  tm_db_close(Agent);
}
