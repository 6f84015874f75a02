// Lets tools act when a signal is about to end the program.
#ifndef TMDB_RT_TOOLS_COMMON_CRASH_H
#define TMDB_RT_TOOLS_COMMON_CRASH_H

namespace tmdb {

/// A link in the list of handlers, which must last as long as the process.
/// Handle runs inside a signal handler, with all signals blocked.
struct CrashHandler {
  void (*Handle)(int Signal);
  const CrashHandler *Next = nullptr;
};

/// Adds a handler for SIGSEGV, SIGBUS, SIGABRT, SIGFPE and SIGILL. Call this
/// only while the runtime starts. Once the handlers have run, the signal goes
/// on to the action that it had before, which usually ends the program.
void addCrashHandler(CrashHandler &New);

/// Gives the calling thread an alternate signal stack unless it has one, so
/// that the handlers can run even after a stack overflow. It does nothing
/// before the first addCrashHandler, which provides the stack for its own
/// caller.
void provideSignalStack();

} // namespace tmdb

#endif
