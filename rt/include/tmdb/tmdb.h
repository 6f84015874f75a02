/* What a program may ask of its transactions, for C99 or C++11. Blocks need no
 * header; this one adds:
 * - actions, which run a function when a transaction commits or is undone;
 * - queries about the running transaction, and about the last abort;
 * - tmdb_retry, which waits for a condition;
 * - assertions and breakpoints that count only if the transaction commits.
 *
 * Every function may be called inside a block. <tmdb/tmdb.hpp> wraps them for
 * C++, and docs/api.md has examples. */
#ifndef TMDB_TMDB_H
#define TMDB_TMDB_H

#include <stdbool.h>
#include <stdint.h>

#if __has_attribute(transaction_pure)
#define TMDB_API __attribute__((transaction_pure, visibility("default")))
#else
#define TMDB_API __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

/** Calls Function(Argument) after the outermost block commits, oldest first,
 *  unless the current block is undone. Outside a transaction, calls it now. */
TMDB_API void tmdb_on_commit(void (*Function)(void *), void *Argument);

/** Calls Function(Argument) if the current block is undone, newest first. It
 *  must not start a transaction. Outside a transaction, does nothing. */
TMDB_API void tmdb_on_undo(void (*Function)(void *), void *Argument);

/** A sequence of actions. Initialize it to zeros, and leave its fields alone.
 */
struct tmdb_sequence { /* NOLINT(readability-identifier-naming) */
  uint64_t Issued, Served;
};

/** As tmdb_on_commit, but the actions of one sequence run one at a time, in the
 *  order of their commits. Outside a transaction, it runs a transaction of its
 *  own to add the action. */
TMDB_API void tmdb_on_commit_in_order(struct tmdb_sequence *Sequence,
                                      void (*Function)(void *), void *Argument);

TMDB_API bool tmdb_in_transaction(void);

/** Whether the outermost block can no longer be undone. */
TMDB_API bool tmdb_is_irrevocable(void);

/** An ID that is the same in all attempts of a transaction, or 0 outside any.
 */
TMDB_API uint64_t tmdb_transaction_id(void);

/** The attempt's number, from 1 in each transaction, or 0 outside any. */
TMDB_API uint32_t tmdb_attempt(void);

/** This thread's number, as tmdb_last_abort reports it to other threads. */
TMDB_API uint32_t tmdb_thread_number(void);

/* NOLINTBEGIN(readability-identifier-naming): these follow C's convention. */
enum tmdb_abort_cause {
  TMDB_ABORT_READS_INVALID,
  TMDB_ABORT_WRITES_INVALID,
  TMDB_ABORT_TIMEOUT,
  TMDB_ABORT_BY_OTHER,
  TMDB_ABORT_SELF,
  /** The causes of htm=emulated, which have no address and no other party. */
  TMDB_ABORT_EMULATED_HTM_CONFLICT,
  TMDB_ABORT_EMULATED_HTM_CAPACITY
};

/** What the later access did, and then what the earlier one did. */
enum tmdb_conflict {
  TMDB_CONFLICT_NONE,
  TMDB_CONFLICT_READ_WRITE,
  TMDB_CONFLICT_WRITE_READ,
  TMDB_CONFLICT_WRITE_WRITE
};

struct tmdb_abort {
  enum tmdb_abort_cause cause;
  enum tmdb_conflict conflict;
  /** The contested memory, or null. */
  const void *address;
  /** The other party's thread number, or 0 if it is not known. */
  uint32_t other;
};
/* NOLINTEND(readability-identifier-naming) */

/** Why this thread last rolled a whole transaction back. Until it has, the
 *  cause is TMDB_ABORT_SELF. */
TMDB_API struct tmdb_abort tmdb_last_abort(void);

/** Undoes the whole transaction, sleeps until another has changed something
 *  that it read, and runs it again. A cancellation point. */
TMDB_API __attribute__((noreturn)) void tmdb_retry(void);

/** Returns if that long has passed since the transaction first called this.
 *  Otherwise as tmdb_retry, but sleeps no longer than that. */
TMDB_API void tmdb_retry_for(int64_t Nanoseconds);

/** As tmdb_retry_for, with a deadline on a clock of clock_gettime. It takes the
 *  fields of a timespec by value, so that the block reads them with its
 *  barriers. */
TMDB_API void tmdb_retry_until(int Clock, int64_t Seconds, long Nanoseconds);

/** What the two macros below call. */
TMDB_API void tmdb_report_on_commit(const char *File, unsigned Line,
                                    const char *Assertion);

/** Stops in the debugger, if there is one, once the transaction has committed
 *  with this call in it. */
#define tmdb_break_on_commit() tmdb_report_on_commit(__FILE__, __LINE__, 0)

/** Evaluates Condition now, and fails only if the transaction then commits. */
#ifdef NDEBUG
#define tmdb_assert_on_commit(Condition) ((void)0)
#else
#define tmdb_assert_on_commit(Condition)                                       \
  ((Condition) ? (void)0                                                       \
               : tmdb_report_on_commit(__FILE__, __LINE__, #Condition))
#endif

#ifdef __cplusplus
}
#endif

#undef TMDB_API

#endif
