/* When the STM crashes, says where the run was, prints the event log, and then
 * lets the process die of the signal. */
#ifndef TMUNIT_ENGINE_CRASH_H
#define TMUNIT_ENGINE_CRASH_H

#include "Run.h"

/* Installs the handlers, except for signals that the STM handles itself. Run
 * must last as long as the process. */
void catchCrashes(const RunState *Run);

#endif
