/* An STM that does not synchronize: it only undoes its own writes on an abort.
 * The engine uses it under TraceOnly, and the adapter `none` exports it. */
#ifndef TMUNIT_ENGINE_UNSYNCHRONIZED_H
#define TMUNIT_ENGINE_UNSYNCHRONIZED_H

#include "tmunit/stm.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct PlainUndo {
  TmunitWord *Address, Value;
} PlainUndo;

/* The thread's open transaction. An STM's Read, Write and Abort get no argument
 * through which they could find it. */
static _Thread_local struct {
  jmp_buf Start;
  PlainUndo *Undo;
  size_t Count, Capacity;
} Plain;

/* Relaxed, here and below: the accesses are meant to race. */
static inline TmunitWord plainRead(const TmunitWord *Address) {
  return __atomic_load_n(Address, __ATOMIC_RELAXED);
}

static inline void plainWrite(TmunitWord *Address, TmunitWord Value) {
  if (Plain.Count == Plain.Capacity) {
    Plain.Capacity = 2 * Plain.Capacity + 64;
    PlainUndo *Grown = realloc(Plain.Undo, Plain.Capacity * sizeof(PlainUndo));
    if (!Grown) {
      fputs("tmunit: error: out of memory\n", stderr);
      _Exit(2);
    }
    Plain.Undo = Grown;
  }
  Plain.Undo[Plain.Count++] = (PlainUndo){Address, plainRead(Address)};
  __atomic_store_n(Address, Value, __ATOMIC_RELAXED);
}

static inline void plainAbort(void) {
  while (Plain.Count) {
    const PlainUndo Last = Plain.Undo[--Plain.Count];
    __atomic_store_n(Last.Address, Last.Value, __ATOMIC_RELAXED);
  }
  longjmp(Plain.Start, 1);
}

static inline bool plainRun(TmunitCallback Body, TmunitCallback RolledBack,
                            void *Argument, unsigned Flags) {
  (void)Flags;
  Plain.Count = 0;
  if (setjmp(Plain.Start)) {
    if (RolledBack)
      RolledBack(Argument);
    return false;
  }
  Body(Argument);
  return true;
}

#define TMUNIT_UNSYNCHRONIZED                                                  \
  {.Version = TMUNIT_STM_VERSION,                                              \
   .Run = plainRun,                                                            \
   .Read = plainRead,                                                          \
   .Write = plainWrite,                                                        \
   .Abort = plainAbort}

#endif
