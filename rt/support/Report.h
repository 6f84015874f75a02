// Messages to standard error. They use neither the heap nor stdio's locks.
#ifndef TMDB_RT_SUPPORT_REPORT_H
#define TMDB_RT_SUPPORT_REPORT_H

namespace tmdb {

[[gnu::format(printf, 1, 2)]] void printLine(const char *Format, ...);

/// The program cannot go on: aborts, so that a debugger or core shows where.
[[noreturn, gnu::format(printf, 1, 2)]] void fatal(const char *Format, ...);

/// The program was built or started wrongly: exits with status 2.
[[noreturn, gnu::format(printf, 1, 2)]] void usageError(const char *Format,
                                                        ...);

} // namespace tmdb

#endif
