// The exceptions of optional, variant and any can cancel a block.
// RUN: %tmdb_cxx -std=c++17 %s -o %t && %each_mode %t
// RUN: %each_variant %t
// RUN: %tmdb_cxx -std=c++17 -stdlib=libc++ -static-libstdc++ %s -o %t && %each_mode %t
// RUN: %each_variant %t
#include "Nesting.h"

#include <any>
#include <cassert>
#include <optional>
#include <variant>

std::optional<int> Optional;
std::variant<long, int> Variant;
std::any Any;
int Written;

template <typename Exception, typename Getter> void expectCancel(Getter Get) {
  try {
    atomic_cancel {
      Written = 1;
      Written = Get();
    }
    assert(false);
  } catch (const Exception &Caught) {
    assert(Written == 0 && *Caught.what());
  }
}

static void cancelWithEach() {
  expectCancel<std::bad_optional_access>([] { return Optional.value(); });
  expectCancel<std::bad_variant_access>([] { return std::get<int>(Variant); });
  expectCancel<std::bad_any_cast>([] { return std::any_cast<int>(Any); });
}

int main() { nested(cancelWithEach); }
