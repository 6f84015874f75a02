// Replaying a block that keeps rewriting one word takes linear time. Otherwise
// the replay gives up, for lack of progress.
// RUN: %tmdb_cc -O0 -pthread %s -o %t
// RUN: tmdb record -o %t.rec -- %t
// RUN: tmdb replay %t.rec
long Sum;

int main(void) {
  enum { Rounds = 400000 };
  __transaction_atomic {
    for (int I = 0; I != Rounds; ++I)
      ++Sum;
  }
  return Sum != Rounds;
}
