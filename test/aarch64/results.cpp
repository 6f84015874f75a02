// Library functions that return a class by way of memory, or in two registers.
// RUN: %aarch64_cxx -O1 -mbranch-protection=standard %s -o %t
// RUN: %each_variant --main --check %s %emulate -cpu max,pauth-impdef=on %t
// CHECK: commits.serial.irrevocable: 0{{$}}
#include "Harness.h"

#include <exception>
#include <system_error>

struct Category : std::error_category {
  const char *name() const noexcept override { return "own"; }
  std::string message(int) const override { return "own"; }
  std::error_condition default_error_condition(int) const noexcept override {
    return {42, *this};
  }
} Own;

std::string Message;
std::exception_ptr Caught, Made;

int main() {
  __transaction_atomic {
    Message = std::generic_category().message(ENOENT);
    EXPECT(std::error_code(1, Own).default_error_condition().value() == 42);
    // This one is built by a constructor, which takes the address first.
    Made = std::make_exception_ptr(8);
    try {
      throw 7;
    } catch (int) {
      Caught = std::current_exception();
    }
  }
  EXPECT(Message == "No such file or directory" && Caught && Made);
}
