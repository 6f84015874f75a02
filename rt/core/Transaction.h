// What the rest of the runtime may ask of the running transaction.
#ifndef TMDB_RT_CORE_TRANSACTION_H
#define TMDB_RT_CORE_TRANSACTION_H

#include "core/Threads.h"

namespace tmdb {

inline bool isSerial(const Thread &T) { return T.Mode != RunMode::Speculative; }

/// Rolls a speculative attempt back and runs the outermost block again.
[[noreturn]] void retry(Thread &T, const AbortRecord &Why);

} // namespace tmdb

#endif
