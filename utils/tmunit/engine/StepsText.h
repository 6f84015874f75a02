/* Runs the schedule that --steps gives as text. */
#ifndef TMUNIT_ENGINE_STEPSTEXT_H
#define TMUNIT_ENGINE_STEPSTEXT_H

#include "Checks.h"

/* Text is as in `T#2, U@label, T`. The outcome is left in the RunState. */
void runStepsText(Checker *Checks, const char *Text);

#endif
