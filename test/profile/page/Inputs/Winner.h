// A winner in another file than its victim.
#ifndef TMDB_TEST_PROFILE_PAGE_WINNER_H
#define TMDB_TEST_PROFILE_PAGE_WINNER_H

inline struct alignas(8) Halves {
  int Left, Right;
} Pair;

inline void writeRight() {
  __transaction_atomic { ++Pair.Right; }
}

#endif
