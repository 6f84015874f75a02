// This folder holds the code that more than one tool needs. The core's events,
// in core/Seam.h, describe only transactions. These headers let a tool watch
// the rest of the program:
//
//   Hooks.h           calls that lock, wait, create threads or free memory
//   Probes.h          plain accesses and calls, in code with trace probes
//   ThreadCreation.h  new threads; ThreadExit.h is for those that end
//   Crash.h           fatal signals
//   BetweenTools.h    events that one tool sends to another
//
// The rest are utilities. Stacks.h and CallPaths.h capture call stacks,
// Shadow.h maps addresses to a tool's data, SharedArea.h maps a file that is
// shared with a command, and Peek.h reads another thread's fields. Writer.h
// prints and TextFile.h reads text. See also docs/internals/adding-a-tool.md.
//
// This header is the hook layer. Each function of SyncCalls.def, and `syscall`
// and `free`, gets one hook however many tools follow it, and only once a tool
// asks for it. The hook packs the arguments into a Call, tells the listeners,
// runs the C library's function or the one tool's replacement for it, and then
// tells the listeners the result.
#ifndef TMDB_RT_TOOLS_COMMON_HOOKS_H
#define TMDB_RT_TOOLS_COMMON_HOOKS_H

#include "core/Seam.h"
#include "tmdb/abi/LockProbes.h"

#include <bit>
#include <errno.h>
#include <initializer_list>

namespace tmdb::hooks {

/// What a hooked function does. Tools subscribe to actions rather than to
/// functions, so Lock covers every kind of lock and every Form of the call.
enum class Action : uint8_t {
  Lock,
  LockShared,
  Unlock,
  /// Initializes or destroys a lock.
  Reset,
  WaitCondition,
  Signal,
  Broadcast,
  WaitSemaphore,
  Post,
  WaitBarrier,
  Once,
  Create,
  Join,
  // These three are calls of `syscall`.
  WaitFutex,
  WakeFutex,
  OtherSystemCall,
};
using Actions = std::initializer_list<Action>;

/// How long a call may wait. A Plain call waits as long as it must, and a Try
/// call not at all. Timed and Clocked calls have a time limit, and a Clocked
/// call also names the clock of that limit.
enum class Form : uint8_t { Plain, Try, Timed, Clocked };

/// One call of a hooked function. A C11 call has been converted to the POSIX
/// call that does the same. The result of a Call is 0 or an error number, even
/// where the function itself would return -1 and set errno. The exceptions are
/// WaitBarrier, WakeFutex and OtherSystemCall, which keep their functions' own
/// results.
struct Call {
  /// Makes a Plain call on a pthread mutex, for a tool that has to lock or
  /// unlock one on the program's behalf.
  static Call onMutex(Action Does, uintptr_t Mutex);

  /// The address of the lock, condition or other object, without any tag bits.
  uintptr_t object() const { return Words[0] & AddressBits; }
  template <typename Type> Type *pointer(size_t Index = 0) const {
    return std::bit_cast<Type *>(Words[Index]);
  }
  /// The time at which the call gives up. The time is null if it never does.
  kernel::TimeLimit limit() const;

  /// Calls the C library's function, without telling any tool. The second
  /// overload calls the function that has the same action but another form,
  /// such as pthread_mutex_trylock in place of pthread_mutex_lock.
  long perform() const;
  long perform(Form Instead) const;
  /// Does what the hook does between its two events: runs the replacement if
  /// there is one, or else the function, and updates the list of held locks.
  long performOrReplace() const;

  Action Does;
  abi::LockKind Kind;
  Form Waits;
  /// The C library's function.
  void *Function;
  /// The arguments. Those of `syscall` begin after its number.
  uintptr_t Words[6];
  /// The number that was passed to `syscall`, or 0.
  long SystemCall;
  /// The return address and the frame pointer of the program's call.
  uintptr_t ReturnAddress, FramePointer;
};

/// Whether a locking call that gave this result now holds the lock. EOWNERDEAD
/// means that it has taken a robust mutex whose owner died.
inline bool hasTaken(long Result) { return !Result || Result == EOWNERDEAD; }

/// While the calling thread is between the two lock probes of a call, the
/// lock-order checker keeps the address of that call's lock here.
inline constinit thread_local uintptr_t ProbedObject = 0;
/// Whether a tool wants to hear of calls on ProbedObject, which the lock probes
/// report already. If every tool that asked for the action says Skip, such a
/// call goes straight to the C library.
enum class IfProbed : bool { Skip, Wanted };

/// Installs the hooks for these actions, without subscribing to them. Returns
/// false in a statically linked program, whose calls cannot be hooked.
bool intercept(Actions Which, IfProbed Need = IfProbed::Wanted);
/// Makes the hooks run Replacement in place of the C library's function. An
/// action has at most one replacement. To let a call go ahead unchanged, the
/// replacement calls Call::perform. Returns what intercept does.
bool replace(Actions Which, long (*Replacement)(const Call &));

/// Whether some tool has replaced the calls with this action.
bool isReplaced(Action Does);

/// Subscribes a tool to calls, and installs their hooks. Either handler may be
/// null, and Before may change the call's arguments. The After handlers run in
/// the opposite order to the Before handlers, so that the tools nest.
/// Returns what intercept does.
bool listen(Tool Self, Actions Which, void (*Before)(Call &),
            void (*After)(const Call &, long Result),
            IfProbed Need = IfProbed::Wanted);

/// From now on, keeps the locks that each thread holds in
/// probes::OwnState.Held.
void listHeldLocks();

/// Sent before each call of `free`, once interceptFree has been called. The
/// argument is the pointer that is being freed, which may be null.
inline constinit Event<void *> BeforeFree;
using FreeFunction = void (*)(void *);
/// Installs the hook on `free`. If a replacement is given, it runs in place of
/// the C library's function. Returns false in a statically linked program.
bool interceptFree(FreeFunction Replacement = nullptr);
/// Calls the C library's `free`. A replacement uses this for memory that it did
/// not allocate itself.
void freeInLibrary(void *Block);

/// Sends an event to the tools in the opposite of the usual order. This suits
/// the second event of a pair: the tool that heard the first event first hears
/// the second one last.
template <typename... Arguments>
void tellInReverse(const Event<Arguments...> &Which, ToolSet Audience,
                   std::type_identity_t<Arguments>... Given) {
  for (ToolSet Left = Which.heardBy(Audience); Left; Left &= Left - 1)
    Which.tell(Left & -Left, Given...);
}

} // namespace tmdb::hooks

#endif
