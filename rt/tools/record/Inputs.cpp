// Captures time, randomness, and what a process learns of itself and of others.
#include "platform/SystemCalls.h"
#include "tools/common/Hooks.h"
#include "tools/record/InputCalls.h"

#include <bit>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/time.h>
#include <sys/times.h>
#include <sys/utsname.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

namespace tmdb::record {

template <size_t StatusAt, size_t UsageAt = 0>
static void fillsStatus(const Caught &Given, int Child) {
  if (!Child)
    return;
  transfer(Given.pointer(StatusAt), sizeof(int));
  if (UsageAt)
    transfer(Given.pointer(UsageAt), sizeof(rusage));
}

constexpr unsigned Spawns = Publishes | Compound;

constexpr Captured ProcessCalls[] = {
    {"clock_gettime", ReadClock, Private, fills<1, timespec>},
    {"gettimeofday", ReadClock, Private,
     each<fills<0, timeval>, fills<1, struct timezone>>},
    {"time", ReadClock, Private, fills<0, time_t>},
    {"timespec_get", ReadClock, Private, fills<0, timespec>},
    {"clock", ReadClock},
    {"getrusage", ReadUsage, Private, fills<1, rusage>},
    {"times", ReadUsage, Private, fills<0, tms>},
    {"sysinfo", ReadUsage, Private, fills<0, struct sysinfo>},
    {"getloadavg", ReadUsage, Private, fillsSome<0, double>},
    {Names("sleep", "usleep"), Sleep, Observes},
    {"getrandom", Random, Private, fillsSome<0>},
    {"getentropy", Random, Private, fillsAll<0, 1>},
    {Names("arc4random", "arc4random_uniform", "rand", "random", "lrand48",
           "mrand48"),
     Random},
    // libstdc++'s std::random_device. That of libc++ asks the C library.
    {"_ZNSt13random_device9_M_getvalEv", Random, Compound},
    {Names("getpid", "getppid", "gettid", "getpgrp", "getuid", "geteuid",
           "getgid", "getegid"),
     Identify},
    {"uname", Identify, Private, fills<0, utsname>},
    {"gethostname", Identify, Private, fillsAll<0, 1>},
    {Names("get_nprocs", "get_nprocs_conf"), Processors, Compound},
    {Names("sched_getcpu", "sched_setaffinity", "pthread_setaffinity_np"),
     Processors},
    {Names("sched_getaffinity", "pthread_getaffinity_np"), Processors, Private,
     fillsAll<2, 1>},
    {"fork", StartChild, Spawns},
    {"system", StartChild, Spawns | Observes},
    {Names("posix_spawn", "posix_spawnp"), StartChild, Spawns, fills<0, pid_t>},
    {"wait", AwaitChild, Observes, fillsStatus<0>},
    {"waitpid", AwaitChild, Observes, fillsStatus<1>},
    {"wait3", AwaitChild, Observes, fillsStatus<0, 2>},
    {"wait4", AwaitChild, Observes, fillsStatus<1, 3>},
    {"waitid", AwaitChild, Observes, fills<2, siginfo_t>},
};

/// The ticket keeps a sleeper behind what others did meanwhile.
template <size_t RemainderAt> static long sleepFor(const Caught &Given) {
  const long Result = Given.capture(Sleep, Observes);
  if (static_cast<int>(Result))
    transfer(Given.pointer(RemainderAt), sizeof(timespec));
  return Result;
}

static long fillRandomly(const Caught &Given) {
  capture(Random, Given.Name, Private, [&] {
    Given();
    return 0L;
  });
  transfer(Given.pointer(0), Given.size(1));
  return 0;
}

static long askSystem(const Caught &Given) {
  switch (Given.integer(0)) {
  case _SC_NPROCESSORS_CONF:
  case _SC_NPROCESSORS_ONLN:
  case _SC_PHYS_PAGES:
  case _SC_AVPHYS_PAGES:
    return Given.capture(Processors, Compound);
  default:
    return Given();
  }
}

/// The program knows the recorded IDs. A replay sends a signal only if it was
/// for the sender, and then to nobody else.
static long signalWith(const Caught &Send, FunctionRef<bool()> IsForSender,
                       FunctionRef<long()> Resend) {
  if (!capture(SendSignal, Send.Name, Observes,
               [&] { return static_cast<long>(IsForSender()); }))
    return Send.capture(SendSignal, Publishes);
  return InControl.SettlesConflicts ? Resend() : Send();
}

static long signalProcess(const Caught &Given) {
  const int Target = Given.integer(0);
  Caught ToSelf = Given;
  ToSelf.Words[0] = sys::getpid();
  const auto IsForSender = [&] {
    return !Target || Target == ToSelf.Words[0] || Target == -sys::getpgrp();
  };
  return signalWith(Given, IsForSender, ToSelf);
}

static long signalGroup(const Caught &Given) {
  return Given.integer(0) < 0 ? Given()
                              : kill(-Given.integer(0), Given.integer(1));
}

static long signalThread(const Caught &Given) {
  return signalWith(
      Given, [&] { return Given.integer(1) == kernel::threadId(); },
      [&] { return static_cast<long>(raise(Given.integer(2))); });
}

/// Turns to the hooks of the functions that make the same calls.
static long callSystem(const hooks::Call &Made) {
  if (mode() == Mode::Off && !isUnloggedInReplay())
    return Made.perform();
  Caught Given = {"syscall", Made.Function, {Made.SystemCall}};
  std::copy_n(Made.Words, std::size(Given.Words) - 1, &Given.Words[1]);
  switch (Made.SystemCall) {
  case SYS_getpid:
  case SYS_getppid:
  case SYS_gettid:
    return Captured{"syscall", Identify}.run(Given);
  case SYS_getrandom:
    return Captured{"syscall", Random, Private, fillsSome<1>}.run(Given);
  case SYS_clock_gettime:
    return clock_gettime(Given.integer(1), Given.pointer<timespec>(2));
  case SYS_kill:
    return kill(Given.integer(1), Given.integer(2));
  case SYS_tgkill:
    return tgkill(Given.integer(1), Given.integer(2), Given.integer(3));
  default:
    return Made.perform();
  }
}

constexpr Handled SpecialProcessCalls[] = {
    {Names("nanosleep", "thrd_sleep"), sleepFor<1>},
    {"clock_nanosleep", sleepFor<3>},
    {"arc4random_buf", fillRandomly},
    {"sysconf", askSystem},
    {Names("kill", "sigqueue"), signalProcess},
    {"killpg", signalGroup},
    {"tgkill", signalThread},
};

static double hookDrand48() {
  return std::bit_cast<double>(capture(Random, "drand48", Private, [] {
    return std::bit_cast<long>(callNext<hookDrand48>());
  }));
}

/// The child of a real vfork would share the thread's log.
static pid_t hookVfork() {
  if (OwnCalls::areUnderWay()) [[clang::musttail]]
    return reinterpret_cast<pid_t (*)()>(NextAfter<hookVfork>)();
  return fork();
}

constexpr const char *ExecNames[] = {"execl",   "execle",  "execlp",
                                     "execv",   "execve",  "execvp",
                                     "execvpe", "fexecve", "execveat"};

template <size_t Row>
static int hookExec(long A, long B, long C, long D, long E, long F) {
  if (mode() == Mode::Replaying || isUnloggedInReplay())
    diverge("calls %s, and a replay runs no other program", ExecNames[Row]);
  // More arguments may be on the stack.
  [[clang::musttail]] return reinterpret_cast<decltype(&hookExec<Row>)>(
      NextAfter<hookExec<Row>>)(A, B, C, D, E, F);
}

void hookInputs() {
  hookTable<ProcessCalls>();
  hookTable<SpecialProcessCalls>();
  []<size_t... Rows>(std::index_sequence<Rows...>) {
    interpose({hook<hookDrand48>("drand48"), hook<hookVfork>("vfork"),
               hook<hookExec<Rows>>(ExecNames[Rows])...});
  }(std::make_index_sequence<std::size(ExecNames)>());
  hooks::replace({hooks::Action::OtherSystemCall}, callSystem);
  hookDescriptors();
  hookFileSystem();
  hookStreamFiles();
}

} // namespace tmdb::record
