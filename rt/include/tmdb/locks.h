/* Annotations for the lock-order checker, and its views. C99 or C++11. The
 * annotations do nothing unless some of the program was compiled with
 * -fplugin-arg-tmdb-lockorder. A lock is identified by its address. */
#ifndef TMDB_LOCKS_H
#define TMDB_LOCKS_H

#include <stdint.h>
#include <stdio.h>

#if __has_attribute(transaction_pure)
#define TMDB_API __attribute__((transaction_pure, visibility("default")))
#else
#define TMDB_API __attribute__((visibility("default")))
#endif

#ifdef __cplusplus
extern "C" {
#endif

/** Names the lock in reports, with a copy of Name. Call it after the lock has
 *  been initialized. */
TMDB_API void tmdb_lock_name(const volatile void *Lock, const char *Name);

/** Declares that waiting for First while holding Second is a mistake. */
TMDB_API void tmdb_lock_order(const volatile void *First,
                              const volatile void *Second);

/** Makes a report unless the calling thread holds the lock, shared or not. */
TMDB_API void tmdb_lock_assert_held(const volatile void *Lock);

/* NOLINTBEGIN(readability-identifier-naming): these follow C's convention. */
enum tmdb_lock_flags {
  /** Other threads may hold it too. */
  TMDB_LOCK_SHARED = 1,
  /** The thread gives up rather than wait for ever. */
  TMDB_LOCK_TRY = 2,
  /** The owner may take it again. */
  TMDB_LOCK_RECURSIVE = 4
};
/* NOLINTEND(readability-identifier-naming) */

/** A home-made lock calls the first before it waits, and then one of the other
 *  two. A successful try may call tmdb_lock_acquired alone. */
TMDB_API void tmdb_lock_acquiring(const volatile void *Lock, unsigned Flags);
TMDB_API void tmdb_lock_acquired(const volatile void *Lock, unsigned Flags);
TMDB_API void tmdb_lock_failed(const volatile void *Lock, unsigned Flags);

/** A home-made lock calls this before it lets another thread take it. */
TMDB_API void tmdb_lock_releasing(const volatile void *Lock);

/** Makes the checker forget the lock, so that its address can be reused. */
TMDB_API void tmdb_lock_destroyed(const volatile void *Lock);

/** Prints a lock's owner or readers, its waiters, its parents and children. */
TMDB_API void tmdb_locks_print_lock(FILE *Out, const volatile void *Lock);
/** Prints a thread's locks in order, and what it waits for. Thread 0 is the
 *  caller. */
TMDB_API void tmdb_locks_print_thread(FILE *Out, uint32_t Thread);
/** Prints the same for all threads, with their stacks. */
TMDB_API void tmdb_locks_print_threads(FILE *Out);
/** Prints each lock's parents and children. */
TMDB_API void tmdb_locks_print_hierarchy(FILE *Out);
/** Prints all locks, in an order that puts parents before children. */
TMDB_API void tmdb_locks_print_order(FILE *Out);
/** Prints the latest operations, oldest first. */
TMDB_API void tmdb_locks_print_log(FILE *Out);
/** Prints the hierarchy in Graphviz's language. */
TMDB_API void tmdb_locks_print_graph(FILE *Out);

#ifdef __cplusplus
}
#endif

#undef TMDB_API

#endif
