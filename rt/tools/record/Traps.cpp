// The handler of SIGSYS, to which each of the program's system calls traps. It
// passes the call to its follower in SystemCalls.def. This file also performs
// the calls that would not simply work from inside a signal handler, such as
// clone.
#include "tools/record/Signals.h"

#include <sched.h>

/// lldb has a breakpoint here; see leaveRoomForDebugger.
extern "C" [[gnu::visibility("default"), gnu::noinline]] void
__tmdb_room_for_debugger() {
  tmdb::compilerFence();
}

namespace tmdb::record {

using traps::Context;

namespace {

/// The first arguments of clone3.
struct CloneRequest {
  uint64_t Flags;
  int *Descriptor, *IdForChild, *IdForParent;
  uint64_t ExitSignal, Stack;
};

/// What a child with a stack of its own needs from its parent.
struct ChildStart {
  Context From;
  /// 0 unless the child is a thread that is recorded or replayed.
  uint32_t ThreadNumber;
  Atomic<bool> IsTaken;
};

} // namespace

static CloneRequest requestOf(const SystemCall &Made) {
  if (Made.Number == SYS_clone3)
    return Made.pointer(0) ? *Made.pointer<CloneRequest>(0) : CloneRequest{};
  if (Made.Number != SYS_clone)
    return {};
  return {Made.size(0), Made.pointer<int>(2), nullptr, Made.pointer<int>(2), 0,
          Made.size(1)};
}

static void startChild(void *Given, uintptr_t StackTop) {
  auto &Start = *static_cast<ChildStart *>(Given);
  Context From = Start.From;
  const uint32_t Number = Start.ThreadNumber;
  // Release, and acquire in performClone: the parent's frame may now go.
  Start.IsTaken.store(true, Release);
  if (Number) {
    setThreadNumber(Number);
    beginThread();
  }
  From.resumeInChild(StackTop);
}

static long performClone(SystemCall Made, uint32_t ThreadNumber = 0) {
  const CloneRequest Asked = requestOf(Made);
  if (Asked.Stack) {
    ChildStart Start = {*Made.From, ThreadNumber, {}};
    const long Child =
        __tmdb_clone(Made.Number, Made.Words, startChild, &Start);
    while (Child > 0 && (Asked.Flags & CLONE_VM) &&
           !Start.IsTaken.load(Acquire))
      kernel::yield();
    return Child;
  }
  // A child that shared this stack would overwrite the handler's frames, so it
  // gets a copy of the memory instead. The parent of a vfork still waits for
  // it.
  if (Made.Number == SYS_vfork)
    Made = {SYS_clone, {CLONE_VFORK | SIGCHLD}};
  else if (Made.Number == SYS_clone)
    Made.Words[0] &= ~long{CLONE_VM};
  const long Child = Made.perform();
  if (!Child) {
    ProcessMode = ThreadMode = Mode::Off;
    HasSignal = false;
  }
  return Child;
}

/// For the threads that glibc makes for itself, as for a timer. The hook of
/// pthread_create handles all other threads.
static long followThreadClone(const SystemCall &Made) {
  beforeCreation();
  const long Child = performClone(Made, takeThreadNumber());
  afterCreation(Child < 0);
  return Child;
}

long followClone(const SystemCall &Made) {
  const CloneRequest Asked = requestOf(Made);
  constexpr uint64_t LikePthread = CLONE_THREAD | CLONE_SETTLS;
  // A replay's confinement refuses clone3, so the recording does too. glibc
  // then uses clone.
  if ((Asked.Flags & LikePthread) == LikePthread)
    return Made.Number == SYS_clone3 ? -ENOSYS : followThreadClone(Made);
  const bool Spawns = Asked.Stack && (Asked.Flags & CLONE_VFORK);
  // Relaxed: it only changes a warning.
  if (!Spawns && ((Asked.Flags & CLONE_VM) || HasSharedMemory.load(Relaxed)))
    addWarning("it shares memory with a child, whose writes are not recorded");

  // The child of posix_spawn stores the error of its exec in its parent's
  // frame. So the words that it changes just above the parent's stack pointer
  // are recorded as results too.
  constexpr size_t WatchedCount = 256;
  uint32_t Before[WatchedCount];
  auto *Watched = reinterpret_cast<uint32_t *>(Made.From->stackPointer());
  const bool IsWatched =
      Spawns && kernel::readSafely(Before, addressOf(Watched), sizeof(Before));
  // A fork holds the runtime's locks, so a replay must not wait in it for a
  // second ordered event. Its return therefore takes no ticket.
  const long Child = Made.capture(AtEntry, [&] { return performClone(Made); });
  if (Child <= 0)
    return Child;
  if (Asked.Flags & CLONE_PIDFD)
    transfer(Asked.Descriptor, sizeof(int));
  if (Asked.Flags & CLONE_PARENT_SETTID)
    transfer(Asked.IdForParent, sizeof(int));
  for (size_t At = 0; Spawns && At < WatchedCount; ++At) {
    At = Made.capture(Private, [&]() -> long {
      return IsWatched
                 ? std::mismatch(Before + At, std::end(Before), Watched + At)
                           .first -
                       Before
                 : WatchedCount;
    });
    if (At < WatchedCount)
      transfer(Watched + At, sizeof(*Watched));
  }
  return Child;
}

/// The return from the handler restores the signal mask and the signal stack
/// from the context. So these two functions also store the new values there.
static long changeMask(const SystemCall &Made) {
  const long Result = traps::performForProgram(Made.Number, Made.Words);
  const traps::SignalSet Needed = traps::setOf(SIGSYS);
  sys::rt_sigprocmask(SIG_UNBLOCK, &Needed, &Made.From->blocked(),
                      sizeof(Needed));
  Made.From->blocked() &= ~Needed;
  return Result;
}

static long changeSignalStack(const SystemCall &Made) {
  const long Result = traps::performForProgram(Made.Number, Made.Words);
  sys::sigaltstack(nullptr, &Made.From->signalStack());
  return Result;
}

long SystemCall::perform() const {
  if (VdsoFunction) {
    // The vDSO falls back on a system call for some clocks.
    const OwnCalls Unrecorded;
    const long Result = reinterpret_cast<long (*)(long, long)>(VdsoFunction)(
        Words[0], Words[1]);
    return Number == SYS_time ? Result : static_cast<int>(Result);
  }
  switch (Number) {
  case SYS_rt_sigaction:
    return changeAction(*this);
  case SYS_rt_sigprocmask:
    return changeMask(*this);
  case SYS_sigaltstack:
    return changeSignalStack(*this);
  default:
    return performInterruptibly(Number, Words);
  }
}

/// The signal mask that the call used in place of the thread's, or null.
static const traps::SignalSet *maskDuring(const SystemCall &Made) {
  using Mask = const traps::SignalSet;
  switch (Made.Number) {
  case SYS_rt_sigsuspend:
    return Made.pointer<Mask>(0);
  case SYS_ppoll:
    return Made.pointer<Mask>(3);
  case SYS_epoll_pwait:
  case SYS_epoll_pwait2:
    return Made.pointer<Mask>(4);
  case SYS_pselect6:
    return Made.pointer(5) ? *Made.pointer<Mask *>(5) : nullptr;
  default:
    return nullptr;
  }
}

static void handle(const SystemCall &Made) {
  Context &At = *Made.From;
  if (Made.Number == SYS_rt_sigreturn)
    return At.returnFromEarlierSignal();
  if (Made.Number == traps::EmptyCall) {
    At.complete(-ENOSYS);
    runHandlers(At, static_cast<Arrival>(Made.Words[0]));
    return;
  }
  const auto Follow = treatmentOf(Made.Number).Follow;
  if (mode() == Mode::Off) {
    const long Result =
        Follow == followClone ? performClone(Made) : Made.perform();
    if (Result != traps::Restart)
      At.complete(Result);
    return;
  }

  // A sleep on a futex does not always have an event, but a signal must still
  // be able to end it.
  const bool IsEvent = hasEvent(Made);
  const bool TakesSignals =
      IsEvent || kernel::isFutexWait(Made.Number, Made.integer(1));
  if (TakesSignals &&
      runHandlers(At, IsEvent ? Arrival::BeforeEvent : Arrival::Between))
    return;
  const long Result = Follow(Made);
  if (Result != traps::Restart)
    At.complete(Result);
  if (TakesSignals && mode() != Mode::Off)
    runHandlers(At, IsEvent ? Arrival::AfterEvent : Arrival::Between,
                Result == -EINTR ? maskDuring(Made) : nullptr);
}

static void onTrap(int Signal, siginfo_t *Info, void *Interrupted) {
  if (!traps::isTrap(Signal, *Info)) {
    traps::setMask(~traps::setOf(SIGSYS));
    return onSignal(Signal, Info, Interrupted);
  }
  const Activity Before = setActivity(Activity::Trap);
  Context &At = *static_cast<Context *>(Interrupted);
  At.rewind();
  SystemCall Made = {At.number(), {}, &At};
  At.copyArguments(Made.Words);
  handle(Made);
  setActivity(ProcessMode == Mode::Off ? Activity::Unfollowed : Before);
}

/// lldb cannot map memory in the program once system calls trap, so it does
/// that in __tmdb_room_for_debugger. Every run reserves the same addresses for
/// this, with a debugger or without, or the threads' stacks would move.
static void leaveRoomForDebugger() {
  constexpr long Step = 64 << 10, Room = (16 << 20) + Step;
  constexpr int Flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  const long Start = sys::mmap(nullptr, Room, PROT_NONE, Flags, -1, 0);
  if (Start < 0 || !header().IsForDebugger)
    return;
  sys::munmap(Start, Room);
  __tmdb_room_for_debugger();
  for (long At = Start; At != Start + Room; At += Step)
    sys::mmap(At, Step, PROT_NONE, Flags | MAP_FIXED_NOREPLACE, -1, 0);
}

bool startTraps() {
  if (!traps::prepareThread())
    return false;
  leaveRoomForDebugger();
  // A signal's handler may run inside this one, and trap again.
  traps::actionCalling(onTrap, SA_NODEFER, 0).install(SIGSYS);
  return true;
}

} // namespace tmdb::record
