// The out-of-line barriers agree with plain memory operations at every size and
// alignment, and a cancel undoes each.
#include "RunBlock.h"

#include <array>
#include <cstring>
#include <gtest/gtest.h>

using namespace tmdb::abi;
using namespace tmdb::test;

namespace {

struct alignas(Word) Bytes : std::array<char, 1024> {};

/// Each takes a buffer's address.
template <typename Barrier, typename Plain>
void expectSameEffect(Barrier WithBarrier, Plain Without) {
  for (const bool Serial : {false, true}) {
    Bytes Actual;
    for (size_t I = 0; I != Actual.size(); ++I)
      Actual[I] = static_cast<char>(I % 251);
    Bytes Expected = Actual;

    for (const bool Cancel : {true, false}) {
      runBlock([&] {
        if (Serial)
          __tmdb_become_irrevocable(&AnySite);
        runBlock([&] {
          WithBarrier(Actual.data());
          if (Cancel)
            cancel();
        });
      });
      if (!Cancel)
        Without(Expected.data());
      ASSERT_EQ(memcmp(Actual.data(), Expected.data(), Actual.size()), 0);
    }
  }
}

TEST(Barriers, ReadAndWrite) {
  for (const size_t Size : {1, 2, 4, 8})
    for (size_t From = 0; From != 16; ++From)
      for (size_t To = 0; To != 16; ++To)
        expectSameEffect(
            [&](char *Base) {
              const Word Value = __tmdb_read(Base + From, Size, &AnySite);
              __tmdb_write(Base + To, ~Value, Size, &AnySite);
              __tmdb_write(Base + 32, __tmdb_read(Base + To, Size, &AnySite),
                           sizeof(Word), &AnySite);
            },
            [&](char *Base) {
              Word Value = 0;
              memcpy(&Value, Base + From, Size);
              Value = ~Value;
              memcpy(Base + To, &Value, Size);
              memset(Base + 32, 0, sizeof(Word));
              memcpy(Base + 32, &Value, Size);
            });
}

TEST(Barriers, OverlappingCopy) {
  for (const uint32_t Mode :
       {0U + CopyToShared, 0U + CopyFromShared + CopyToShared})
    for (const size_t Size : {0, 1, 3, 7, 8, 9, 23, 256, 257, 700})
      for (size_t From = 0; From != 12; ++From)
        for (size_t To = 0; To != 12; ++To)
          expectSameEffect(
              [&](char *Base) {
                __tmdb_copy(Base + To, Base + From, Size, Mode, &AnySite);
              },
              [&](char *Base) { memmove(Base + To, Base + From, Size); });
}

TEST(Barriers, Fill) {
  for (size_t Size = 0; Size != 27; ++Size)
    for (size_t To = 0; To != 9; ++To)
      expectSameEffect(
          [&](char *Base) { __tmdb_fill(Base + To, -2, Size, &AnySite); },
          [&](char *Base) { memset(Base + To, -2, Size); });
}

} // namespace
