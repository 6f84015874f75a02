// Lets tools act when a signal is about to end the program.
#ifndef TMDB_RT_TOOLS_COMMON_CRASH_H
#define TMDB_RT_TOOLS_COMMON_CRASH_H

namespace tmdb {

struct CrashHandler {
  void (*Handle)(int Signal);
  const CrashHandler *Next = nullptr;
};

/// As the runtime starts. Afterwards the signal takes its course.
void addCrashHandler(CrashHandler &New);

/// After that, lets the handlers run though the calling thread's stack has
/// overflowed.
void provideSignalStack();

} // namespace tmdb

#endif
