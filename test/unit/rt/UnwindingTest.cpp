// An exception that leaves a noexcept block terminates the program.
#include "RunBlock.h"

#include <cstdio>
#include <cstdlib>
#include <exception>
#include <gtest/gtest.h>
#include <unwind.h>

namespace {

void leaveNoexceptBlock() {
  std::set_terminate([] {
    fputs("in the terminate handler", stderr);
    abort();
  });
  tmdb::abi::Block Noexcept = tmdb::test::AnyBlock;
  Noexcept.Flags |= tmdb::abi::BlockNoexcept;
  _Unwind_Exception Foreign = {};
  tmdb::test::runBlock([&] { __tmdb_commit_unwinding(&Noexcept, &Foreign); });
}

TEST(UnwindingDeathTest, NoexceptBlockTerminates) {
  EXPECT_DEATH(leaveNoexceptBlock(), "in the terminate handler");
}

} // namespace
