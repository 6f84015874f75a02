// Generates a hook for each row of SyncCalls.def. A call goes from hookForRow
// to enter, which packs it into a Call, and then to run, which tells the tools.
#include "tools/common/Hooks.h"

#include "platform/Glibc.h"
#include "support/Interpose.h"
#include "tools/common/Probes.h"
#include "tools/common/ThreadExit.h"

#include <array>
#include <threads.h>
#include <utility>

namespace tmdb::hooks {
namespace {

using abi::LockKind;
using enum Action;
using probes::OwnState;

/// One line of SyncCalls.def.
struct Row {
  const char *Name;
  Action Does;
  LockKind Kind;
  Form Waits;
  bool IsC11;
};

constexpr Row Table[] = {
#define TMDB_SYNC_CALL(Name, Does, Kind, Waits)                                \
  {#Name, Does, LockKind::Kind, Form::Waits, false},
#define TMDB_C11_CALL(Name, Does, Kind, Waits)                                 \
  {#Name, Does, LockKind::Kind, Form::Waits, true},
#include "tools/common/SyncCalls.def"
};

/// The C library's function for each row.
void *Originals[std::size(Table)];

// The tools that follow one action. The atomics here, and ReplacedFree, are
// used with relaxed order: they publish no data, and a call that races with a
// tool's start may go either way.
struct Subscribers {
  Event<Call &> Before;
  Event<const Call &, long> After;
  Atomic<long (*)(const Call &)> Replacement{nullptr};
  Atomic<bool> WantsProbed{false};
};
constinit Subscribers ByAction[static_cast<size_t>(OtherSystemCall) + 1];
constinit Atomic<FreeFunction> ReplacedFree{nullptr};

constinit Atomic<bool> ListsHeldLocks{false};

Subscribers &subscribersTo(Action Does) {
  return ByAction[static_cast<size_t>(Does)];
}

/// The C library's function with this description. POSIX rows come before C11
/// rows in the table, so the first match is the POSIX function.
void *posixFunction(Action Does, LockKind Kind, Form Waits) {
  const Row *Found = std::ranges::find_if(Table, [&](const Row &Each) {
    return Each.Does == Does && Each.Kind == Kind && Each.Waits == Waits;
  });
  return Originals[Found - Table];
}

bool failsThroughErrno(Action Does) {
  return Does == WaitSemaphore || Does == Post || Does == WaitFutex;
}

/// Frees the memory of the list of held locks, as a thread exits.
void releaseHeldLocks() {
  if (!OwnState.OutlivesThread)
    OwnState.Held.release();
}
using HeldLocksExit = AtThreadExit<releaseHeldLocks, 1>;

/// Runs a call between its two events, and returns the result in the way that
/// the program expects of the function.
[[gnu::flatten]] long run(Call &Made) {
  const Subscribers &Tools = subscribersTo(Made.Does);
  const ToolSet Audience = conditions() & ToolsOn;
  Tools.Before.tell(Audience, Made);
  const long Result = Made.performOrReplace();
  tellInReverse(Tools.After, Audience, Made, Result);
  if (!Result || !failsThroughErrno(Made.Does))
    return Result;
  errno = Result;
  return -1;
}

/// Runs a C11 call as the POSIX call that does the same, and converts the
/// result. A C11 thread's function returns an int where a POSIX one returns a
/// pointer. It needs no adapter, since the int is in the low half of the
/// register that would hold the pointer.
int runC11(Call &Made) {
  Made.Function = posixFunction(Made.Does, Made.Kind, Made.Waits);
  // pthread_create has a second argument, the attributes, that thrd_create
  // lacks. So the later arguments move up by one.
  if (Made.Does == Create)
    Made.Words[3] =
        std::exchange(Made.Words[2], std::exchange(Made.Words[1], 0));
  int *const Status = Made.Does == Join ? Made.pointer<int>(1) : nullptr;
  uintptr_t Returned = 0;
  if (Status)
    Made.Words[1] = addressOf(&Returned);
  const long Error = run(Made);
  if (Status && !Error)
    *Status = static_cast<int>(Returned);
  return !Error               ? thrd_success
         : Error == EBUSY     ? thrd_busy
         : Error == ETIMEDOUT ? thrd_timedout
         : Error == ENOMEM    ? thrd_nomem
                              : thrd_error;
}

/// hookForRow reaches this function by a tail call, so the return address and
/// the saved frame pointer that it reads are those of the program's own call.
template <size_t Index>
[[gnu::noinline]] int enter(uintptr_t A, uintptr_t B, uintptr_t C,
                            uintptr_t D) {
  constexpr Row Own = Table[Index];
  Call Made = {Own.Does,
               Own.Kind,
               Own.Waits,
               Originals[Index],
               {A, B, C, D},
               0,
               addressOf(__builtin_return_address(0)),
               *static_cast<const uintptr_t *>(__builtin_frame_address(0))};
  return Own.IsC11 ? runC11(Made) : run(Made);
}

template <size_t Index>
int hookForRow(uintptr_t Object, uintptr_t B, uintptr_t C, uintptr_t D) {
  const auto Original =
      std::bit_cast<decltype(&enter<Index>)>(Originals[Index]);
  const bool IsSkipped =
      Object == ProbedObject &&
      !subscribersTo(Table[Index].Does).WantsProbed.load(Relaxed);
  [[clang::musttail]] return (IsSkipped ? Original : enter<Index>)(Object, B, C,
                                                                   D);
}

long hookSystemCall(long Number, uintptr_t A, uintptr_t B, uintptr_t C,
                    uintptr_t D, uintptr_t E, uintptr_t F) {
  const Action Does = kernel::isFutexWait(Number, B)   ? WaitFutex
                      : kernel::isFutexWake(Number, B) ? WakeFutex
                                                       : OtherSystemCall;
  Call Made = {Does,
               LockKind::None,
               Does == WaitFutex && D ? Form::Timed : Form::Plain,
               NextAfter<hookSystemCall>,
               {A, B, C, D, E, F},
               Number,
               addressOf(__builtin_return_address(0)),
               *static_cast<const uintptr_t *>(__builtin_frame_address(0))};
  return run(Made);
}

void hookFree(void *Block) {
  BeforeFree(Block);
  if (const FreeFunction Replacement = ReplacedFree.load(Relaxed))
    return Replacement(Block);
  // This is a tail call so that the stack which a sanitizer records for the
  // freed memory shows no frame of the runtime.
  [[clang::musttail]] return std::bit_cast<FreeFunction>(NextAfter<hookFree>)(
      Block);
}

} // namespace

Call Call::onMutex(Action Does, uintptr_t Mutex) {
  return {Does,        LockKind::Mutex,
          Form::Plain, posixFunction(Does, LockKind::Mutex, Form::Plain),
          {Mutex},     0,
          0,           0};
}

kernel::TimeLimit Call::limit() const {
  // The limit is the argument after the object. A wait on a condition has its
  // mutex in between, and a join has the place for the thread's result.
  const size_t At = Does == WaitCondition || Does == Join ? 2 : 1;
  if (Does == WaitFutex)
    return kernel::limitOfFutexWait(Words[1], pointer<timespec>(3));
  if (Waits == Form::Clocked)
    return {pointer<timespec>(At + 1), static_cast<clockid_t>(Words[At])};
  return {Waits == Form::Timed ? pointer<timespec>(At) : nullptr,
          Does == WaitCondition ? glibc::clockOf(*pointer<pthread_cond_t>())
                                : CLOCK_REALTIME};
}

long Call::perform() const {
  const auto CallSystem = std::bit_cast<decltype(&hookSystemCall)>(Function);
  const auto CallOther = std::bit_cast<decltype(&enter<0>)>(Function);
  const long Result = Does >= WaitFutex
                          ? CallSystem(SystemCall, Words[0], Words[1], Words[2],
                                       Words[3], Words[4], Words[5])
                          : CallOther(Words[0], Words[1], Words[2], Words[3]);
  return Result && failsThroughErrno(Does) ? errno : Result;
}

long Call::perform(Form Instead) const {
  Call Sibling = *this;
  Sibling.Function = posixFunction(Does, Kind, Instead);
  return Sibling.perform();
}

long Call::performOrReplace() const {
  const bool IsListed = ListsHeldLocks.load(Acquire);
  const bool Takes = IsListed && (Does == Lock || Does == LockShared);
  // The count rises before the call, so that it includes a call that is
  // blocked.
  OwnState.Acquisitions += Takes && Waits != Form::Try;
  const auto Replacement = subscribersTo(Does).Replacement.load(Relaxed);
  const long Result = Replacement ? Replacement(*this) : perform();
  if (Takes && hasTaken(Result)) {
    const bool HadPages = OwnState.Held.begin();
    OwnState.Held.push({object(), OwnState.Latest, Does == LockShared,
                        Waits == Form::Try ? 0 : OwnState.Acquisitions});
    if (!HadPages)
      HeldLocksExit::enrol();
  } else if (IsListed && Does == Unlock && !Result) {
    probes::forgetHold(OwnState.Held, object());
  }
  return Result;
}

bool intercept(Actions Which, IfProbed Need) {
  static constexpr auto Hooks =
      []<size_t... Rows>(std::index_sequence<Rows...>) {
        return std::array{hookForRow<Rows>...};
      }(std::make_index_sequence<std::size(Table)>());
  Interposer Wanted[std::size(Table) + 1];
  size_t Count = 0;
  for (size_t I = 0; I != std::size(Table); ++I)
    if (std::ranges::count(Which, Table[I].Does))
      Wanted[Count++] = {Table[I].Name, std::bit_cast<void *>(Hooks[I]),
                         &Originals[I]};
  if (std::max(Which) >= WaitFutex)
    Wanted[Count++] = hook<hookSystemCall>("syscall");
  if (Need == IfProbed::Wanted)
    for (const Action Each : Which)
      subscribersTo(Each).WantsProbed.store(true, Relaxed);
  return interpose({Wanted, Count});
}

bool replace(Actions Which, long (*Replacement)(const Call &)) {
  for (const Action Each : Which)
    subscribersTo(Each).Replacement.store(Replacement, Relaxed);
  return intercept(Which);
}

bool isReplaced(Action Does) {
  return subscribersTo(Does).Replacement.load(Relaxed);
}

bool listen(Tool Self, Actions Which, void (*Before)(Call &),
            void (*After)(const Call &, long), IfProbed Need) {
  for (const Action Each : Which) {
    if (Before)
      Self.on(subscribersTo(Each).Before, Before);
    if (After)
      Self.on(subscribersTo(Each).After, After);
  }
  return intercept(Which, Need);
}

void listHeldLocks() {
  HeldLocksExit::prepare();
  // Release, with the acquire in performOrReplace: a thread that sees the flag
  // also sees the thread-specific key that HeldLocksExit has just created.
  ListsHeldLocks.store(true, Release);
  intercept({Lock, LockShared, Unlock});
}

void freeInLibrary(void *Block) { callNext<hookFree>(Block); }

bool interceptFree(FreeFunction Replacement) {
  if (Replacement)
    ReplacedFree.store(Replacement, Relaxed);
  return interpose({hook<hookFree>("free")});
}

} // namespace tmdb::hooks
