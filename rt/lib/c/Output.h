// Output that waits for the commit, and then reaches its stream in the order of
// the commits.
//
// Each stream maps to one of a few queues, and each queue has a counter that is
// ordinary transactional data. A block that prints takes a *ticket* by
// incrementing that counter. So the tickets are in commit order, and a block
// that does not print touches nothing here.
//
// Once the block cannot be undone, its thread *posts* the text to the queue. It
// then takes the stream's lock, and writes all that the queue has for that
// stream up to its own ticket, including other threads' text. So no thread has
// to wait for an earlier one to get the stream's lock. That matters if a thread
// already holds the lock through flockfile: it writes for both.
#ifndef TMDB_RT_LIB_C_OUTPUT_H
#define TMDB_RT_LIB_C_OUTPUT_H

#include "lib/Library.h"

#include <stdio.h>
#include <string_view>

namespace tmdb {

enum class TextIs : uint8_t { Private, Shared };

// These two return false if the stream reports an error. That can happen only
// in an irrevocable transaction, where they act at once.
bool printAtCommit(FILE *Stream, std::string_view Text, TextIs Where);
bool flushAtCommit(FILE *Stream);

/// Whether the running attempt has printed something that is still waiting.
bool hasWaitingOutput();

} // namespace tmdb

/// Writes what the attempt has printed, just before it ends the program.
TMDB_EXPORT void __tmdb_write_last_output();

/// Called outside transactions, before a stream is closed. Waits for the
/// commits that have yet to print to it.
TMDB_EXPORT void __tmdb_before_closing(FILE *Stream);

#endif
