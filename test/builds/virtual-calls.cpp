// A virtual call in a block is undone, however the program's virtual tables are
// laid out or optimized.
// DEFINE: %{whole} = %tmdb_cxx -O2 -fuse-ld=lld -fvisibility=hidden -fwhole-program-vtables
// RUN: %{whole} -flto %s -o %t && %t
// RUN: %{whole} -flto=thin %s -o %t && %t
// RUN: %{whole} -flto -fvirtual-function-elimination %s -o %t && %t
// RUN: %tmdb_cxx -O2 -fno-rtti -fexperimental-relative-c++-abi-vtables %s -o %t && %t
// RUN: %tmdb_cxx -O2 -fPIC -fsemantic-interposition %s -o %t && %t
struct Base {
  virtual int add() { return ++Value; }
  int Value = 0;
};

struct Derived : Base {
  int add() override { return Value += 2; }
};

inline bool addsTwo(Base &Object) { return Object.add() == 2; }

Base *Shared;

int main() {
  Shared = new Derived;
  __transaction_atomic {
    if (addsTwo(*Shared))
      __transaction_cancel;
  }
  return Shared->Value;
}
