// Calls and defines functions that return a class by way of memory. The address
// of that memory is the first argument on x86-64, but has a register of its own
// on AArch64, so only the compiler can pass it.
#ifndef TMDB_RT_LIB_RETURNED_H
#define TMDB_RT_LIB_RETURNED_H

#include <new>

namespace tmdb {

/// Since it cannot be copied, it is built where the caller wants it.
template <typename Type> struct Returned {
  explicit Returned(auto Build) { Build(&Value); }
  Returned(const Returned &) = delete;

  union {
    Type Value;
  };
};

/// A pointer to a function that returns such a Type, and is passed as one.
template <typename Type, typename... Parameters> struct Maker {
  using Function = Returned<Type>(Parameters...);

  void operator()(Type *Result, Parameters... Arguments) const {
    new (Result) Returned<Type>(Address(Arguments...));
  }

  Function *Address;
};

} // namespace tmdb

#endif
