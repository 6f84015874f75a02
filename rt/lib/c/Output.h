// Output that waits for the commit, and then reaches its stream in the order of
// the commits.
//
// A block that prints takes a ticket from a transactional word of the stream's
// queue. So the tickets are in commit order, and a block that does not print
// touches nothing here. Once it cannot be undone, it posts its text to the
// queue, takes the stream's lock, and writes all that the queue has for that
// stream up to its own ticket. Thus no thread waits for another to get the
// lock, and one that holds it already, through flockfile, just writes for both.
#ifndef TMDB_RT_LIB_C_OUTPUT_H
#define TMDB_RT_LIB_C_OUTPUT_H

#include "lib/Library.h"

#include <stdio.h>
#include <string_view>

namespace tmdb {

enum class TextIs : uint8_t { Private, Shared };

// These two return false only if the transaction is irrevocable, so that they
// act at once, and the stream reports an error.
bool printAtCommit(FILE *Stream, std::string_view Text, TextIs Where);
bool flushAtCommit(FILE *Stream);

/// Whether the running attempt has printed something that is still waiting.
bool hasWaitingOutput();

} // namespace tmdb

/// The attempt is about to end the program, so it writes what it has printed.
TMDB_EXPORT void __tmdb_write_last_output();

/// Outside transactions: waits for the commits that are still printing to it.
TMDB_EXPORT void __tmdb_before_closing(FILE *Stream);

#endif
