/* The command line, which `tmunit run` and generated programs share. */
#ifndef TMUNIT_ENGINE_OPTIONS_H
#define TMUNIT_ENGINE_OPTIONS_H

#include "Engine.h"

/* tmunitOptionsHelp describes the options that set these. */
typedef struct RunOptions {
  /* The last three are null unless they were given. */
  const char *Stm, *Schedule, *Steps, *Threads;
  uint64_t Copies, Seed, Bound;
  /* In microseconds; 0 for none. */
  uint64_t Timeout;
  /* How long a thread must sleep to count as blocked. */
  uint64_t Patience;
  /* Whether --threads or --copies was given. */
  bool AsksForWorkload;
  /* Set by --trace, EnableTrace and TraceOnly. */
  bool PrintsEvents;
  bool Interleavings, Json, Help;
  bool WasBoundGiven, WasTimeoutGiven;
} RunOptions;

/* The file's properties supply the defaults. Exits if an option is bad. */
RunOptions parseOptions(const TmunitProperties *File, int Count,
                        const char *const *Arguments);
/* Reads a decimal number from Least to Most, or exits with an error that names
 * What. */
uint64_t parseNumber(const char *What, const char *Text, uint64_t Least,
                     uint64_t Most);

#endif
