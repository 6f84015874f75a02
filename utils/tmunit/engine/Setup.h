/* What is fixed before the first run, and is the same for all runs. */
#ifndef TMUNIT_ENGINE_SETUP_H
#define TMUNIT_ENGINE_SETUP_H

#include "Options.h"

typedef struct EngineSetup {
  const TmunitProgram *Program;
  RunOptions Options;
  TmunitStm Stm;
  /* The shared variables. */
  TmunitWord *Memory;
} EngineSetup;

/* Loads and starts the adapter that --stm names, and sets Stm. Under TraceOnly
 * it takes the STM of Unsynchronized.h instead. */
void loadStm(EngineSetup *Setup);
/* Sets Memory. */
void mapMemory(EngineSetup *Setup);

#endif
