// Keeps the program's signal handlers, and each thread's pending signals. The
// kernel knows only one handler, onSignal.
#include "tools/record/Signals.h"

#include "support/Mutex.h"

#include <unistd.h>

namespace tmdb::record {

using traps::Context;
using traps::setOf;
using traps::SignalAction;
using traps::SignalSet;

/// If a thread has no event for this long, its pending handlers run wherever it
/// is.
constexpr long PatienceNanoseconds = 10'000'000;
/// After this many such periods, they run even inside an attempt or a call.
constexpr unsigned MostPeriods = 100;

/// A trap with SIGSYS blocked would kill the process.
constexpr SignalSet Blockable = ~setOf(SIGSYS);

namespace {
struct PendingSignals {
  static constexpr size_t Capacity = 1 << 16;

  std::span<siginfo_t> signals() { return {Infos + First, Infos + End}; }

  int Timer;
  unsigned Periods;
  /// Whether CancelSignal, or any other signal, has arrived during the thread's
  /// latest system call.
  bool HadOwnSignal, HadProgramSignal;
  size_t First, End;
  siginfo_t Infos[Capacity];
};
} // namespace

/// The actions as the program has set them, and tmdb's own handlers of crashes.
static SignalAction Actions[NSIG];
static SignalAction CrashActions[NSIG];
static constinit Mutex ActionsMutex;

/// This is mapped at the thread's first signal.
static thread_local PendingSignals *OwnPending;

static void setTimer(bool IsOn) {
  if (!OwnPending) {
    const long Pages =
        sys::mmap(placeForPages(sizeof(PendingSignals)), sizeof(PendingSignals),
                  PROT_READ | PROT_WRITE,
                  MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (Pages < 0)
      return;
    OwnPending = reinterpret_cast<PendingSignals *>(Pages);
    OwnPending->Timer = traps::createThreadTimer(CancelSignal);
  }
  OwnPending->Periods = 0;
  traps::repeatTimer(OwnPending->Timer, IsOn ? PatienceNanoseconds : 0);
}

/// The program's action or, if that is the default one, tmdb's.
static SignalAction orCrashAction(int Signal) {
  return Actions[Signal].Handler ? Actions[Signal] : CrashActions[Signal];
}

static long setAction(int Signal, SignalAction Wanted) {
  const SignalAction Before = std::exchange(Actions[Signal], Wanted);
  if (Signal == SIGSYS || Signal == CancelSignal)
    return 0;
  if (const SignalAction Used = orCrashAction(Signal); Used.hasHandler())
    Wanted = traps::actionCalling(
        onSignal, Used.Flags & ~uint64_t{SA_RESETHAND | SA_NODEFER}, Blockable);
  const long Error = Wanted.install(Signal);
  if (Error)
    Actions[Signal] = Before;
  return Error;
}

long changeAction(const SystemCall &Made) {
  const int Signal = Made.integer(0);
  if (Signal < 1 || Signal >= NSIG || Made.size(3) != sizeof(SignalSet))
    return -EINVAL;
  const auto *New = Made.pointer<SignalAction>(1);
  const SignalAction Wanted = New ? *New : SignalAction{};
  ActionsMutex.lock();
  const SignalAction Before = Actions[Signal];
  const long Error = New ? setAction(Signal, Wanted) : 0;
  ActionsMutex.unlock();
  if (auto *Old = Made.pointer<SignalAction>(2); Old && !Error)
    *Old = Before;
  return Error;
}

static void forEachUnadopted(FunctionRef<void(int, SignalAction)> Visit) {
  const MutexGuard Guard(ActionsMutex);
  for (int Signal = 1; Signal != NSIG; ++Signal) {
    SignalAction Found = {};
    if (!sys::rt_sigaction(Signal, nullptr, &Found, sizeof(SignalSet)) &&
        Found.Restorer != __tmdb_signal_return)
      Visit(Signal, Found);
  }
}

void adoptHandlers() {
  forEachUnadopted(
      [](int Signal, SignalAction Found) { setAction(Signal, Found); });
  traps::actionCalling(onSignal, SA_RESTART, Blockable).install(CancelSignal);
}

void adoptCrashHandlers() {
  forEachUnadopted([](int Signal, SignalAction Found) {
    if (!Found.hasHandler() || Signal == SIGSYS)
      return;
    CrashActions[Signal] = Found;
    setAction(Signal, Actions[Signal]);
  });
}

/// The handler of CancelSignal. The thread cancels itself, so that the timing
/// of other threads cannot change which cancellation point acts.
static void cancelSelf(int Signal, siginfo_t *Info, void *Interrupted) {
  IsCancelled = true;
  pthread_cancel(pthread_self());
  // From glibc 2.41 on, only glibc's own handler cancels a thread that is in a
  // system call.
  Info->si_pid = getpid();
  if (Actions[Signal].hasHandler())
    Actions[Signal].Handler(Signal, Info, Interrupted);
}

static SignalAction actionFor(int Signal) {
  if (Signal == CancelSignal && ProcessMode != Mode::Off)
    return {cancelSelf};
  return ThreadMode == Mode::Off ? Actions[Signal] : orCrashAction(Signal);
}

static void takeDefaultAction(int Signal) {
  SignalAction{}.install(Signal);
  sys::tgkill(sys::getpid(), kernel::threadId(), Signal);
}

/// Delivers the signal as the kernel would have. The handler may never return.
static void run(SignalAction Action, siginfo_t &Info, Context &At,
                const SignalSet *Mask = nullptr) {
  const int Signal = Info.si_signo;
  if (!Action.Handler)
    takeDefaultAction(Signal);
  if (!Action.hasHandler())
    return;
  if (Action.Flags & SA_RESETHAND)
    setAction(Signal, {});
  const Activity Before = OwnActivity;
  if (Before != Activity::Unfollowed)
    setActivity(Activity::Program);
  traps::setMask(((Mask ? *Mask : At.blocked()) | Action.Blocked |
                  (Action.Flags & SA_NODEFER ? 0 : setOf(Signal))) &
                 Blockable);
  stack_t Stack = {};
  if (Action.Flags & SA_ONSTACK)
    sys::sigaltstack(nullptr, &Stack);
  if (Stack.ss_size && !(Stack.ss_flags & (SS_DISABLE | SS_ONSTACK)))
    __tmdb_call_on_stack(Signal, &Info, &At, Action.Handler,
                         addressOf(Stack.ss_sp) + Stack.ss_size);
  else
    Action.Handler(Signal, &Info, &At);
  traps::setMask(Blockable);
  At.blocked() &= Blockable;
  setActivity(Before);
}

/// Takes out the oldest pending signal that is not in Blocked. The caller must
/// have blocked all signals.
static bool takePending(SignalSet Blocked, siginfo_t &Into) {
  const std::span All = OwnPending->signals();
  const auto Found = std::ranges::find_if(All, [&](const siginfo_t &Each) {
    return !(Blocked & setOf(Each.si_signo));
  });
  if (Found == All.end())
    return false;
  Into = *Found;
  std::move_backward(All.begin(), Found, Found + 1);
  if (++OwnPending->First == OwnPending->End) {
    OwnPending->First = OwnPending->End = 0;
    HasSignal = false;
    setTimer(false);
  }
  return true;
}

static bool recordHandlers(Context &At, Arrival When, const SignalSet *Mask) {
  bool HasRun = false;
  traps::setMask(Blockable);
  for (siginfo_t Info;
       HasSignal && takePending(Mask ? *Mask : At.blocked(), Info);
       HasRun = true) {
    const SignalAction Action = actionFor(Info.si_signo);
    if (Action.hasHandler() && mode() == Mode::Recording)
      writeTicket(Kind::Signal,
                  {uint64_t(Info.si_signo), static_cast<uint64_t>(When)},
                  {reinterpret_cast<const uint8_t *>(&Info), sizeof(Info)});
    run(Action, Info, At, Mask);
  }
  if (!HasRun && OwnActivity == Activity::Trap)
    traps::setMask(At.blocked());
  return HasRun;
}

static bool replayHandlers(Context &At, Arrival When, const SignalSet *Mask) {
  bool HasRun = false;
  for (; HasSignal && ThreadMode == Mode::Replaying &&
         (When == Arrival::BeforeEvent ||
          peek()->Fields[1] == static_cast<uint64_t>(When));
       HasRun = true) {
    const Event &Found = await(Kind::Signal, 0, "");
    siginfo_t Info = {};
    memcpy(&Info, Found.Bytes, std::min(Found.ByteCount, sizeof(Info)));
    Info.si_signo = std::clamp<uint64_t>(Found.Fields[0], 1, NSIG - 1);
    const SignalAction Action = actionFor(Info.si_signo);
    if (!Action.hasHandler())
      diverge("has no handler for signal %d, but in the recording it had",
              Info.si_signo);
    finish();
    run(Action, Info, At, Mask);
  }
  return HasRun;
}

bool runHandlers(Context &At, Arrival When, const SignalSet *Mask) {
  return HasSignal &&
         (ProcessMode == Mode::Replaying ? replayHandlers(At, When, Mask)
                                         : recordHandlers(At, When, Mask));
}

void expectSignal(const Event *Next) {
  static thread_local bool IsTimed;
  HasSignal = Next && Next->Is == Kind::Signal;
  const bool NeedsTimer =
      HasSignal && Next->Fields[1] == static_cast<uint64_t>(Arrival::Between);
  if (std::exchange(IsTimed, NeedsTimer) || NeedsTimer)
    setTimer(NeedsTimer);
}

/// Whether the thread waits at a barrier or in tmdb_retry. There it does not
/// matter at which instruction a handler runs.
static bool isAsleep() {
  return OwnActivity == Activity::AtBarrier ||
         (hasDescriptor() && ownThread()->Waiting.Kind == WaitKind::Change);
}

/// Runs the pending handlers between two events. It avoids doing so inside an
/// attempt or a call, since a handler's events must not fall among theirs.
static void runHandlersAnywhere(Context &At) {
  const bool IsAsleep = isAsleep();
  const bool IsFree = OwnActivity == Activity::Program && mode() != Mode::Off &&
                      !inTransaction() && !isInAccess();
  if (!HasSignal || (ThreadMode == Mode::Replaying && !isNextDue()) ||
      (!IsAsleep && !IsFree && ++OwnPending->Periods < MostPeriods))
    return;
  const bool IsFollowed = OwnActivity != Activity::Unfollowed;
  if (runHandlers(At, Arrival::Between) && !IsAsleep && IsFollowed)
    addWarning("a signal reached a thread that was only computing, so its "
               "handler will run at another instruction");
}

/// Adds the signal to the pending ones. Returns false if there is no room.
static bool defer(const siginfo_t &Info) {
  if (!HasSignal)
    setTimer(true);
  if (!OwnPending || OwnPending->End == PendingSignals::Capacity) {
    addWarning("too many signals were waiting");
    return false;
  }
  // As in the kernel, only the real-time signals queue up.
  if (Info.si_signo > CancelSignal ||
      !std::ranges::count(OwnPending->signals(), Info.si_signo,
                          &siginfo_t::si_signo))
    OwnPending->Infos[OwnPending->End++] = Info;
  HasSignal = true;
  return true;
}

/// A fault cannot be deferred, since its instruction cannot go on. It needs no
/// event either, since that instruction faults in a replay too.
static bool isFault(const siginfo_t &Info) {
  constexpr SignalSet Faults = setOf(SIGSEGV) | setOf(SIGBUS) | setOf(SIGILL) |
                               setOf(SIGFPE) | setOf(SIGTRAP) | setOf(SIGSYS);
  return (Faults & setOf(Info.si_signo)) && Info.si_code > 0;
}

void onSignal(int Signal, siginfo_t *Info, void *Interrupted) {
  Context &At = *static_cast<Context *>(Interrupted);
  const bool IsTimer = Signal == CancelSignal && Info->si_code == SI_TIMER;
  if (isFault(*Info) || ProcessMode == Mode::Off ||
      sys::getpid() != header().ProcessId)
    return IsTimer ? void() : run(actionFor(Signal), *Info, At);
  // A replay makes up the recorded signals, so a real one, such as Ctrl-C, is
  // meant for the replay itself.
  if (ProcessMode == Mode::Replaying && !IsTimer)
    return takeDefaultAction(Signal);
  if (!IsTimer && !defer(*Info))
    return run(actionFor(Signal), *Info, At);

  (Signal == CancelSignal ? OwnPending->HadOwnSignal
                          : OwnPending->HadProgramSignal) = true;
  if (OwnActivity == Activity::Waiting && mode() == Mode::Recording)
    runHandlers(At, Arrival::BeforeEvent);
  else if (IsTimer || isAsleep())
    runHandlersAnywhere(At);
  At.interruptProgramCall();
}

long performInterruptibly(long Number, const long (&Words)[6]) {
  if (OwnPending)
    OwnPending->HadOwnSignal = OwnPending->HadProgramSignal = false;
  const long Result = traps::performForProgram(Number, Words);
  return Result == -EINTR && OwnPending && OwnPending->HadOwnSignal &&
                 !OwnPending->HadProgramSignal
             ? traps::Restart
             : Result;
}

void beginSignals() {
  traps::setMask(setOf(SIGSYS), SIG_UNBLOCK);
  setActivity(Activity::Program);
}

void endSignals() {
  traps::setMask(Blockable);
  HasSignal = false;
  if (PendingSignals *Ending = std::exchange(OwnPending, nullptr)) {
    sys::timer_delete(Ending->Timer);
    sys::munmap(Ending, sizeof(PendingSignals));
  }
}

void requestCancellation(pthread_t Thread) {
  clockid_t Clock = 0;
  // It fails once the thread has ended.
  if (pthread_getcpuclockid(Thread, &Clock))
    return;
  sys::tgkill(sys::getpid(), kernel::threadOfClock(Clock), CancelSignal);
  // The thread must have the request before it sees what the caller does next.
  if (kernel::prepareToFenceOthers())
    kernel::fenceOthers();
}

} // namespace tmdb::record
