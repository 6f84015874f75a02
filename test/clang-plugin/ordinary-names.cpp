// The contextual keywords stay usable as names, from their first use on.
// DEFINE: %{check} = %emit -std=c++20 -Wno-unused -Wno-shadow %s
// RUN: %{check} -DW=synchronized | FileCheck %s
// RUN: %{check} -DW=atomic | FileCheck %s
// RUN: %{check} -DW=atomic_commit | FileCheck %s
// RUN: %{check} -DW=transaction_safe | FileCheck %s
// RUN: %{check} -DW=transaction_safe_dynamic -DMEMBER_FIRST | FileCheck %s
// RUN: %{check} -DW=atomic_cancel -DMEMBER_FIRST | FileCheck %s

// CHECK-NOT: {{__tmdb|annotations}}
// CHECK: define {{.*}}statements
// CHECK-NOT: {{__tmdb|annotations}}

bool test();

#ifdef MEMBER_FIRST
struct First {
  bool get() { return test() && W; }
  First() : W{} {}
  bool W;
};
#else
struct alignas(8) W {
  int Field;
};
#endif

namespace a::W {
int Inside;
} // namespace a::W
namespace b {
namespace [[deprecated]] W {
int Inside;
} // namespace W
} // namespace b
namespace c {
int W{0};
} // namespace c
namespace d {
decltype(1) W{};
} // namespace d
namespace e {
struct {
  int Field;
} W{1};
} // namespace e
namespace f {
int const W = 1;
bool Both = test() && W, Cast = (bool)(long)W;
} // namespace f
namespace g {
void W(int) noexcept; // NOLINT(readability-identifier-naming)
struct Member {
  Member() : W{[] { return 1; }()} {}
  Member(int) : W{} {}
  int W : 4;
};
} // namespace g

namespace type {
struct W {
  int Field;
  void run();
};
struct Derived : W {
  Derived() : W{1} {}
};
W Array[] = {W{}, W{1}}, Single[] = {W{}};
auto make() -> W { return W{}; }
void statements(bool Condition, void *Place) {
  W{1}.run();
  W{}; // NOLINT(clang-diagnostic-unused-value)
  if (Condition)
    W{}; // NOLINT(clang-diagnostic-unused-value)
  W Copy = Condition ? W{1} : W{};
  (void)W{};
  ::operator delete(new W{}), (void)Place;
W:
  if (test())
    goto W;
}
} // namespace type
