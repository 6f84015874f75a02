// Installs one handler for the fatal signals. It runs the tools' handlers, and
// then puts the signal's earlier action back, so it runs once for each signal.
#include "tools/common/Crash.h"

#include "platform/SignalAction.h"
#include "support/System.h"

#include <utility>

namespace tmdb {

static constexpr int Signals[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};
static constexpr size_t StackSize = size_t{256} << 10;

/// In the kernel's layout, because a sanitizer's own handler does not survive a
/// round trip through its sigaction.
static kernel::SignalAction EarlierActions[NSIG];
static const CrashHandler *Handlers;
static bool HasStackKey;
static pthread_key_t StackKey;

static void onCrash(int Signal, siginfo_t *Info, void *) {
  const ErrnoGuard Guard;
  for (const CrashHandler *Each = Handlers; Each; Each = Each->Next)
    Each->Handle(Signal);
  EarlierActions[Signal].install(Signal);
  // After a fault, the instruction runs again and raises the signal again. A
  // signal that came from kill or raise does not recur, so it is sent again.
  if (!Info || Info->si_code <= 0)
    sys::tgkill(sys::getpid(), kernel::threadId(), Signal);
}

/// Runs as a thread exits. The pages stay if the kernel refuses to stop using
/// them, which it does while the thread is running on them.
static void releaseStack(void *Pages) {
  stack_t Current = {};
  sigaltstack(nullptr, &Current);
  Current.ss_flags = SS_DISABLE;
  if (Current.ss_sp != Pages || !sigaltstack(&Current, nullptr))
    unmapPages(Pages, StackSize);
}

void provideSignalStack() {
  static thread_local bool IsProvided;
  if (!HasStackKey || std::exchange(IsProvided, true))
    return;
  const ErrnoGuard Guard;
  stack_t Stack = {};
  if (sigaltstack(nullptr, &Stack) || !(Stack.ss_flags & SS_DISABLE))
    return;
  Stack = {mapPages(StackSize, "a signal stack"), 0, StackSize};
  sigaltstack(&Stack, nullptr);
  pthread_setspecific(StackKey, Stack.ss_sp);
}

void addCrashHandler(CrashHandler &New) {
  New.Next = std::exchange(Handlers, &New);
  if (New.Next)
    return;
  HasStackKey = !pthread_key_create(&StackKey, releaseStack);
  provideSignalStack();
  struct sigaction Action = {};
  Action.sa_sigaction = onCrash;
  Action.sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART;
  sigfillset(&Action.sa_mask);
  for (const int Signal : Signals)
    if (!EarlierActions[Signal].fetch(Signal) &&
        !EarlierActions[Signal].isIgnored())
      sigaction(Signal, &Action, nullptr);
}

} // namespace tmdb
