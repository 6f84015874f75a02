// A long attempt neither logs the same access without end, nor keeps going back
// over its logs.
// RUN: %tmdb_cxx -std=c++20 -O1 -I%S/../../rt %s -o %t
// RUN: %each_variant %t repeats
// RUN: %t repeats
// RUN: %t exceptions
// RUN: %t cancels
// RUN: env TMDB_OPTIONS=solo=0 %t exceptions
// RUN: env TMDB_OPTIONS=solo=0 %t cancels

#include "Interfere.h"

#include <string>
#include <sys/mman.h>
#include <core/state/Descriptor.h>
#include <tmdb/tmdb.h>

using namespace tmdb;

constexpr long Rounds = 270000, Words = 3000;
long Counter, Contested, Seen, Data[Words];
char Bytes[2];
void *Objects[Words];

static Thread &self() { return *reinterpret_cast<Thread *>(__tmdb_thread); }

[[gnu::noinline]] static void add(auto &To) { ++To; }

PURE static void expectShortLogs() {
  EXPECT(self().Fast.ReadNext - self().Reads.Begin < Rounds / 4);
  EXPECT(self().Fast.UndoNext - self().Undo.Begin < Rounds / 4);
  EXPECT(self().Buffered.Entries.Size < Rounds / 4);
}

/// Under write-back, only the stack has old values, and only nested blocks
/// repeat a buffered write.
static void count(long &Local) {
  for (long I = 0; I < Rounds; ++I) {
    add(Counter);
    add(Local);
    atomic_cancel { add(Bytes[I % 2]); }
  }
}

static void testRepeats() {
  long Local = 0;
  const auto ExpectRounds = [](void *Local) {
    EXPECT(*static_cast<long *>(Local) == Rounds);
  };
  __transaction_atomic {
    count(Local);
    tmdb_on_undo(ExpectRounds, &Local);
    count(Local);
    __transaction_atomic {
      count(Local);
      expectShortLogs();
      __transaction_cancel;
    }
    EXPECT(Counter == 2 * Rounds && Local == 2 * Rounds &&
           Bytes[0] == char(Rounds));
    count(Local);
    expectShortLogs();
    __transaction_cancel;
  }
  EXPECT(!Counter && !Local && !Bytes[0] && !Bytes[1]);

  // The reads that remain still detect a conflict, and each lock is released.
  __transaction_atomic {
    Seen = Contested;
    __transaction_atomic {
      add(Data[0]);
      __transaction_cancel;
    }
    count(Local);
    interfere(
        [](long) {
          __transaction_atomic { ++Contested; }
        },
        0);
    if (Local < 0)
      __transaction_cancel;
  }
  EXPECT(endInterference() == Seen + 1 && Counter == Rounds);
  EXPECT(Seen == (hasOption("solo=0") && !hasOption("reads=visible")));
  runThreads(1, [](long) {
    __transaction_atomic { Data[0] = Counter; }
  });
}

/// A log starts on a page. Whoever looks at its second page now will crash.
PURE static void hide(void *Log, bool Hides) {
  EXPECT(!mprotect(static_cast<char *>(Log) + 4096, 4096,
                   Hides ? PROT_NONE : PROT_READ | PROT_WRITE));
}
PURE static void hideActions(bool Hides) {
  hide(self().Actions.Storage.Begin, Hides);
}
PURE static void hideOldValues(bool Hides) { hide(self().Undo.Begin, Hides); }

static void catchSome() {
  for (int I = 0; I < 10; ++I)
    try {
      Counter = std::stoi("n/a");
    } catch (...) {
      ++Counter;
    }
}

static void testExceptions() {
  atomic_cancel {
    for (int I = 0; I < 200; ++I)
      Objects[I] = malloc(1);
    catchSome();
    hideActions(true);
    catchSome();
    hideActions(false);
  }
  EXPECT(Counter == 20);
}

static void cancelAtEachLevel(int Depth) {
  __transaction_atomic {
    if (Depth) {
      cancelAtEachLevel(Depth - 1);
      hideOldValues(true);
      add(Counter);
    } else {
      for (long &Each : Data)
        add(Each);
    }
    __transaction_cancel;
  }
}

static void testCancels() {
  atomic_cancel {
    cancelAtEachLevel(5);
    hideOldValues(false);
  }
  EXPECT(!Counter && !Data[0] && !Data[Words - 1]);
}

int main(int, char **Arguments) {
  const std::string Test = Arguments[1];
  (Test == "repeats"      ? testRepeats
   : Test == "exceptions" ? testExceptions
                          : testCancels)();
}
