// The standard library's containers in each view, live and in a core file, and
// the names and lines of accesses to them.
#include <cstdio>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <string>
#include <unordered_map>
#include <vector>

struct Book {
  long Last;
};
std::vector<int> Sizes{1, 2, 3};
std::map<int, long> Prices{{10, 100}, {20, 200}};
std::string Title = "old";
std::vector<std::unique_ptr<Book>> Books;
std::shared_ptr<Book> Best = std::make_shared<Book>();
std::unordered_map<std::string, Book> ByName{{"ink", {}}};
std::list<short> Queue(3);
std::deque<long> Line(1200);
Book *Fresh;

__attribute__((transaction_pure, noinline)) void stop() {}

int main() {
  Books.emplace_back(new Book{1});
  Books.emplace_back(new Book{2});
  Book &Ink = ByName["ink"];
  Line.push_front(0);
  long &Front = Line[0], &Later = Line[1100];
  __transaction_atomic {
    Books[1]->Last = 22; // @BOOK
    Best->Last = 33;
    Ink.Last = 44;
    Queue.back() = 55;
    Front = 66;
    Later = 77;
    Prices[20] = 201;
    Sizes.push_back(4); // @PUSH
    Prices[30] = 300;   // @INSERT
    Title = "longer than any string's own buffer";
    Book *Made = Fresh = new Book{9};
    stop();
  }
  printf("%zu %d %zu %ld %zu\n", Sizes.size(), Sizes[3], Prices.size(),
         Books[1]->Last, Title.size());
}

// RUN: %tmdb_cxx -O0 -g %s -o %t
// RUN: %debug --variants main %s %t
// RUN: %gdb -iex 'set debug-file-directory' -ex 'break stop' -ex run \
// RUN:   -ex 'gcore %t.core' %t
// RUN: %debug --part CORE --core %t.core %s %t
// RUN: %tmdb_cxx -stdlib=libc++ -static-libstdc++ -O0 -g %s -o %t.libcxx
// RUN: %debug --only lldb %s %t.libcxx

// DO: b stop
// DO: run
// DO: tx print Sizes
// CHECK: (db) tx print Sizes
// CHECK-NEXT: Sizes = {{.*}}{1, 2, 3, 4} [logical: {{[^{]*}}{1, 2, 3}
// DO: tx print/logical Prices
// CHECK: (db) tx print/logical Prices
// GDB-NEXT: Prices = std::map with 2 elements = {[10] = 100, [20] = 200}
// LLDB-NEXT: Prices = size=2 {{..}}first = 10, second = 100}, {first = 20, second = 200}}
// DO: tx print Title
// CHECK: (db) tx print Title
// CHECK-NEXT: Title = "longer than any string's own buffer" [logical: "old"
// DO: tx print Sizes[3]
// CHECK: (db) tx print Sizes[3]
// CHECK-NEXT: Sizes[3] = 4 [logical: unavailable
// DO: tx print Prices.size() * 1000 + Prices[20]
// CHECK: (db) tx print Prices.size() * 1000 + Prices[20]
// CHECK-NEXT: = 3201 [logical: 2200
// DO: tx print Books[Sizes[0]]->Last
// CHECK: (db) tx print Books[Sizes[0]]->Last
// CHECK-NEXT: = 22 [logical: 2
// DO: tx print *Best
// CHECK: (db) tx print *Best
// CHECK-NEXT: = {Last = 33} [logical: {Last = 0}
// DO: tx print Title.size()
// CHECK: (db) tx print Title.size()
// CHECK-NEXT: = 35 [logical: 3
// DO: tx print ByName["ink"].Last
// CHECK: (db) tx print ByName["ink"].Last
// CHECK-NEXT: = 44 [logical: 0
// DO: tx print/logical Prices[30]
// CHECK: (db) tx print/logical Prices[30]
// CHECK-NEXT: tx: the map has no key 30
// DO: tx print Sizes.clear()
// CHECK: (db) tx print Sizes.clear()
// CHECK-NEXT: tx: {{the expression may not call|Cannot evaluate function}}
//
// What the attempt has allocated has no logical value.
// DO: p Sizes
// CHECK: (db) p Sizes
// GDB-NEXT: = {1, 2, 3, 4}
// EAGER-NOT: logical
// DO: up
// DO: p *Made
// CHECK: (db) p *Made
// CHECK: Last = 9{{[})]?$}}
// DO: tx print/logical *Made
// CHECK: (db) tx print/logical *Made
// CHECK-NEXT: tx: `*Made` has no logical value
//
// DO: tx writes
// CHECK: (db) tx writes
// CHECK: Books[1]->Last 22 main at containers.cpp:[[#BOOK]]
// CHECK: Best->Last 33 main
// CHECK: ByName["ink"].Last 44 main
// CHECK: Queue[2] 55 main
// CHECK: Line[0] 66 main
// CHECK: Line[1100] 77 main
// CHECK: Prices[20] 201 main
// CHECK-DAG: Sizes[3] 4 main at containers.cpp:[[#PUSH]]
// CHECK-DAG: Sizes.(end) 0x{{.*}} main at containers.cpp:[[#PUSH]]
// CHECK-DAG: Prices[20].(right) 0x{{.*}} main at containers.cpp:[[#INSERT]]
// CHECK-DAG: Prices.(size) 3 main at containers.cpp:[[#INSERT]]
// CHECK-DAG: Prices[30] 300 main at containers.cpp:[[#INSERT]]
//
// Memory is as it was, even after the commands that failed, or that Ctrl-C ended.
// GDB-DO: python import os
// GDB-DO: python gdb.pretty_printers.insert(0, lambda _: os.kill(os.getpid(), 2))
// GDB-DO: tx print/logical *Books[1]
// GDB-DO: python del gdb.pretty_printers[0]
// DO: c
// CHECK: 4 4 3 22 35

// CORE-DO: tx print Prices.size() * 1000 + Prices[20]
// CORE: (db) tx print Prices.size() * 1000 + Prices[20]
// CORE-NEXT: = 3201 [logical: 2200]{{$}}
// CORE-DO: up
// CORE-DO: tx print Ink.Last + Sizes.size()
// CORE: (db) tx print Ink.Last + Sizes.size()
// CORE-NEXT: = 48 [logical: 3]{{$}}
// CORE-DO: p Made->Last
// CORE: (db) p Made->Last
// CORE-NEXT: 9{{$}}
