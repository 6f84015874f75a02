// Calls and defines functions that return a class by way of memory. The address
// of that memory is the first argument on x86-64, but has a register of its own
// on AArch64, so only the compiler can pass it.
#ifndef TMDB_RT_LIB_RETURNED_H
#define TMDB_RT_LIB_RETURNED_H

#include <new>

namespace tmdb {

/// The result type for defining such a function. It cannot be copied, so the
/// compiler returns it in memory, and Build fills it in at the caller's
/// address.
template <typename Type> struct Returned {
  explicit Returned(auto Build) { Build(&Value); }
  Returned(const Returned &) = delete;

  union {
    Type Value;
  };
};

/// A pointer to a function that returns Type in memory, which LLVM calls
/// `sret`. It is passed like a plain function pointer. Calling it builds the
/// result at the given address.
template <typename Type, typename... Parameters> struct SretFunction {
  using Function = Returned<Type>(Parameters...);

  void operator()(Type *Result, Parameters... Arguments) const {
    new (Result) Returned<Type>(Address(Arguments...));
  }

  Function *Address;
};

} // namespace tmdb

#endif
