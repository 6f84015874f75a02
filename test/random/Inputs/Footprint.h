// The shared memory of the programs that footprint_programs.py generates, in C
// or C++.
#ifndef TMDB_TEST_RANDOM_FOOTPRINT_H
#define TMDB_TEST_RANDOM_FOOTPRINT_H

#include <stdbool.h>
#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef u32 Vector __attribute__((vector_size(16)));

enum { N = 32 };

// A program adds a member function by specializing this for a type of its own.
#ifdef __cplusplus
#define MEMBERS template <typename Name> u64 member(u32, u32);
#else
#define MEMBERS
#endif

// Each of these is passed and returned in a different way.
typedef struct Tiny {
  u8 Flag, A, B;
  MEMBERS
} Tiny;
typedef struct Triple {
  u32 Flag, A, B;
  MEMBERS
} Triple;
typedef struct Padded {
  bool Flag;
  u16 A;
  u64 B;
  MEMBERS
} Padded;
typedef struct Large {
  u64 Flag, A, B;
  MEMBERS
} Large;
typedef struct Bits {
  u32 Flag : 1, A : 11;
  u8 B;
  MEMBERS
} Bits;

typedef struct Node {
  u32 Flag, A, B;
  struct Node *Next;
} Node;

#define FOR_EACH_TYPE(DO)                                                      \
  DO(u8)                                                                       \
  DO(u16) DO(u32) DO(u64) DO(Tiny) DO(Triple) DO(Padded) DO(Large) DO(Bits)

// Each type has a variable and two arrays, and a third array on the heap.
#define DECLARE_GLOBALS(T) SHARED T one_##T, left_##T[N], right_##T[N];
#define DECLARE_FIELD(T) T of_##T[N];

typedef struct Arrays {
  FOR_EACH_TYPE(DECLARE_FIELD)
} Arrays;

#ifdef __cplusplus
// As std::min, whose header would take longer to compile than the programs.
template <typename T> static T &lesser(T &A, T &B) { return B < A ? B : A; }

extern "C" {
#endif

// The file with the blocks defines the variables, so that the optimizer knows
// all that it can about them.
#ifndef SHARED
#define SHARED extern
#endif
FOR_EACH_TYPE(DECLARE_GLOBALS)
SHARED Arrays *Heap;
SHARED Node *Head;
SHARED double Real;
SHARED Vector Lanes;
SHARED char Text[N] __attribute__((aligned(8)));

/// A small number, which in most data sets is often 0.
u32 datum(void);

/// Runs a program, which is one block, on each data set. It gets the heap,
/// any number, and a number that is at most N.
void observe(int Seed, u64 (*Program)(Arrays *, u32, u32));

#ifdef __cplusplus
}
#endif

#endif
