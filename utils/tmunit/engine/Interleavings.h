/* Runs the transactions in every order of their operations, for
 * --interleavings. This is a depth-first search over the choices of which
 * transaction goes next. An STM's state cannot be saved, so each run starts
 * from the beginning, and repeats the first choices of the run before it. */
#ifndef TMUNIT_ENGINE_INTERLEAVINGS_H
#define TMUNIT_ENGINE_INTERLEAVINGS_H

#include "Checks.h"

/* Leaves the sum of all the runs' outcomes in the RunState. */
void runInterleavings(Checker *Checks);

#endif
