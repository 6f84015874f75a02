/* libtm_db: what a debugger can ask about the transactions of a stopped process
 * or a core file, whichever STM runs them. It is C99, and also C++.
 *
 * The caller describes its target in a tm_db_process, with callbacks that look
 * up symbols and read and write memory. tm_db_open then loads the remote
 * debugging module (RDM) that knows the data of the target's STM, and returns
 * an agent. The other functions take that agent. They return a tm_db_status,
 * and hand over any list through a visitor. All of the target's threads must be
 * stopped during a call.
 *
 * To stop at events such as commits and aborts, keep a breakpoint on
 * TM_DB_EVENT_SYMBOL and add monitors.
 *
 * The types come first in this file, and the functions follow. rdm.h is the
 * interface for an STM, and docs/internals/tm_db.md is the guide to both. */
#ifndef TM_DB_TM_DB_H
#define TM_DB_TM_DB_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)
/* NOLINTBEGIN(readability-identifier-naming): these follow C's convention. */

/** An address in the target. */
typedef uint64_t tm_db_address;

typedef struct tm_db_range {
  tm_db_address address;
  uint64_t size;
} tm_db_range;

typedef enum tm_db_status {
  TM_DB_OK,
  /** This STM can never answer. */
  TM_DB_NOT_SUPPORTED,
  /** The STM cannot answer until some thread has run a little further. */
  TM_DB_NOT_AVAILABLE_NOW,
  /** The target has no STM with debugging support, or has not loaded it yet. */
  TM_DB_NO_STM,
  TM_DB_NO_RDM,
  TM_DB_WRONG_VERSION,
  /** The STM's own data makes no sense. */
  TM_DB_DAMAGED,
  /** The program's memory at the given address cannot be read. */
  TM_DB_BAD_ADDRESS,
  /** The target cannot be changed, as a core file cannot. */
  TM_DB_READ_ONLY,
  /** No such thread, monitor, abort, event or running transaction. */
  TM_DB_NOT_FOUND,
  TM_DB_BAD_ARGUMENT,
  TM_DB_TOO_MANY
} tm_db_status;

/** The callbacks through which the library reaches the target. Each returns
 *  whether it succeeded. */
typedef struct tm_db_process {
  void *context;
  bool (*lookup)(void *context, const char *symbol, tm_db_address *address);
  bool (*read)(void *context, tm_db_address address, void *bytes, size_t size);
  /** Null if the target cannot be changed. */
  bool (*write)(void *context, tm_db_address address, const void *bytes,
                size_t size);
} tm_db_process;

/** Stands for a thread, until the target next runs. */
typedef uint64_t tm_db_thread;
/** Stands for a place in the source, or is 0 if that is unknown. */
typedef uint64_t tm_db_site;

/** Strings are terminated, may be cut short, and are empty if unknown. They
 * come from the target, so they may hold any bytes. */
typedef struct tm_db_place {
  char function[256];
  char file[1024];
  uint32_t line, column;
  /** For an STM that knows the machine code but not the source: an address just
   *  past a byte of that code, as a return address is. Otherwise 0. */
  tm_db_address code;
} tm_db_place;

/** An atomic or relaxed block in the source. */
typedef struct tm_db_block {
  /** Never 0. */
  uint64_t id;
  char name[128];
  bool relaxed;
  tm_db_place place;
} tm_db_block;

/** T.L.P: the thread's number, how many logical transactions it had completed,
 *  and how many attempts of this one had failed. */
typedef struct tm_db_id {
  uint32_t thread;
  uint64_t logical;
  uint32_t physical;
} tm_db_id;

typedef enum tm_db_state {
  /** The thread has not begun a transaction. */
  TM_DB_NONE,
  TM_DB_ACTIVE,
  /** The attempt cannot commit, but has not noticed that yet. */
  TM_DB_INVALID,
  TM_DB_COMMITTED,
  TM_DB_ABORTED,
  /** Whether it has committed is not available now. */
  TM_DB_UNDECIDED
} tm_db_state;

typedef enum tm_db_wait {
  TM_DB_NOT_WAITING,
  /** It waits for another transaction to release an address. */
  TM_DB_WAITS_FOR_ADDRESS,
  /** It has ended, and waits for an older transaction to notice that. */
  TM_DB_WAITS_FOR_QUIESCENCE,
  /** It waits for a transaction that runs alone, or to run alone itself. */
  TM_DB_WAITS_FOR_SERIAL,
  /** It waits for something that it has read to change. */
  TM_DB_WAITS_FOR_CHANGE
} tm_db_wait;

/** A thread's latest transaction, which may be over. */
typedef struct tm_db_transaction {
  tm_db_id id;
  /** The kernel's ID of the thread. */
  int64_t lwp;
  tm_db_state state;
  /** True until any clean-up after its commit or abort is done. */
  bool running;
  /** It runs alone, or ran alone if it is over or waits for a change. */
  bool serial;
  /** It runs, or ran, in an emulation of a hardware TM. */
  bool emulated_hardware;
  /** The outermost block. */
  tm_db_block block;
  tm_db_wait wait;
  /** The address and the thread's number that it waits for; 0 if unknown. */
  tm_db_address wait_address;
  uint32_t wait_thread;
} tm_db_transaction;

enum { TM_DB_READ = 1, TM_DB_WRITE = 2 };

/** The bytes of one aligned 8-byte word that a transaction read, or wrote. */
typedef struct tm_db_access {
  tm_db_address word;
  /** Bit N stands for byte N. */
  uint8_t mask;
  /** The bytes of mask whose value is known. */
  uint8_t known;
  /** The value of each byte, as it was first read or last written. */
  uint8_t value[8];
  /** The site of the first read, or of the last write. */
  tm_db_site site;
} tm_db_access;

/** How one transaction has used some bytes. The three masks are sets of
 *  TM_DB_READ and TM_DB_WRITE. */
typedef struct tm_db_coverage {
  tm_db_thread thread;
  /** What the transaction did to exactly those bytes. */
  uint8_t accessed;
  /** What it did to them, or to others that the STM cannot tell from them. */
  uint8_t covered;
  /** The kinds of access that the STM cannot list, and of which `accessed`
   *  therefore says nothing. */
  uint8_t unknown;
} tm_db_coverage;

/** Bytes that one running transaction wrote, and another covers. */
typedef struct tm_db_conflict {
  tm_db_address word;
  uint8_t mask;
  /** Two of the parties accessed one byte, and one of them wrote it. */
  bool is_true;
  size_t party_count;
  const tm_db_coverage *parties;
} tm_db_conflict;

typedef enum tm_db_view {
  /** What is in memory. */
  TM_DB_PHYSICAL,
  /** What was last written by a committed transaction, or outside any. */
  TM_DB_LOGICAL,
  /** The logical view, except that a thread sees its own writes until its
   *  attempt has committed or aborted. */
  TM_DB_TRANSACTIONAL
} tm_db_view;

/** What can happen. Monitors take sets of these. */
typedef enum tm_db_event_kind {
  TM_DB_NO_EVENT = 0,
  TM_DB_BEGIN_FIRST = 1 << 0,
  TM_DB_BEGIN_RETRY = 1 << 1,
  TM_DB_COMMIT = 1 << 2,
  TM_DB_ABORT_READS_INVALID = 1 << 3,
  TM_DB_ABORT_WRITES_INVALID = 1 << 4,
  TM_DB_ABORT_TIMEOUT = 1 << 5,
  TM_DB_ABORT_BY_OTHER = 1 << 6,
  TM_DB_ABORT_SELF = 1 << 7,
  /** At the debugger's request. */
  TM_DB_ABORT_REQUESTED = 1 << 8,
  /** The thread aborts another. The name gives this thread's access first, and
   *  the victim's second. */
  TM_DB_ABORT_OTHER_READ_WRITE = 1 << 9,
  TM_DB_ABORT_OTHER_WRITE_READ = 1 << 10,
  TM_DB_ABORT_OTHER_WRITE_WRITE = 1 << 11,
  /** The thread is about to sleep; its tm_db_transaction says what for. */
  TM_DB_WAIT = 1 << 12,
  /** The thread has undone an aborted attempt, and holds no locks. */
  TM_DB_ROLLED_BACK = 1 << 13,
  /** These two are for stepping. The thread is about to run a block, nested or
   *  not, or to resume after a cancel. The event's `code` says where. */
  TM_DB_ENTER = 1 << 14,
  TM_DB_RESUME = 1 << 15,
  /** These two are written in the source, and need no monitor. */
  TM_DB_SOURCE_BREAKPOINT = 1 << 16,
  TM_DB_SOURCE_ASSERTION = 1 << 17,

  TM_DB_BEGIN = TM_DB_BEGIN_FIRST | TM_DB_BEGIN_RETRY,
  TM_DB_ABORT = 0x3f << 3,
  TM_DB_ABORT_OTHER = 7 << 9
} tm_db_event_kind;

typedef enum tm_db_scope {
  TM_DB_SCOPE_DEFAULT,
  /** Until the thread's current logical transaction ends. */
  TM_DB_SCOPE_UNTIL_SUCCESS,
  /** Until its current attempt ends. */
  TM_DB_SCOPE_TRANSACTION
} tm_db_scope;

/** Which events stop the target. The STM does the filtering. */
typedef struct tm_db_monitor {
  uint32_t events;
  /** Thread numbers and a block's ID; 0 stands for any. */
  uint32_t thread, victim;
  uint64_t block;
  /** Any but the default needs a thread that is in a transaction. */
  tm_db_scope scope;
  /** Reports TM_DB_ABORT_OTHER only once the aborter's own attempt ends. */
  bool deferred;
} tm_db_monitor;

typedef struct tm_db_event {
  tm_db_event_kind kind;
  /** Bit N is set if the monitor with handle N matched. */
  uint64_t monitors;
  tm_db_id id;
  /** For TM_DB_ABORT_OTHER. */
  uint32_t victim;
  tm_db_address address;
  bool deferred;
  /** For TM_DB_ENTER and TM_DB_RESUME. */
  tm_db_address code;
  /** For the events of the source; text is the assertion's. */
  tm_db_place place;
  char text[256];
} tm_db_event;

typedef enum tm_db_conflict_type {
  TM_DB_NO_CONFLICT,
  /** What the later access did, and then what the earlier one did. */
  TM_DB_READ_WRITE,
  TM_DB_WRITE_READ,
  TM_DB_WRITE_WRITE
} tm_db_conflict_type;

/** One side of the conflict behind an abort. Unknown fields are 0. */
typedef struct tm_db_party {
  tm_db_id id;
  /** Whether more of id than its thread is known. */
  bool has_id;
  /** TM_DB_READ or TM_DB_WRITE. */
  uint8_t kind;
  tm_db_address address;
  uint32_t size;
  tm_db_site site;
} tm_db_party;

typedef struct tm_db_abort {
  /** One of the events in TM_DB_ABORT. */
  tm_db_event_kind cause;
  /** More about the cause, such as "cancelled"; or empty. */
  char detail[64];
  tm_db_conflict_type type;
  tm_db_party own, other;
  /** The site at which the attempt noticed; 0 if that was in its commit. */
  tm_db_site noticed;
  /** Emulated hardware aborted it, and gave only the code in detail. */
  bool emulated_hardware;
} tm_db_abort;

/* Each visitor's argument lasts for that call. Returning false ends the walk.
 */
typedef bool (*tm_db_thread_visitor)(void *context, tm_db_thread thread);
typedef bool (*tm_db_block_visitor)(void *context, const tm_db_block *block);
typedef bool (*tm_db_access_visitor)(void *context, const tm_db_access *access);
typedef bool (*tm_db_range_visitor)(void *context, const tm_db_range *range);
typedef bool (*tm_db_conflict_visitor)(void *context,
                                       const tm_db_conflict *conflict);

/** The connection to one target. It caches nothing that changes when the target
 *  runs. */
typedef struct tm_db_agent tm_db_agent;

/** Learns from the target which remote debugging module (RDM) it needs, and
 *  loads that from `rdm/` beside this library, or from a folder in the caller's
 *  own TM_DB_RDM_PATH. Copies *process. */
tm_db_status tm_db_open(const tm_db_process *process, tm_db_agent **agent);
void tm_db_close(tm_db_agent *agent);

/** One line about the calling thread's last failure. */
const char *tm_db_error(void);

/** The STM and its variant, in words. */
tm_db_status tm_db_describe(tm_db_agent *agent, char *text, size_t size);

/** The threads that have used transactions, by rising number. */
tm_db_status tm_db_threads(tm_db_agent *agent, tm_db_thread_visitor visit,
                           void *context);
tm_db_status tm_db_thread_of_lwp(tm_db_agent *agent, int64_t lwp,
                                 tm_db_thread *thread);
tm_db_status tm_db_thread_of_number(tm_db_agent *agent, uint32_t number,
                                    tm_db_thread *thread);
tm_db_status tm_db_latest(tm_db_agent *agent, tm_db_thread thread,
                          tm_db_transaction *transaction);
tm_db_status tm_db_last_abort(tm_db_agent *agent, tm_db_thread thread,
                              tm_db_abort *abort);

tm_db_status tm_db_blocks(tm_db_agent *agent, tm_db_block_visitor visit,
                          void *context);
tm_db_status tm_db_site_place(tm_db_agent *agent, tm_db_site site,
                              tm_db_place *place);
/** For an access in a library's code, gives the return addresses of the calls
 *  that led to it, the innermost first. The rest of the array is set to 0. */
tm_db_status tm_db_site_callers(tm_db_agent *agent, tm_db_site site,
                                tm_db_address *returns, size_t count);

/** The latest transaction's read set or write set: each word once, in the order
 *  of first access. kind is TM_DB_READ or TM_DB_WRITE. */
tm_db_status tm_db_accesses(tm_db_agent *agent, tm_db_thread thread, int kind,
                            tm_db_access_visitor visit, void *context);
/** Says what the thread's latest transaction accessed and covers in a range of
 *  up to 1 GiB. */
tm_db_status tm_db_covers(tm_db_agent *agent, tm_db_thread thread,
                          tm_db_address address, size_t size,
                          tm_db_coverage *coverage);
/** Visits the conflicts among the transactions that are running, and have
 *  neither committed nor aborted. */
tm_db_status tm_db_conflicts(tm_db_agent *agent, tm_db_conflict_visitor visit,
                             void *context);

/** Reads memory as a view has it. Only TM_DB_TRANSACTIONAL uses thread, and
 *  with a thread of 0 it is the logical view. */
tm_db_status tm_db_read(tm_db_agent *agent, tm_db_view view,
                        tm_db_thread thread, tm_db_address address, void *bytes,
                        size_t size);

/** Visits the words in which a view may differ from memory, with their values
 *  in the view. A byte may come more than once, and then its first value
 *  counts. A byte that is in `mask` but not in `known` is not available now.
 *  thread is as for tm_db_read. */
tm_db_status tm_db_differences(tm_db_agent *agent, tm_db_view view,
                               tm_db_thread thread, tm_db_access_visitor visit,
                               void *context);
/** The memory that the thread's uncommitted attempt has allocated, whose
 *  logical value means nothing. Unless stack_pointer is 0, it is the thread's,
 *  and the attempt's own stack frames count too. */
tm_db_status tm_db_new_memory(tm_db_agent *agent, tm_db_thread thread,
                              tm_db_address stack_pointer,
                              tm_db_range_visitor visit, void *context);
/** Call this after changing those bytes of memory. If the thread's attempt has
 *  buffered a write that would hide the change, the buffered write takes the
 *  new value too. */
tm_db_status tm_db_adopt_edit(tm_db_agent *agent, tm_db_thread thread,
                              tm_db_range edited);

/** Tells the STM that a debugger has attached, or is leaving. In between, the
 *  STM may keep more detail, and gives up shortcuts that hide transactions.
 *  Leaving removes all monitors. */
tm_db_status tm_db_set_attached(tm_db_agent *agent, bool attached);

/** Handles run from 0 to 63. A monitor ends by itself with its scope, and its
 *  handle is not reused until it has been removed. */
tm_db_status tm_db_add_monitor(tm_db_agent *agent, const tm_db_monitor *monitor,
                               unsigned *handle);
tm_db_status tm_db_remove_monitor(tm_db_agent *agent, unsigned handle);
tm_db_status tm_db_is_monitoring(tm_db_agent *agent, unsigned handle,
                                 bool *monitoring);

/** Every STM calls a function of this name to report an event, and once when it
 *  starts, before any transaction. A debugger keeps a breakpoint on it. */
#define TM_DB_EVENT_SYMBOL "tm_db_event_hook"

/** Says why a thread is stopped in that function. The result is TM_DB_NOT_FOUND
 *  for the call that the STM makes when it starts. */
tm_db_status tm_db_current_event(tm_db_agent *agent, tm_db_thread thread,
                                 tm_db_event *event);

/** Makes the attempt abort at its next access or its commit, and run again. One
 *  that is already inside its commit may still succeed. */
tm_db_status tm_db_request_abort(tm_db_agent *agent, tm_db_thread thread);

typedef enum tm_db_lock_view {
  /** The locks with the query's name or, if that is null, at its address. */
  TM_DB_LOCKS_LOCK,
  /** The thread with the query's number or, if that is 0, its lwp. */
  TM_DB_LOCKS_THREAD,
  /** With stacks: all threads, or only those that hold a lock or wait. */
  TM_DB_LOCKS_THREADS,
  TM_DB_LOCKS_INVOLVED_THREADS,
  TM_DB_LOCKS_HIERARCHY,
  TM_DB_LOCKS_ORDER,
  /** As many of the latest operations as the query's number; with 0, all. */
  TM_DB_LOCKS_LOG,
  /** The hierarchy in Graphviz's language. */
  TM_DB_LOCKS_GRAPH,
  /** All of the above as one object. */
  TM_DB_LOCKS_JSON
} tm_db_lock_view;

typedef struct tm_db_lock_query {
  tm_db_lock_view view;
  /** As the views print it, or `#N` for the lock with that number. */
  const char *name;
  tm_db_address address;
  uint64_t number;
  int64_t lwp;

  void *context;
  /** Takes the next piece of the view's text, in which all that comes from the
   *  target is already escaped. */
  void (*write)(void *context, const char *text, size_t size);
  /** Fills in the place of a return address: at depth 0 the innermost, then
   *  those where it was inlined. Returns false past the last. May be null. */
  bool (*symbolize)(void *context, tm_db_address code, unsigned depth,
                    tm_db_place *place);
} tm_db_lock_query;

/** Prints a view of the program's locks. TM_DB_NOT_SUPPORTED if the target does
 *  not keep track of them, and TM_DB_NOT_FOUND for an unknown lock or thread.
 */
tm_db_status tm_db_locks(tm_db_agent *agent, const tm_db_lock_query *query);

enum {
  TM_DB_HISTORY_WATCHES = 64,
  TM_DB_HISTORY_BYTES = 32,
  TM_DB_HISTORY_LOCKS = 4
};

/** What became of the attempt, or the nested block, that made an access. */
typedef enum tm_db_outcome {
  /** The access was in no transaction. */
  TM_DB_OUTSIDE,
  TM_DB_STILL_RUNS,
  TM_DB_WAS_COMMITTED,
  TM_DB_WAS_ABORTED,
  TM_DB_WAS_CANCELLED
} tm_db_outcome;

typedef struct tm_db_held_lock {
  tm_db_address address;
  tm_db_site taken_at;
  bool shared;
} tm_db_held_lock;

/** Watched bytes that were accessed. A long access has several entries. */
typedef struct tm_db_history_entry {
  /** The number of the access, counting from 1. Its entries all share it. */
  uint64_t order;
  tm_db_range bytes;
  /** A set of TM_DB_READ and TM_DB_WRITE. */
  uint8_t kind;
  bool atomic;
  tm_db_site site;
  /** The value before the access and, if it has written, after. */
  bool has_before, has_after;
  uint8_t before[TM_DB_HISTORY_BYTES], after[TM_DB_HISTORY_BYTES];
  /** Another access may have come between this one and the reading of those
   *  values. */
  bool inexact;
  /** Outside a transaction, only the thread is set. */
  tm_db_id id;
  tm_db_outcome outcome;
  /** The locks that the thread held, the oldest first. lock_count may be more
   *  than fit in the array, which then has the newest. */
  uint32_t lock_count;
  tm_db_held_lock locks[TM_DB_HISTORY_LOCKS];
} tm_db_history_entry;

typedef struct tm_db_history_summary {
  size_t watch_count;
  tm_db_range watches[TM_DB_HISTORY_WATCHES];
  /** How many entries have made room for newer ones. */
  uint64_t dropped;
  /** The program has no probes for the accesses outside transactions. */
  bool only_transactions;
} tm_db_history_summary;

typedef bool (*tm_db_history_visitor)(void *context,
                                      const tm_db_history_entry *entry);

/** Starts or stops recording the accesses to some memory. Only a range that was
 *  given before can be stopped. Watches outlast the agent. */
tm_db_status tm_db_set_watched(tm_db_agent *agent, tm_db_range range,
                               bool watched);
/** Fills in the summary, then visits the entries from the oldest, unless visit
 *  is null. */
tm_db_status tm_db_history(tm_db_agent *agent, tm_db_history_summary *summary,
                           tm_db_history_visitor visit, void *context);

/* NOLINTEND(readability-identifier-naming) */
#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
