// Lists the system calls that a replay may make. Any other fails with EPERM.

#include "utils/tmdb/record/Confinement.h"

#include <fcntl.h>
#include <linux/audit.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

using namespace llvm;

namespace tmdb::record {

/// These are allowed with any arguments.
static constexpr int Harmless[] = {
    // Memory.
    SYS_brk, SYS_munmap, SYS_mremap, SYS_mprotect, SYS_msync, SYS_mincore,
    SYS_mlock, SYS_munlock, SYS_membarrier, SYS_memfd_create, SYS_get_mempolicy,
    // Threads. What an exec starts is the same process, under the same rules.
    SYS_futex, SYS_sched_yield, SYS_set_robust_list, SYS_set_tid_address,
    SYS_rseq, SYS_arch_prctl, SYS_exit, SYS_exit_group, SYS_execve, SYS_wait4,
    SYS_waitid,
    // Its own signals and timers.
    SYS_rt_sigaction, SYS_rt_sigprocmask, SYS_rt_sigreturn, SYS_rt_sigpending,
    SYS_rt_sigsuspend, SYS_rt_sigtimedwait, SYS_sigaltstack, SYS_pause,
    SYS_restart_syscall, SYS_alarm, SYS_getitimer, SYS_setitimer,
    SYS_timer_create, SYS_timer_settime, SYS_timer_gettime,
    SYS_timer_getoverrun, SYS_timer_delete,
    // Time.
    SYS_clock_gettime, SYS_clock_getres, SYS_gettimeofday, SYS_time, SYS_times,
    SYS_nanosleep, SYS_clock_nanosleep,
    // Calls that only ask for information.
    SYS_getpid, SYS_gettid, SYS_getppid, SYS_getpgrp, SYS_getpgid, SYS_getsid,
    SYS_getuid, SYS_geteuid, SYS_getresuid, SYS_getgid, SYS_getegid,
    SYS_getresgid, SYS_getgroups, SYS_capget, SYS_getrlimit, SYS_getrusage,
    SYS_getpriority, SYS_getcpu, SYS_sched_getaffinity, SYS_sched_getparam,
    SYS_sched_getscheduler, SYS_sched_get_priority_min,
    SYS_sched_get_priority_max, SYS_uname, SYS_sysinfo, SYS_getrandom,
    SYS_process_vm_readv,
    // Looking at files.
    SYS_stat, SYS_lstat, SYS_fstat, SYS_newfstatat, SYS_statx, SYS_statfs,
    SYS_fstatfs, SYS_access, SYS_faccessat, SYS_faccessat2, SYS_readlink,
    SYS_readlinkat, SYS_getdents64, SYS_getcwd, SYS_chdir, SYS_fchdir,
    SYS_umask, SYS_pread64, SYS_preadv,
    // Descriptors. A replay can write only to its output, to the replay area
    // and the profile, and to files that it has made in memory.
    SYS_write, SYS_writev, SYS_close, SYS_close_range, SYS_pipe, SYS_pipe2,
    SYS_eventfd2, SYS_poll, SYS_ppoll, SYS_select, SYS_pselect6,
    SYS_epoll_create1, SYS_epoll_ctl, SYS_epoll_wait, SYS_epoll_pwait};

namespace {
/// Compares some bits of one 32-bit word of a call.
struct Test {
  uint32_t Offset, Mask, Value;
  bool WantsEqual = true;

  Test operator!() const { return {Offset, Mask, Value, !WantsEqual}; }
};

/// The first rule that a call matches decides.
struct Filter {
  void add(ArrayRef<Test> All, uint32_t Verdict) {
    constexpr size_t TestLength = 3;
    size_t Left = All.size();
    for (const Test &Each : All) {
      const uint8_t ToNextRule = --Left * TestLength + 1, Onwards = 0;
      Code.insert(Code.end(),
                  {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, Each.Offset),
                   BPF_STMT(BPF_ALU | BPF_AND | BPF_K, Each.Mask),
                   BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, Each.Value,
                            Each.WantsEqual ? Onwards : ToNextRule,
                            Each.WantsEqual ? ToNextRule : Onwards)});
    }
    Code.push_back(BPF_STMT(BPF_RET | BPF_K, Verdict));
  }
  void allow(ArrayRef<Test> All) { add(All, SECCOMP_RET_ALLOW); }
  void refuse(ArrayRef<Test> All, int Error = EPERM) {
    add(All, SECCOMP_RET_ERRNO | Error);
  }

  std::vector<sock_filter> Code;
};
} // namespace

static Test call(uint32_t Number) {
  return {offsetof(seccomp_data, nr), ~0U, Number};
}

/// Tests the lower half of an argument, which is all that Linux reads of an
/// int.
static Test argument(uint32_t Index, uint32_t Value, uint32_t Mask = ~0U) {
  return {uint32_t(offsetof(seccomp_data, args) + Index * sizeof(uint64_t)),
          Mask, Value};
}
static Test upperHalfIsZero(uint32_t Index) {
  return {uint32_t(argument(Index, 0).Offset + sizeof(uint32_t)), ~0U, 0};
}
static Test lacks(uint32_t Index, uint32_t Flag) {
  return argument(Index, 0, Flag);
}

/// Allows some calls on any descriptor but standard output and standard error.
/// Those may be a file that holds more than the replay prints, or the terminal
/// that the user types at. They cannot be duplicated, so their numbers identify
/// them.
static void allowAllButOnOutput(Filter &Rules) {
  for (const int Number :
       {SYS_read, SYS_readv, SYS_lseek, SYS_pwrite64, SYS_pwritev,
        SYS_ftruncate, SYS_fallocate, SYS_flock, SYS_dup, SYS_dup2, SYS_dup3})
    Rules.allow({call(Number), !argument(0, STDOUT_FILENO),
                 !argument(0, STDERR_FILENO)});
  Rules.allow({call(SYS_lseek), argument(1, 0), upperHalfIsZero(1),
               argument(2, SEEK_CUR)});
  Rules.allow({call(SYS_mmap), !argument(4, STDOUT_FILENO),
               !argument(4, STDERR_FILENO)});
  Rules.allow({call(SYS_mmap), lacks(3, MAP_SHARED)});
}

static void allowOnItself(Filter &Rules, int Process) {
  for (const int Number : {SYS_kill, SYS_tgkill, SYS_rt_sigqueueinfo,
                           SYS_rt_tgsigqueueinfo, SYS_process_vm_writev})
    Rules.allow({call(Number), argument(0, Process)});
  Rules.allow({call(SYS_sched_setaffinity), argument(0, 0)});
  Rules.allow({call(SYS_clone), !lacks(0, CLONE_THREAD)});
  // A filter cannot see clone3's flags, which are in memory. This error makes
  // glibc use clone.
  Rules.refuse({call(SYS_clone3)}, ENOSYS);
}

static void allowSomeForms(Filter &Rules) {
  // Landlock stops an open for writing. But it allows any other open, and with
  // O_TRUNC that would empty the file.
  for (const auto [Number, Flags] : {std::pair(SYS_open, 1), {SYS_openat, 2}})
    for (const Test Form :
         {lacks(Flags, O_TRUNC), argument(Flags, O_WRONLY, O_ACCMODE),
          argument(Flags, O_RDWR, O_ACCMODE)})
      Rules.allow({call(Number), Form});
  Rules.allow({call(SYS_prlimit64), argument(2, 0), upperHalfIsZero(2)});
  // These two take a page away from the whole machine.
  constexpr uint32_t SoftOffline = MADV_HWPOISON + 1;
  Rules.allow({call(SYS_madvise), !argument(2, MADV_HWPOISON),
               !argument(2, SoftOffline)});
  for (const int Command : {F_GETFD, F_SETFD, F_GETFL})
    Rules.allow({call(SYS_fcntl), argument(1, Command)});
  for (const int Request : {TCGETS, TIOCGWINSZ, TIOCGPGRP, FIONREAD})
    Rules.allow({call(SYS_ioctl), argument(1, Request)});
  for (const int Option :
       {PR_SET_SYSCALL_USER_DISPATCH, PR_SET_NAME, PR_GET_NAME, PR_SET_MM,
        PR_SET_VMA, PR_GET_DUMPABLE, PR_CAPBSET_READ})
    Rules.allow({call(SYS_prctl), argument(0, Option)});
}

std::vector<sock_filter> filterOfHarmlessCalls(int Process) {
  Filter Rules;
  // The calls of i386 have other numbers. Those of x32 have a high bit set, so
  // they match no rule.
  Rules.refuse({!Test{offsetof(seccomp_data, arch), ~0U, AUDIT_ARCH_X86_64}});
  // Linux caches the verdict on calls that are allowed with any arguments, and
  // does not run the filter for them.
  for (const int Number : Harmless)
    Rules.allow({call(Number)});
  allowAllButOnOutput(Rules);
  allowOnItself(Rules, Process);
  allowSomeForms(Rules);
  Rules.refuse({});
  return Rules.Code;
}

} // namespace tmdb::record
