// Lets a thread catch its own system calls, with Linux's syscall user dispatch.
// While the thread's switch is on, the kernel does not perform a call from
// outside x86_64/SystemCalls.S, but sends SIGSYS. The handler sees the call in
// its context, and may perform it or make up its result. This is written for
// x86-64 alone.
#ifndef TMDB_RT_PLATFORM_TRAPS_H
#define TMDB_RT_PLATFORM_TRAPS_H

#include "platform/SignalAction.h"
#include "platform/SystemCalls.h"

#include <algorithm>
#include <linux/futex.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <ucontext.h>

#pragma GCC visibility push(hidden)
extern "C" {
extern const char __tmdb_untrapped_begin[], __tmdb_untrapped_end[],
    __tmdb_program_call_entry[], __tmdb_signal_return[];
long __tmdb_program_call(long Number, const long *Words);
long __tmdb_clone(long Number, const long *Words,
                  void (*InChild)(void *Argument, uintptr_t StackTop),
                  void *Argument);
void __tmdb_call_on_stack(int Signal, siginfo_t *Info, void *Context,
                          void (*Handler)(int, siginfo_t *, void *),
                          uintptr_t StackTop);
[[noreturn]] void __tmdb_resume_context(const void *Context);
}
#pragma GCC visibility pop

namespace tmdb::traps {

/// The thread's switch, which the kernel reads before each system call.
inline constinit thread_local volatile bool AreOn = false;

/// Makes the kernel heed the calling thread's switch. The threads and processes
/// that it creates do not inherit that.
inline bool prepareThread() {
  return !systemCall(SYS_prctl, PR_SET_SYSCALL_USER_DISPATCH,
                     PR_SYS_DISPATCH_ON, __tmdb_untrapped_begin,
                     __tmdb_untrapped_end - __tmdb_untrapped_begin, &AreOn);
}

inline bool isTrap(int Signal, const siginfo_t &Info) {
  constexpr int UserDispatch = 2;
  return Signal == SIGSYS && Info.si_code == UserDispatch;
}

using kernel::SignalAction;
using kernel::SignalSet;

constexpr SignalSet setOf(int Signal) { return SignalSet{1} << (Signal - 1); }

inline void setMask(SignalSet Blocked, int How = SIG_SETMASK) {
  sys::rt_sigprocmask(How, &Blocked, nullptr, sizeof(Blocked));
}

/// An action whose handler returns through __tmdb_signal_return. glibc's own
/// way back from a handler makes a system call, which would trap.
inline SignalAction actionCalling(SignalAction::Function Handler,
                                  uint64_t Flags, SignalSet Blocked) {
  constexpr uint64_t HasRestorer = 0x0400'0000;
  return {Handler, Flags | SA_SIGINFO | HasRestorer, __tmdb_signal_return,
          Blocked};
}

/// The result of a call that a signal interrupted before it did anything, and
/// that must be made again. The kernel uses this number internally for the same
/// purpose, and never returns it.
inline constexpr long Restart = -512;

/// The state of the code that a signal interrupted. It is the start of a
/// ucontext_t, which is all that the kernel saves.
class Context {
public:
  // In the handler of a trap.

  /// Steps back to the instruction that trapped, so that a return from the
  /// handler makes the call again.
  void rewind() { at(REG_RIP) -= CallSize; }
  long number() { return at(REG_RAX); }
  void copyArguments(long (&Words)[6]) {
    std::ranges::transform(std::initializer_list<int>{REG_RDI, REG_RSI, REG_RDX,
                                                      REG_R10, REG_R8, REG_R9},
                           Words, [&](int Register) { return at(Register); });
  }
  /// Follows `rewind`: steps over the call, and gives it this result.
  void complete(long Result) {
    at(REG_RAX) = Result;
    at(REG_RIP) += CallSize;
  }
  /// Handles a trapped rt_sigreturn, which works only on the stack that it was
  /// called on. After the handler, the thread repeats it from code that does
  /// not trap.
  void returnFromEarlierSignal() {
    at(REG_RIP) = std::bit_cast<greg_t>(+__tmdb_signal_return);
  }
  /// In the child of a clone: goes on as if the call had returned 0 there.
  [[noreturn]] void resumeInChild(uintptr_t StackTop) {
    complete(0);
    at(REG_RSP) = StackTop;
    Machine.fpregs = nullptr;
    SignalStack = {nullptr, SS_DISABLE, 0};
    __tmdb_resume_context(this);
  }

  /// For the handler of any other signal. If the signal came as
  /// performForProgram was about to enter the kernel, or to enter it again,
  /// this makes that function return Restart instead.
  void interruptProgramCall() {
    if (instruction() == std::bit_cast<uintptr_t>(+__tmdb_program_call_entry))
      complete(Restart);
  }

  uintptr_t instruction() { return at(REG_RIP); }
  uintptr_t stackPointer() { return at(REG_RSP); }

  // A return from the handler restores these two.
  SignalSet &blocked() { return Blocked; }
  stack_t &signalStack() { return SignalStack; }

private:
  static constexpr int CallSize = 2;

  greg_t &at(int Register) { return Machine.gregs[Register]; }

  [[maybe_unused]] uint64_t Flags, Link;
  stack_t SignalStack;
  mcontext_t Machine;
  SignalSet Blocked;
};

/// Makes a system call that the program asked for, without trapping.
inline long performForProgram(long Number, const long (&Words)[6]) {
  return __tmdb_program_call(Number, Words);
}

/// Unlike the runtime's other calls, this one traps.
inline long callAsProgram(long Number, long First, long Second = 0,
                          long Third = 0) {
  register long Fourth __asm__("r10") = 0;
  __asm__ volatile("syscall"
                   : "+a"(Number)
                   : "D"(First), "S"(Second), "d"(Third), "r"(Fourth)
                   : "rcx", "r11", "memory");
  return Number;
}

inline void sleepAsProgram(const Futex &Word, uint32_t Value) {
  callAsProgram(SYS_futex, std::bit_cast<long>(&Word), FUTEX_WAIT_PRIVATE,
                Value);
}

/// A call that the kernel does not have, so that it only traps.
inline constexpr long EmptyCall = 1000;

/// Creates a timer that sends that signal to the calling thread. Returns its
/// ID, or an error number negated.
inline int createThreadTimer(int Signal) {
  sigevent Notice = {};
  Notice.sigev_signo = Signal;
  Notice.sigev_notify = SIGEV_THREAD_ID;
  Notice._sigev_un._tid = kernel::threadId();
  int Timer = 0;
  const long Error =
      systemCall(SYS_timer_create, CLOCK_MONOTONIC, &Notice, &Timer);
  return Error ? Error : Timer;
}

/// A period of 0 stops it.
inline void repeatTimer(int Timer, long Nanoseconds) {
  const itimerspec Setting = {{0, Nanoseconds}, {0, Nanoseconds}};
  systemCall(SYS_timer_settime, Timer, 0, &Setting, nullptr);
}

/// Overwrites the start of a function with a jump, which also catches the calls
/// from within its own file. No thread may be running it.
inline bool redirectFunction(void *From, const void *To) {
  // movabs $To, %rax; jmp *%rax
  uint8_t Jump[] = {0x48, 0xb8, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xe0};
  memcpy(Jump + 2, static_cast<const void *>(&To), sizeof(To));
  const auto Start = std::bit_cast<uintptr_t>(From);
  const uintptr_t Page = Start & -PageSize;
  const size_t Size = Start + sizeof(Jump) - Page;
  if (!kernel::protect(Page, Size, PROT_READ | PROT_WRITE | PROT_EXEC))
    return false;
  memcpy(From, Jump, sizeof(Jump));
  return kernel::protect(Page, Size, PROT_READ | PROT_EXEC);
}

} // namespace tmdb::traps

#endif
