/* Reads a word through the STM on behalf of a check. The read takes place in a
 * forked child, so in the run itself it adds to no read set, takes no lock and
 * aborts nobody. */
#ifndef TMUNIT_ENGINE_FORKEDREAD_H
#define TMUNIT_ENGINE_FORKEDREAD_H

#include "Setup.h"

/* Reads in the calling thread's open transaction if IsInTransaction, and
 * otherwise in a new one. Returns false if the read aborts or blocks. */
bool forkedRead(const EngineSetup *Setup, const TmunitWord *Address,
                bool IsInTransaction, TmunitWord *Value);
/* In the child of forkedRead, tells the parent that the read is over, and
 * exits. In the parent it does nothing. Code that runs on an abort or a crash
 * calls this first, because the child may get there too. */
void exitIfForkedRead(void);

#endif
