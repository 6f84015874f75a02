// Forces a true conflict, a false one, one with a forgotten winner, a run in
// serial mode and a cycle of locks. Needs solo=0 and privatization=0.
#include "Winner.h"

#include <tmdb/locks.h>

#include <atomic>
#include <cstdio>
#include <mutex>
#include <thread>

struct string;
template <class> struct vector;
template <class, class> struct map;
using Index = map<string, vector<int>>;

template <class> struct Table {
  static inline long Size;
};

long Forgotten, Filler[40000], Seen;

enum class Step { Start, Read, Overwritten };
std::atomic<Step> Now;

[[gnu::transaction_pure]] void awaitWinner() {
  if (Now == Step::Start)
    Now = Step::Read;
  while (Now != Step::Overwritten)
    std::this_thread::yield();
}

/// Win commits between Lose's first read and its commit.
void collide(void (*Lose)(), void (*Win)()) {
  Now = Step::Start;
  std::thread Victim(Lose);
  while (Now != Step::Read)
    std::this_thread::yield();
  Win();
  Now = Step::Overwritten;
  Victim.join();
}

template <class Key> void measure() {
  __transaction_atomic {
    long Size = Table<Key>::Size; // </script><img src=x onerror=alert(1)>
    awaitWinner();                // <!-- <script> &amp; {script}
    Seen = Size;
  }
}

template <class Key> void grow() {
  __transaction_atomic { ++Table<Key>::Size; }
}

void readLeft() {
  __transaction_atomic {
    int Left = Pair.Left;
    awaitWinner();
    Seen = Left;
  }
}

void readForgotten() {
  __transaction_atomic {
    long Value = Forgotten;
    awaitWinner();
    Seen = Value;
  }
}

void writeAndMoveOn() {
  __transaction_atomic { ++Forgotten; }
  for (long &Each : Filler)
    __transaction_atomic { ++Each; }
}

std::mutex Outer, First, Second;

void nest(std::mutex &Parent, std::mutex &Child) {
  std::lock_guard Held(Parent), Taken(Child);
}

int main() {
  collide(measure<Index>, grow<Index>);
  collide(readLeft, writeRight);
  collide(readForgotten, writeAndMoveOn);
  __transaction_relaxed {
    if (++Seen)
      std::clearerr(stdout);
  }

  tmdb_lock_name(&Outer, "<i>\u2028</i>");
  std::thread([] { nest(Outer, First), nest(First, Second); }).join();
  std::thread([] { nest(Second, First); }).join();
}
