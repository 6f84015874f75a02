/* The interface between tmunit and a word-based STM. An adapter is a shared
 * library that defines tmunit_stm. tmunit loads one adapter in a process, and
 * calls Run on several threads. docs/tmunit.md has a whole example. */
#ifndef TMUNIT_STM_H
#define TMUNIT_STM_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Raised whenever TmunitStm changes in layout or in meaning. */
#define TMUNIT_STM_VERSION 1

/* A flag of Run: the body will not call Write. */
#define TMUNIT_READ_ONLY 1U

typedef int64_t TmunitWord;
typedef void (*TmunitCallback)(void *Argument);

typedef struct TmunitStm {
  /* Set this to TMUNIT_STM_VERSION. It is the first field in every version. */
  uint32_t Version;

  /* Optional. Called once, before anything else. Returns null, or the reason
   * why this STM cannot run. */
  const char *(*Start)(void);
  /* Optional. Each thread calls it before its first Run, while no transaction
   * is open. */
  void (*StartThread)(void);

  /* Runs one transaction, never nested: calls Body(Argument) once for each
   * attempt, until one commits (true) or calls Abort (false). An attempt may be
   * left by longjmp or the like, from Read, Write and Abort.
   *
   * RolledBack, unless null, is called on the same thread as each attempt is
   * undone, before any wait that precedes the retry. It calls no function of
   * this struct. An STM that cannot tell that moment need not call it. A
   * transaction that has lost a conflict and waits is then reported as blocked
   * until its retry. */
  bool (*Run)(TmunitCallback Body, TmunitCallback RolledBack, void *Argument,
              unsigned Flags);

  /* Only Body calls these. Addresses are aligned. */
  TmunitWord (*Read)(const TmunitWord *Address);
  void (*Write)(TmunitWord *Address, TmunitWord Value);
  /* Undoes the attempt, and makes Run return false. Does not return. */
  void (*Abort)(void);
} TmunitStm;

/* NOLINTNEXTLINE(readability-identifier-naming): a C library's symbol. */
__attribute__((visibility("default"))) extern const TmunitStm tmunit_stm;

#ifdef __cplusplus
}
#endif

#endif
