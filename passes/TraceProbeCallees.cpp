// Classifies callees by their names and attributes. In the lists of names, a
// final `*` matches anything. The *hooks* are the runtime's wrappers of C
// library functions, through which tools see their calls.
#include "passes/TraceProbeCallees.h"

#include "passes/Operation.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/InstrTypes.h"

using namespace llvm;
using namespace tmdb;

namespace {

constexpr StringLiteral Tools[] = {"__tmdb_*", "tmdb_*",      "_ITM_*",
                                   "__asan_*", "__tsan_*",    "__ubsan_*",
                                   "__llvm_*", "llvm_gcda_*", "__sanitizer_*"};

/// The hooks on these see all that they do.
constexpr StringLiteral ThreadsAndTime[] = {
    "pthread_*",     "sem_*",        "mtx_*",        "cnd_*",
    "thrd_*",        "call_once",    "sleep",        "usleep",
    "nanosleep",     "sched_yield",  "syscall",      "time",
    "clock_gettime", "gettimeofday", "timespec_get", "clock_nanosleep"};

/// The exceptions among those: they access the object in their first argument.
constexpr StringLiteral SetUpAndTearDown[] = {"pthread_mutex_init",
                                              "pthread_mutex_destroy",
                                              "pthread_cond_init",
                                              "pthread_cond_destroy",
                                              "pthread_rwlock_init",
                                              "pthread_rwlock_destroy",
                                              "pthread_barrier_init",
                                              "pthread_barrier_destroy",
                                              "pthread_spin_init",
                                              "pthread_spin_destroy",
                                              "sem_init",
                                              "sem_destroy",
                                              "mtx_init",
                                              "mtx_destroy",
                                              "cnd_init",
                                              "cnd_destroy",
                                              "sem_getvalue"};

/// A signal's handler or a child process may look at anything.
constexpr StringLiteral ReachAnything[] = {"pthread_kill", "pthread_sigqueue",
                                           "kill", "fork", "vfork"};

/// The hooks on these see all that they do. But those hooks give the scheduler
/// no point to switch threads before the call, so the call still needs a probe.
constexpr StringLiteral SeenByHooks[] = {"free", "_ZdlPv*", "_ZdaPv*",
                                         "__cxa_guard_*"};

/// Most of these can wait in the kernel.
constexpr StringLiteral OtherHooked[] = {
    "realloc",    "poll",         "ppoll",      "__poll_chk",   "__ppoll_chk",
    "select",     "pselect",      "epoll_wait", "epoll_pwait*", "sigtimedwait",
    "semtimedop", "aio_suspend*", "mq_timed*",  "read",         "readv",
    "recv",       "recvfrom",     "recvmsg",    "recvmmsg",     "accept",
    "accept4",    "write",        "writev",     "send",         "sendto",
    "sendmsg",    "sendmmsg",     "connect"};

/// These touch only new memory or the thread's own, or only call hooked
/// functions.
constexpr StringLiteral Harmless[] = {
    "malloc", "calloc", "aligned_alloc", "_Znw*", "_Zna*", "__errno_location",
    "__assert_fail", "abort", "__dynamic_cast", "__cxa_allocate_exception",
    "__cxa_free_exception", "__cxa_throw", "__cxa_rethrow", "__cxa_begin_catch",
    "__cxa_end_catch", "__cxa_thread_atexit",
    // libstdc++
    "_ZNSt6thread*", "_ZNSt18condition_variable*", "_ZNSt6chrono*",
    "_ZNSt28__atomic_futex_unsigned_base*",
    // libc++
    "_ZNSt3__16thread*", "_ZNSt3__115__thread_struct*",
    "_ZNSt3__119__thread_local_data*", "_ZNSt3__111this_thread*",
    "_ZNSt3__15mutex*", "_ZNSt3__115recursive_mutex*",
    "_ZNSt3__118condition_variable*", "_ZNSt3__16chrono*"};

bool callsOneOf(const CallBase &Call, ArrayRef<StringLiteral> Patterns) {
  const Function *Callee = directCallee(Call);
  if (!Callee || !Callee->isDeclaration())
    return false;
  StringRef Name = GlobalValue::dropLLVMManglingEscape(Callee->getName());
  return any_of(Patterns, [&](StringRef Pattern) {
    return Pattern.consume_back("*") ? Name.starts_with(Pattern)
                                     : Name == Pattern;
  });
}

/// Even a local or a constant may hold pointers to shared memory. Only a
/// constant string is sure to lead no further.
bool mayLeadToSharedMemory(const Value &Argument) {
  if (Argument.getType() != PointerType::getUnqual(Argument.getContext()) ||
      Argument.isSwiftError() || isa<ConstantPointerNull>(Argument))
    return false;
  StringRef Text;
  return !getConstantStringInfo(&Argument, Text);
}

} // namespace

bool tmdb::callsTool(const CallBase &Call) { return callsOneOf(Call, Tools); }

bool tmdb::usesAtomicInBlock(const CallBase &Call) {
  return callsOneOf(Call, {"__tmdb_lib_atomic_*"});
}

bool tmdb::callsHooked(const CallBase &Call) {
  return callsOneOf(Call, ThreadsAndTime) || callsOneOf(Call, SeenByHooks) ||
         callsOneOf(Call, OtherHooked);
}

std::optional<LeaveProbe> tmdb::leaveProbeFor(const CallBase &Call) {
  if (callsOneOf(Call, SetUpAndTearDown) && !Call.arg_empty() &&
      mayLeadToSharedMemory(*Call.getArgOperand(0)))
    return LeaveProbe{abi::Reach::Primitive, Call.getArgOperand(0)};
  if (callsOneOf(Call, ReachAnything))
    return LeaveProbe{abi::Reach::AnyMemory};
  // This gets a probe, as the other cancellation points of the C library do.
  if (callsOneOf(Call, {"pthread_testcancel"}))
    return LeaveProbe{abi::Reach::Library};
  const Function *Callee = directCallee(Call);
  if ((Callee && !Callee->isDeclarationForLinker()) ||
      Call.doesNotAccessMemory() || callsOneOf(Call, Harmless) ||
      callsOneOf(Call, ThreadsAndTime))
    return std::nullopt;
  for (Value *Argument : Call.args())
    if (mayLeadToSharedMemory(*Argument))
      return LeaveProbe{callsOneOf(Call, SeenByHooks) ? abi::Reach::Hooked
                                                      : abi::Reach::AnyMemory,
                        Argument};
  return LeaveProbe{abi::Reach::Library};
}
