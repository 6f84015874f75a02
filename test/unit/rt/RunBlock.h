// Runs a function as an atomic block, through the entry points alone.
#ifndef TMDB_TEST_UNIT_RT_RUNBLOCK_H
#define TMDB_TEST_UNIT_RT_RUNBLOCK_H

#include "tmdb/abi/EntryPoints.h"

#include <cstdlib>
#include <gtest/gtest.h>

namespace tmdb::test {

inline constexpr abi::Block AnyBlock = {0, abi::BlockMayCancel, 0, {}, {}, {},
                                        0};
inline constexpr abi::Site AnySite = {};

/// Returns whether it committed.
template <typename Function> bool runBlock(Function Work) {
  const abi::Body Body = [](void *Context) {
    (*static_cast<Function *>(Context))();
    __tmdb_commit();
  };
  return __tmdb_run(&AnyBlock, &Work, Body, nullptr);
}

/// Makes the death tests that follow start a new process, with these options.
inline void restartWith(const char *Options) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  setenv("TMDB_OPTIONS", Options, 1);
}

[[noreturn]] inline void cancel() { __tmdb_cancel(false, &AnySite); }

} // namespace tmdb::test

#endif
