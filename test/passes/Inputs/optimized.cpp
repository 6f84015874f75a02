// Gives every optimization something to do, and checks what the blocks compute
// when they commit, cancel and race.
#include "Nesting.h"

#include <algorithm>
#include <memory>

struct Node {
  Node *Next;
  long Key;
};
struct Triple {
  long A, B, C;
};

struct State {
  Node *Head;
  Triple From, To;
  long Cells[64], Count, Other, Step, Sum;
} S;

// The optimizer knows these apart by their names alone.
long Left, Right, Factor = 3;
long Length = 64;
static long Primes[] = {2, 3, 5, 7};
pthread_mutex_t Mutex = PTHREAD_MUTEX_INITIALIZER;

static long twice(long X) { return 2 * X; }
static long thrice(long X) { return 3 * X; }
long (*Scale)(long) = twice;
static void greet(const char *Name) { puts(Name); }
void (*Greet)(const char *) = greet;

static void add(long &Total, long Amount) { Total += Amount; }
__attribute__((noinline)) static void fill(long *Cells, long Count) {
  for (long I = 0; I < Count; ++I)
    Cells[I] = 0;
}

static void change(long Which) {
  S.Head = new Node{S.Head, Primes[Which & 3]};
  S.To = S.From;
  long Local[4];
  for (long &Each : Local)
    Each = S.Step;
  Local[Which & 3] = 0;
  long Total = 0;
  add(Total, Local[0] + Local[1] + Local[2] + Local[3]);
  S.Sum = Total;
  fill(S.Cells, Length);
}

__attribute__((noinline)) static long sumScaled(long Count) {
  long Sum = 0;
  for (long I = 0; I < Count; ++I)
    Sum += Scale(I);
  return Sum;
}

__attribute__((noinline)) static long readAgain() {
  const long First = Left;
  Right = First + 1;
  return Left;
}

long Products[64], Last;
__attribute__((noinline)) static void multiply(long Count) {
  for (long I = 0; I < Count; ++I) {
    Products[I] = Factor * I;
    Last = I;
  }
}

__attribute__((noinline)) static long sumProducts(long Count) {
  long Sum = 0;
  for (long I = 0; I < Count; ++I)
    Sum += Products[I];
  return Sum;
}

static void commitAndCancel() {
  long Result = 1;
  __transaction_atomic {
    change(S.Count);
    Result = 2;
    __transaction_cancel;
  }
  EXPECT(Result == 1 && !S.Head && !S.To.C && S.Cells[63] == 9);
  __transaction_atomic {
    change(S.Count + 2);
    multiply(Length);
    Result = sumScaled(Length) + readAgain() + sumProducts(Length);
  }
  EXPECT(Result == 5 * 32 * 63 && Right == 1 && Products[63] == 189);
  EXPECT(S.Head->Key == 5 && !S.Head->Next && S.To.A == 1 && S.To.C == 3);
  EXPECT(S.Sum == 12 && S.Cells[63] == 0 && Last == 63);
}

std::shared_ptr<long> Shared;

static void race(long) {
  static const long Rounds = atol("300");
  for (long I = 0; I < Rounds; ++I) {
    std::shared_ptr<long> Mine;
    long Seen = 0;
    __transaction_atomic {
      Seen += S.Count++ - S.Other++ + 1;
      Mine = Shared;
      Shared = std::make_shared<long>(*Mine + 1);
    }
    EXPECT(Seen == 1);
  }
}

template <typename Lambda> static void atomically(Lambda Body) {
  __transaction_atomic { Body(); }
}

int main(int Count, char **) {
  S.From = {1, 2, 3};
  S.Step = std::max(Count, 4);
  S.Cells[63] = 9;
  nested(commitAndCancel);

  Shared = std::make_shared<long>(0);
  runThreads(3, race);
  EXPECT(S.Count == 900 && *Shared == 900 && Shared.use_count() == 1);

  long Captured = Count;
  atomically([&] { Captured += S.Count; });
  EXPECT(Captured == Count + 900);

  Scale = thrice;
  long Result = 0;
  __transaction_relaxed {
    pthread_mutex_lock(&Mutex);
    Result = sumScaled(Length);
    pthread_mutex_unlock(&Mutex);
  }
  EXPECT(Result == 3 * 32 * 63);
  Greet("finished");
}
