// At -O0, gdb stops in a block and sees the enclosing function's variables.
// RUN: %tmdb_cxx -O0 -g %s -o %t && llvm-dwarfdump --verify --quiet %t
// DEFINE: %{gdb} = gdb -batch -nx -ex 'break debugger.cpp:32' -ex run \
// DEFINE:   -ex 'print Amount' -ex 'print Unused' -ex 'print Changed' \
// DEFINE:   -ex 'print Inner' -ex 'print Vla[1]' -ex 'print Calls' \
// DEFINE:   -ex 'print Balance' -ex 'print Rate' -ex next -ex 'print Changed' \
// DEFINE:   -ex backtrace %t
// RUN: %{gdb} | FileCheck %s
// RUN: env TMDB_OPTIONS=solo=0 %{gdb} | FileCheck %s
namespace bank {
int Rate = 8;

struct Account {
  int Balance = 7;
  int deposit(int Amount);
};

int Account::deposit(int Amount) {
  static int Calls = 6;
  int Unused[2] = {2, 22};
  int Changed = 0;
  int Vla[Amount + 1];
  Vla[1] = 5;
  __transaction_atomic {
    int Inner = 4;
    Changed = 3;
    __transaction_atomic {
      // CHECK: Breakpoint 1{{.*}}deposit{{.*}}Amount=1{{.*}}debugger.cpp:[[#@LINE+4]]
      // CHECK: $1 = 1
      // CHECK: $2 = {2, 22}
      // CHECK: $3 = 3
      Changed += Amount;
      // CHECK: $4 = 4
      // CHECK: $5 = 5
      // CHECK: $6 = 6
      // CHECK: $7 = 7
      // CHECK: $8 = 8
      // CHECK: [[#@LINE+3]] Calls++;
      // CHECK: $9 = 4
      // CHECK: bank::Account::deposit ({{.*}}debugger.cpp:24
      Calls++;
    }
  }
  return Changed;
}
} // namespace bank

int main() { return bank::Account().deposit(1) != 4; }
