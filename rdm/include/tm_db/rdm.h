/* What an STM provides so that libtm_db can debug it. In the program, it
 * defines tm_db_announcement, which names its remote debugging module (RDM),
 * and calls tm_db_event_hook to report events. The RDM is a shared library that
 * libtm_db loads into the debugger. It defines tm_db_rdm, a table of operations
 * that read the STM's data from the stopped target.
 *
 * "Supporting another STM", in docs/internals/tm_db.md, has the steps and the
 * rules, and docs/examples/small-stm/ is a whole example. */
#ifndef TM_DB_RDM_H
#define TM_DB_RDM_H

#include "tm_db/tm_db.h"

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)
/* NOLINTBEGIN(readability-identifier-naming): these follow C's convention. */

#define TM_DB_RDM_VERSION 1

struct tm_db_announcement {
  uint32_t version;
  /** The RDM's name, in lower-case letters, digits and underscores. Its file is
   *  `NAME.so`. */
  char rdm[28];
};

/** The STM defines these two. */
extern const struct tm_db_announcement tm_db_announcement;
void tm_db_event_hook(void);

/** What each operation is given. An RDM keeps no state between calls. */
typedef struct tm_db_call {
  const tm_db_process *process;
  /** A failing operation may say why here, in one line. */
  char error[256];
} tm_db_call;

/** The operations of an RDM. Only the first three are required, and one that is
 *  null is not supported. Each does what the function of that name in tm_db.h
 *  does, except as noted. libtm_db zeroes the results before the call. */
struct tm_db_rdm {
  uint32_t version;

  /** Also checks that the target is of a version that the RDM knows. */
  tm_db_status (*describe)(tm_db_call *, char *text, size_t size);
  /** Visits the threads in any order. No thread's handle may be 0. */
  tm_db_status (*threads)(tm_db_call *, tm_db_thread_visitor, void *context);
  tm_db_status (*latest)(tm_db_call *, tm_db_thread, tm_db_transaction *);

  tm_db_status (*last_abort)(tm_db_call *, tm_db_thread, tm_db_abort *);
  /** A block may come more than once. */
  tm_db_status (*blocks)(tm_db_call *, tm_db_block_visitor, void *context);
  tm_db_status (*site_place)(tm_db_call *, tm_db_site, tm_db_place *);

  /** Visits the oldest access first. A word may come more than once, since
   *  libtm_db merges its accesses. */
  tm_db_status (*accesses)(tm_db_call *, tm_db_thread, int kind,
                           tm_db_access_visitor, void *context);
  /** Sets covered[N] to the kinds of access, of TM_DB_READ and TM_DB_WRITE,
   *  with which the transaction covers the aligned word at words[N]. */
  tm_db_status (*coverage)(tm_db_call *, tm_db_thread,
                           const tm_db_address *words, size_t count,
                           uint8_t *covered);
  /** Given the physical bytes, turns them into the logical ones. */
  tm_db_status (*make_logical)(tm_db_call *, tm_db_address, uint8_t *bytes,
                               size_t size);

  tm_db_status (*set_attached)(tm_db_call *, bool attached);
  tm_db_status (*add_monitor)(tm_db_call *, const tm_db_monitor *,
                              unsigned *handle);
  tm_db_status (*remove_monitor)(tm_db_call *, unsigned handle);
  tm_db_status (*is_monitoring)(tm_db_call *, unsigned handle, bool *);
  tm_db_status (*current_event)(tm_db_call *, tm_db_thread, tm_db_event *);
  tm_db_status (*request_abort)(tm_db_call *, tm_db_thread);

  /* Operations are added here. An RDM whose table ends sooner lacks them. */

  tm_db_status (*locks)(tm_db_call *, const tm_db_lock_query *);
  tm_db_status (*set_watched)(tm_db_call *, tm_db_range, bool watched);
  tm_db_status (*history)(tm_db_call *, tm_db_history_summary *,
                          tm_db_history_visitor, void *context);
  /** Visits the differences in the thread's transactional view or, if the
   *  thread is 0, in the logical view. It may leave out the words outside the
   *  range. An RDM that has this operation needs no make_logical. */
  tm_db_status (*differences)(tm_db_call *, tm_db_thread, tm_db_range,
                              tm_db_access_visitor, void *context);
  tm_db_status (*new_memory)(tm_db_call *, tm_db_thread,
                             tm_db_address stack_pointer, tm_db_range_visitor,
                             void *context);
  /** A shortcut for an STM whose `latest` is slow, which libtm_db would
   *  otherwise call for each thread. Leaves the result 0 if there is no such
   *  thread. */
  tm_db_status (*thread_of_lwp)(tm_db_call *, int64_t lwp, tm_db_thread *);
  tm_db_status (*site_callers)(tm_db_call *, tm_db_site, tm_db_address *returns,
                               size_t count);
  tm_db_status (*adopt_edit)(tm_db_call *, tm_db_thread, tm_db_range);
};

/** The RDM defines this. */
extern const struct tm_db_rdm tm_db_rdm;

/* NOLINTEND(readability-identifier-naming) */
#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
