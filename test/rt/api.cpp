// The actions, deadlines and alternatives of <tmdb/tmdb.hpp>.
// RUN: %tmdb_cxx -std=c++11 -O0 -Wall -Wextra -Wpedantic -Werror \
// RUN:   -Wno-unused-function -fsanitize=leak %s -o %t && %each_variant %t
// RUN: %tmdb_cxx -O2 -stdlib=libc++ -static-libstdc++ %s -o %t
// RUN: %t && %each_variant %t
#include "Harness.h"

#include <memory>
#include <tmdb/tmdb.hpp>

static int Calls, Destroyed, Attempts;

struct Token {
  ~Token() { ++Destroyed; }
  int Value = 7;
};

struct MoveOnly {
  std::unique_ptr<Token> Owned;
  void operator()() { Calls += Owned->Value; }
};

template <typename Adder>
static void checkAction(Adder Add, int CallsIfUndone, int CallsIfCommitted) {
  Calls = Destroyed = 0;
  MoveOnly Action = {std::unique_ptr<Token>(new Token)};
  __transaction_atomic {
    Add(Action);
    __transaction_cancel;
  }
  EXPECT(Action.Owned && Calls == CallsIfUndone && Destroyed == 0);
  Calls = 0;
  __transaction_atomic {
    Add(Action);
    EXPECT(Calls == 0 && Destroyed == 0);
  }
  EXPECT(!Action.Owned && Calls == CallsIfCommitted && Destroyed == 1);
}

static tmdb::sequence Journal;

static void actions() {
  checkAction([](MoveOnly &F) { tmdb::on_commit(std::move(F)); }, 0, 7);
  checkAction([](MoveOnly &F) { Journal.on_commit(std::move(F)); }, 0, 7);
  checkAction([](MoveOnly &F) { tmdb::on_undo(std::move(F)); }, 7, 0);

  // An action may do what a block cannot.
  long Result = 0;
  __transaction_atomic {
    const int Copied = ++Calls;
    tmdb::on_commit([Copied, &Result] { Result = Copied + getpid(); });
  }
  EXPECT(Result == 1 + getpid());
  tmdb::on_commit([&] { Result = 0; });
  tmdb::on_undo([&] { Result = 1; });
  EXPECT(Result == 0);
}

static int Stock[3], Tried;

static int take(int Which) {
  ++Tried;
  if (!Stock[Which])
    tmdb::retry();
  --Stock[Which];
  return Which;
}

static int takeAny() {
  return tmdb::or_else([] { return take(0); }, [] { return take(1); },
                       [] {
                         bump(&Attempts);
                         return take(2);
                       });
}

static void alternatives() {
  Stock[1] = Stock[2] = 1;
  EXPECT(takeAny() == 1 && Tried == 1 && Stock[2] == 1);
  EXPECT(takeAny() == 2 && Tried == 2);

  for (int Which = 0; Which != 3; ++Which) {
    Worker Taker;
    EXPECT(runUntilBlocked(
        &Taker, [](long Expected) { EXPECT(takeAny() == Expected); }, Which));
    __transaction_atomic { ++Stock[Which]; }
    join(&Taker);
  }

  // An inner one that runs out of alternatives retries as a whole.
  Calls = 0;
  const std::unique_ptr<int> Result = tmdb::or_else(
      [] {
        tmdb::on_undo([] { bump(&Calls); });
        return std::unique_ptr<int>(new int(takeAny()));
      },
      [] { return std::unique_ptr<int>(new int(-1)); });
  EXPECT(*Result == -1 && Calls == 1);

  // A retry behind it does not go back for the second.
  Worker Taker;
  EXPECT(runUntilBlocked(
      &Taker,
      [](long) {
        __transaction_atomic {
          tmdb::or_else([] {}, [] { EXPECT(false); });
          take(0);
        }
      },
      0));
  __transaction_atomic { ++Stock[0]; }
  join(&Taker);
}

static void deadlines() {
  using namespace std::chrono;
  const steady_clock::time_point End = steady_clock::now() + milliseconds(3);
  EXPECT(!tmdb::or_else(
      [=] {
        tmdb::retry_until(End);
        return 0;
      },
      [] { return take(1); }));
  EXPECT(steady_clock::now() >= End);

  const system_clock::time_point Later = system_clock::now() + milliseconds(3);
  __transaction_atomic { tmdb::retry_until(Later); }
  EXPECT(system_clock::now() >= Later);

  EXPECT(tmdb::or_else(
      [] {
        tmdb::retry_for(hours::max());
        return false;
      },
      [] { return true; }));
}

int main() {
  actions();
  alternatives();
  deadlines();
}
