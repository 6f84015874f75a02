/* The language's arithmetic and run-time errors. The interpreter includes this
 * and generated programs contain it, so that both behave alike. */
#ifndef TMUNIT_INTERPRETER_OPERATIONS_H
#define TMUNIT_INTERPRETER_OPERATIONS_H

#include "utils/tmunit/engine/Engine.h"

#include <inttypes.h>

/* An index, a division, a random range or an assertion in the specification,
 * with what a message needs if it fails. */
typedef struct TmunitSite {
  /* `FILE:LINE:COLUMN`, and that line with a caret. */
  const char *Place, *Excerpt;
  /* For an index, the array and its bounds. For an assertion, its text. */
  const char *Name;
  TmunitWord Low, High;
} TmunitSite;

/* These three wrap, where the signed operators of C would be undefined. */

static inline TmunitWord plus(TmunitWord Left, TmunitWord Right) {
  return (TmunitWord)((uint64_t)Left + (uint64_t)Right);
}

static inline TmunitWord minus(TmunitWord Left, TmunitWord Right) {
  return (TmunitWord)((uint64_t)Left - (uint64_t)Right);
}

static inline TmunitWord product(TmunitWord Left, TmunitWord Right) {
  return (TmunitWord)((uint64_t)Left * (uint64_t)Right);
}

static inline void checkDivisor(TmunitWord Divisor, const TmunitSite *Site) {
  if (!Divisor)
    tmunitError("%s: error: division by zero\n%s\n", Site->Place,
                Site->Excerpt);
}

static inline TmunitWord quotient(TmunitWord Left, TmunitWord Right,
                                  const TmunitSite *Site) {
  checkDivisor(Right, Site);
  return Right == -1 ? minus(0, Left) : Left / Right;
}

static inline TmunitWord modulo(TmunitWord Left, TmunitWord Right,
                                const TmunitSite *Site) {
  checkDivisor(Right, Site);
  return Right == -1 ? 0 : Left % Right;
}

static inline TmunitWord drawBetween(TmunitThread *Self, TmunitWord Low,
                                     TmunitWord High, const TmunitSite *Site) {
  if (Low > High)
    tmunitError("%s: error: the random range <%" PRId64 "..%" PRId64
                "> is empty\n%s\n",
                Site->Place, Low, High, Site->Excerpt);
  return tmunitRandom(Self, Low, High);
}

__attribute__((noreturn, cold)) static inline void
rejectIndex(TmunitWord Index, const TmunitSite *Site) {
  tmunitError("%s: error: index %" PRId64 " is out of range for %s[%" PRId64
              "..%" PRId64 "]\n%s\n",
              Site->Place, Index, Site->Name, Site->Low, Site->High,
              Site->Excerpt);
}

/* Checks the index, and returns the element's distance from the array's first.
 */
static inline TmunitWord element(TmunitWord Index, const TmunitSite *Site) {
  if (Index < Site->Low || Index > Site->High)
    rejectIndex(Index, Site);
  return Index - Site->Low;
}

#endif
