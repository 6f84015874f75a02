// std::tx_exception, of the Technical Specification for Transactional Memory.
#ifndef TMDB_TX_EXCEPTION_H
#define TMDB_TX_EXCEPTION_H

#include <stdexcept>
#include <string>
#include <type_traits>

// NOLINTBEGIN(bugprone-std-namespace-modification,readability-identifier-naming)
namespace std {

/// Carries a value out of an atomic_cancel block.
template <class Type> class tx_exception : public runtime_error {
  static_assert(is_trivially_copyable<Type>::value,
                "the value of a tx_exception must be trivially copyable");

public:
  explicit tx_exception(Type Value, const char *What = "tx_exception")
      : runtime_error(What), Value(Value) {}
  tx_exception(Type Value, const string &What)
      : runtime_error(What.c_str()), Value(Value) {}

  Type get() const { return Value; }

private:
  Type Value;
};

} // namespace std
// NOLINTEND(bugprone-std-namespace-modification,readability-identifier-naming)

#endif
