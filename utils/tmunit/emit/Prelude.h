/* What generated code needs, beside the engine and Operations.h. */
#ifndef TMUNIT_EMIT_PRELUDE_H
#define TMUNIT_EMIT_PRELUDE_H

#include "utils/tmunit/engine/Engine.h"

#include <string.h>

/* A specification may well compare what is plainly equal, assign a variable to
 * itself, or leave things unused. */
#pragma GCC diagnostic ignored "-Wtautological-compare"
#pragma GCC diagnostic ignored "-Wtype-limits"
#pragma GCC diagnostic ignored "-Wunused"
#pragma GCC diagnostic ignored "-Wunused-parameter"
#ifdef __clang__
#pragma GCC diagnostic ignored "-Wconstant-logical-operand"
#else
#pragma GCC diagnostic ignored "-Wbool-compare"
#pragma GCC diagnostic ignored "-Wunused-variable"
#endif

/* A long transaction is split into several functions, called parts. Each
 * returns the part to run next, and the label in it to start at, or TmunitNone.
 */
typedef struct Resumption {
  int Part, Label;
} Resumption;

/* This is not inlined, because a workload from `tmunit model` calls it from
 * thousands of places. */
__attribute__((noinline, unused)) static TmunitWord
draw(TmunitThread *Self, TmunitWord Low, TmunitWord High) {
  return tmunitRandom(Self, Low, High);
}

#endif
