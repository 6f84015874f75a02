// Expressions in each view, live and in a core file.
struct Node {
  int Key;
  struct Node *Next;
};
struct Node Old = {1, 0}, New = {2, 0}, First = {0, &Old}, *Head = &First;
struct {
  unsigned Low : 3;
  int High : 9;
} Bits = {1, 2};
enum Colour { Red, Green } Paint;
int *Escaped, Index, Table[3] = {10, 20, 30};
double Rate = 0.5;
char Name[4] = "old";
typedef long Wide;
Wide Unused;

__attribute__((transaction_pure, noinline)) void stop(void) {}

int main(void) {
  int Local = 5;
  Escaped = &Local;
  __transaction_atomic {
    Head->Next = &New;
    New.Key = 7;
    Bits.High = -5;
    Paint = Green;
    Index = 2;
    *Escaped = 6;
    Table[2] = 31;
    Rate = 1.25;
    Name[0] = 'b';
    stop();
  }
  return 0;
}

// RUN: %tmdb_cc -O0 -g %s -o %t
// RUN: %debug --variants main %s %t
// RUN: %gdb -ex 'break stop' -ex run -ex 'gcore %t.core' %t
// RUN: %debug --part CORE --core %t.core %s %t

// DO: b stop
// DO: run
// DO: tx print Head->Next->Key
// CHECK: (db) tx print Head->Next->Key
// EAGER-NEXT: Head->Next->Key = 7 [logical: 1]
// LAZY-NEXT: Head->Next->Key = 7 [logical: 1, physical: 1]
// DO: tx print/logical Head->Next->Key
// CHECK: (db) tx print/logical Head->Next->Key
// EAGER-NEXT: = 1 [physical: 7]
// LAZY-NEXT: = 1{{$}}
// DO: tx print/physical Head->Next->Key
// CHECK: (db) tx print/physical Head->Next->Key
// EAGER-NEXT: = 7 [logical: 1]
// LAZY-NEXT: = 1{{$}}
// DO: tx print *Head->Next
// CHECK: (db) tx print *Head->Next
// CHECK-NEXT: *Head->Next = {Key = 7, Next = 0x{{0+.}} [logical: {Key = 1,
// DO: tx print Table[Index] * 2 + (Wide)-Index
// CHECK: (db) tx print Table[Index] * 2 + (Wide)-Index
// CHECK-NEXT: Table[Index] * 2 + (Wide)-Index = 60 [logical: 20
// DO: tx print Table
// CHECK: (db) tx print Table
// CHECK-NEXT: Table = {10, 20, 31} [logical: {10, 20, 30}
// DO: tx print Bits.High
// CHECK: (db) tx print Bits.High
// CHECK-NEXT: Bits.High = -5 [logical: 2
// DO: tx print Paint
// CHECK: (db) tx print Paint
// CHECK-NEXT: Paint = Green [logical: Red
// DO: tx print Rate * 2e+0 + Table[0]
// CHECK: (db) tx print Rate * 2e+0 + Table[0]
// CHECK-NEXT: Rate * 2e+0 + Table[0] = 12.5 [logical: 11
// DO: tx print Name
// CHECK: (db) tx print Name
// CHECK-NEXT: Name = "bld" [logical: "old"
// DO: tx print &Table[Index] - Table
// CHECK: (db) tx print &Table[Index] - Table
// CHECK-NEXT: &Table[Index] - Table = 2 [logical: 0
// DO: tx print Name[0] == 'b' ? 4 : 5
// CHECK: (db) tx print Name[0] == 'b' ? 4 : 5
// CHECK-NEXT: Name[0] == 'b' ? 4 : 5 = 4 [logical: 5
// DO: tx print Old.Next && Old.Next->Key
// CHECK: (db) tx print Old.Next && Old.Next->Key
// CHECK-NEXT: Old.Next && Old.Next->Key = {{0|false}}
// DO: tx print sizeof(Table) + ((struct Node *)Head)->Next->Key
// CHECK: (db) tx print sizeof(Table) + ((struct Node *)Head)->Next->Key
// CHECK-NEXT: sizeof(Table) + ((struct Node *)Head)->Next->Key = 19 [logical: 13
// DO: tx print Index = 4
// CHECK: (db) tx print Index = 4
// CHECK-NEXT: tx: the expression may not change the program
// DO: tx print Index += 4
// CHECK: (db) tx print Index += 4
// CHECK-NEXT: tx: the expression may not change the program
// DO: tx print Index++
// CHECK: (db) tx print Index++
// CHECK-NEXT: tx: the expression may not change the program
// DO: tx print stop()
// CHECK: (db) tx print stop()
// CHECK-NEXT: tx: the expression may not call a function
// DO: tx print Missing
// CHECK: (db) tx print Missing
// CHECK-NEXT: tx: {{.*}}Missing
// DO: tx print (Index
// CHECK: (db) tx print (Index
// CHECK-NEXT: tx: {{A syntax error|expected '.'}}
// DO: tx print Index +
// CHECK: (db) tx print Index +
// CHECK-NEXT: tx: {{A syntax error|expected expression}}
// DO: tx coverage &Head->Next->Key
// CHECK: (db) tx coverage &Head->Next->Key
// CHECK-NEXT: Coverage of New.Key (4 bytes
// DO: tx coverage Index + 1
// CHECK: (db) tx coverage Index + 1
// CHECK-NEXT: tx: `Index + 1` is not an object in memory
// DO: p Index
// CHECK: (db) p Index
// CHECK-NEXT: 2 [logical: 0
// DO: p New
// CHECK: (db) p New
// CHECK: Key = 7 [logical: 2
// DO: p Table
// CHECK: (db) p Table
// CHECK: 31 [logical: 30
// GDB-DO: p/x Table
// GDB: {0xa, 0x14, 0x1f [logical: 0x1e
// DO: p Bits
// CHECK: (db) p Bits
// CHECK: Low = 1
// DO: up
// GDB-DO: info locals
// LLDB-DO: frame variable
// CHECK: Local = 6 [logical: 5
// DO: tx view off
// DO: p Index
// CHECK: (db) p Index
// EAGER-NEXT: 2{{$}}
// LAZY-NEXT: 0{{$}}
// DO: tx view on
// DO: c
// CHECK: (db) c
// CHECK: exited

// CORE-DO: tx print Table[Index] + Head->Next->Key
// CORE: (db) tx print Table[Index] + Head->Next->Key
// CORE-NEXT: Table[Index] + Head->Next->Key = 38 [logical: 11]
// CORE-DO: p New
// CORE: (db) p New
// CORE: Key = 7 [logical: 2]
// CORE-DO: tx step
// CORE: (db) tx step
// CORE-NEXT: tx: this needs a live process, not a core file
// CORE-DO: tx catch commit
// CORE: (db) tx catch commit
// CORE-NEXT: tx: this needs a live process, not a core file
