// Backtraces and expressions in C++, linked either way and optimized or not.
// Templates, operators, references and bit-fields are among them.

namespace bank {
struct Base {
  int Flags : 4 = 1;
};
struct Account : Base {
  long Balance = 7;
  void deposit(long Amount);
};
Account Accounts[2];
char Buffer[8] = "old";
const char *Label = Buffer;
struct Memo {
  const char *Text = Buffer;
  char Tag[8] = "0x1 'a'";
} Note;
// Containers have a test of their own.

template <typename T> struct Box {
  T Content;
  __attribute__((noinline)) void operator<<(T Value) { Content = Value; }
};
Box<long> Last;

__attribute__((transaction_pure, noinline)) void stop(Account &Which) {
  asm volatile("" : : "r"(&Which));
}

__attribute__((noinline)) void audit(Account &Which) {
  __transaction_atomic {
    Which.Flags = -2;
    Buffer[0] = 'b';
    Last << 4;
    stop(Which);
    Which.Balance++;
  }
}

__attribute__((noinline)) void Account::deposit(long Amount) {
  __transaction_atomic {
    Balance += Amount;
    __transaction_atomic {
      audit(*this);
      if (Balance < 0)
        __transaction_cancel;
    }
  }
}
} // namespace bank

int main() {
  bank::Accounts[1].deposit(5);
  __transaction_atomic {
    bank::Buffer[1] = 'a';
    __transaction_cancel;
  }
  for (int I = 0; I < 3; ++I) __transaction_atomic { bank::Buffer[2]++; }
  return 0;
}

// RUN: %tmdb_cxx -std=c++20 -O0 -g %s -o %t
// RUN: %debug %s %t
// RUN: %tmdb_cxx -std=c++20 -O2 -g -static %s -o %t
// RUN: %debug %s %t

// DO: b bank::stop
// DO: run
// GDB-DO: bt
// GDB: #0 {{.*}}bank::stop (
// GDB-NEXT: in bank::audit (
// GDB-NEXT: in bank::Account::deposit (
// GDB-NEXT: in main (
// LLDB-DO: script print(tmdb_lldb.host.run("bt").replace("frame #", "shown #"))
// LLDB: shown #0{{.*}}`bank::stop(
// LLDB-NEXT: `audit.block
// LLDB-NEXT: `Account::deposit.block
// LLDB-NEXT: `main
// DO: tx print Which.Balance + 1
// CHECK: (db) tx print Which.Balance + 1
// CHECK-NEXT: Which.Balance + 1 = 13 [logical: 8]
// DO: tx print Which.Flags
// CHECK: (db) tx print Which.Flags
// CHECK-NEXT: Which.Flags = -2 [logical: 1]
// DO: tx print bank::Label
// CHECK: (db) tx print bank::Label
// CHECK-NEXT: bank::Label = 0x{{.*}} "bld" [logical: 0x{{.*}} "old"]
// DO: tx print/logical bank::Note
// CHECK: (db) tx print/logical bank::Note
// CHECK-NEXT: bank::Note = {Text = 0x{{[^"]*}} "old", Tag =
// GDB-SAME: "0x1 'a'"}
// DO: tx writes
// CHECK: bank::Last.Content 4 {{(bank::Box::)?}}operator<< at cxx.cpp
// DO: tx print static_cast<double>(bank::Accounts[1].Balance) / 8
// CHECK: (db) tx print static_cast<double>(bank::Accounts[1].Balance) / 8
// CHECK-NEXT: static_cast<double>(bank::Accounts[1].Balance) / 8 = 1.5 [logical: 0.875]
// DO: tx finish
// CHECK: (db) tx finish
// CHECK-NEXT: Transaction 1.0.0 committed.
// Optimized, the function has no line after its block.
// CHECK-NEXT: {{deposit.*cxx.cpp:50|main.*cxx.cpp:55}}
// DO: tx catch begin block main
// DO: c
// CHECK: (db) c
// CHECK: transaction 1.1.0 began in main
// DO: tx catch delete
// DO: tx finish
// CHECK: (db) tx finish
// CHECK-NEXT: Transaction 1.1.0 was rolled back (cancelled).
// CHECK-NEXT: main 
// DO: tx catch commit
// DO: c
// CHECK: (db) c
// CHECK: transaction 1.2.0 committed
// DO: tx catch delete
// DO: tx finish
// CHECK: (db) tx finish
// CHECK-NEXT: main 
// DO: tx list
// CHECK: (db) tx list
// CHECK: 1.3.0 Active
