// A small STM with explicit calls: one sequence lock, and a redo log of words.
// Any writer's commit aborts all other running transactions.
#ifndef SMALL_STM_SMALLSTM_H
#define SMALL_STM_SMALLSTM_H

/// Runs Body as a transaction, again and again until it commits. Transactions
/// do not nest.
void stmRun(void (*Body)(void *), void *Argument);

long stmRead(const long *Address);
void stmWrite(long *Address, long Value);

#endif
