// How variables are named, and their values printed.
//
// RUN: %tmdb_cxx -g %s %{detail} -Wl,--build-id=0x12345678 -o %t
// RUN: %t 'tmdb inspect $PPID' | FileCheck %s
// RUN: env TMDB_OPTIONS=solo=0:acquire=lazy %t 'tmdb inspect $PPID' \
// RUN:   | FileCheck %s
//
// RUN: %t 'tmdb inspect $PPID --limit 2' | FileCheck %s --check-prefix=CUT
// CUT:      Writes of 1.0.0 (Active): 21 words
// CUT:      1234567890123
// CUT-NEXT: ... and 19 more words
//
// Without DWARF there are symbols, and without those, addresses.
// RUN: llvm-strip --strip-debug %t -o %t.symbols
// RUN: %t.symbols 'tmdb inspect $PPID' | FileCheck %s --check-prefix=SYMBOLS
// SYMBOLS: Writes of
// SYMBOLS: xxxxxxxx shop::Items+120 0x8e7101c8fffffff9 main at names.cpp
// SYMBOLS: xxxxxxxx shop::Item::Made 0x3
// RUN: llvm-strip %t -o %t.bare
// RUN: %t.bare 'tmdb inspect $PPID' | FileCheck %s --check-prefix=BARE
// BARE: Writes of
// BARE: [[ADDRESS:0x[0-9a-f]+]] xxxxxxxx [[ADDRESS]] 0x8e7101c8fffffff9 main at
//
// The debugging information may be in a file of its own, found by its link or by
// the build ID, but not if it is of another build.
// RUN: rm -rf %t.apart && mkdir %t.apart && cd %t.apart
// RUN: llvm-objcopy --only-keep-debug %t names.debug
// RUN: llvm-objcopy --strip-all --add-gnu-debuglink=names.debug %t linked
// RUN: ./linked 'tmdb inspect $PPID' | FileCheck %s
// RUN: mkdir -p root/.build-id/12 && cp names.debug root/.build-id/12/345678.debug
// RUN: env TMDB_DEBUG_FILE_DIRECTORY=root %t.bare 'tmdb inspect $PPID' \
// RUN:   | FileCheck %s
// RUN: echo >> names.debug
// RUN: ./linked 'tmdb inspect $PPID' | FileCheck %s --check-prefix=BARE
//
// DWARF 4 has other forms for addresses and bit-fields.
// RUN: %tmdb_cxx -gdwarf-4 -fdebug-types-section %s %{detail} -o %t.old
// RUN: %t.old 'tmdb inspect $PPID' | FileCheck %s

#include "Inputs/Inspected.h"

#include <vector>

namespace shop {
enum class Colour : unsigned char { Red, Green = 200 };
struct Base {
  int Id;
};
struct Item : Base {
  Colour Paint;
  bool InStock;
  char Code;
  signed Low : 3;
  unsigned High : 5;
  union {
    long Whole;
    short Parts[4];
    struct {
      float Width, Height;
    };
  };
  double Price;
  static long Made;
};
long Item::Made;
Item Items[2][3];
} // namespace shop

struct Node {
  long Key;
  Node *Next, *Other;
};
struct {
  Node *Head;
} List;
Node *Zigzag;
alignas(8) bool Flags[8];
long *Single;
void *Untyped;
std::vector<int> Numbers(100);
struct Packet {
  long Length;
  short Data[];
} *Message;
__int128 Wide;

static Node *chain(int Length, Node *&Last, bool Alternate) {
  Node *First = Last = new Node();
  for (int I = 1; I < Length; ++I)
    First = Alternate && I % 2 ? new Node{0, nullptr, First}
                               : new Node{0, First, nullptr};
  return First;
}

int main(int, char **Arguments) {
  static int Calls;
  Node *Far, *Winding, *Unreachable = new Node();
  List.Head = chain(30, Far, false);
  Far->Next = List.Head;
  Zigzag = chain(30, Winding, true);
  Node *Shortcut = List.Head->Other = List.Head->Next->Next->Next->Next;
  Single = new long();
  Untyped = calloc(1, 64);
  Message = static_cast<Packet *>(calloc(1, 64));
  // CHECK: Reads of 1.0.0 (Active)
  // CHECK: Numbers.(begin) {{.*}}main at names.cpp:
  // CHECK: Writes of 1.0.0 (Active): 21 words
  // CHECK-NEXT: Address Bytes Variable Value Source
  __transaction_atomic {
    // CHECK-NEXT: xxxx.... shop::Items[1][2].Id -7
    // CHECK-NEXT: ....x... shop::Items[1][2].Paint Green
    // CHECK-NEXT: .....x.. shop::Items[1][2].InStock true
    // CHECK-NEXT: ......x. shop::Items[1][2].Code 113 'q'
    // CHECK-NEXT: .......x shop::Items[1][2].Low -2
    // CHECK-NEXT: .......x shop::Items[1][2].High 17
    shop::Item &Item = shop::Items[1][2];
    Item.Id = -7;
    Item.Paint = shop::Colour::Green;
    Item.InStock = true;
    Item.Code = 'q';
    Item.Low = -2;
    Item.High = 17;
    // CHECK-NEXT: Items[1][2].Whole 1234567890123
    // CHECK-SAME: main at names.cpp:[[#@LINE+1]]
    Item.Whole = 1234567890123;
    // CHECK-NEXT: xxxxxxxx shop::Items[1][2].Price 0.1 main
    Item.Price = 0.1;
    // CHECK-NEXT: ....xx.. shop::Items[0][0].Parts[2] 9 main
    shop::Items[0][0].Parts[2] = 9;
    // CHECK-NEXT: ....xxxx shop::Items[0][1].Height 1.5 main
    shop::Items[0][1].Height = 1.5;
    // CHECK-NEXT: shop::Item::Made 3 main
    shop::Item::Made = 3;
    // CHECK-NEXT: main::Calls 4 main
    Calls = 4;
    // CHECK-NEXT: .x...... Flags[1] true
    // CHECK-NEXT: ..x..... Flags[2] true
    // CHECK-NEXT: .....x.. Flags[5] true
    Flags[1] = Flags[2] = Flags[5] = true;
    // CHECK-NEXT: Wide 0x1 main
    // CHECK-NEXT: Wide+8 0x0 main
    Wide = 1;
    // CHECK-NEXT: List.Head->Next->Key 5 main
    List.Head->Next->Key = 5;
    // CHECK-NEXT: List.Head->Other->Key 6 main
    Shortcut->Key = 6;
    // CHECK-NEXT: List.Head->Other->Next{25}->Key 7 main
    Far->Key = 7;
    // CHECK-NEXT: Zigzag->Other->Next->Other->...
    // CHECK-SAME: ->Next->Other->Next->Other->Key 8
    Winding->Key = 8;
    // CHECK-NEXT: *Single 9 main
    *Single = 9;
    // CHECK-NEXT: *Untyped+20 0xa main
    static_cast<int *>(Untyped)[5] = 10;
    // CHECK-NEXT: Numbers[0] 11 main
    Numbers[0] = 11;
    // CHECK-NEXT: Numbers[99] 12 main
    Numbers[99] = 12;
    // CHECK-NEXT: Message->Data[20] 13 main
    Message->Data[20] = 13;
    // Chains are those of the logical view, where Zigzag has not changed.
    // CHECK-NEXT: [[ADDRESS:0x[0-9a-f]+]] xxxxxxxx [[ADDRESS]] 0xe main
    // CHECK-NEXT: Zigzag 0x0 main
    Unreachable->Key = 14;
    Zigzag = nullptr;
    runCommand(Arguments[1]);
  }
  return Calls != 4;
}
