// The one hook on each function of SyncCalls.def, and on `syscall` and `free`.
// Any tool may listen before and after a call, and one may replace it. A
// function is hooked only once some tool asks for its action.
#ifndef TMDB_RT_TOOLS_COMMON_HOOKS_H
#define TMDB_RT_TOOLS_COMMON_HOOKS_H

#include "core/Seam.h"
#include "tmdb/abi/LockProbes.h"

#include <bit>
#include <errno.h>
#include <initializer_list>

namespace tmdb::hooks {

enum class Action : uint8_t {
  Lock,
  LockShared,
  Unlock,
  /// A lock's init or destroy.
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

/// How long a call may wait. A plain one takes as long as it must.
enum class Form : uint8_t { Plain, Try, Timed, Clocked };

/// A call in its POSIX form. Its result is 0 or an error number, even where the
/// function would set errno. Barriers, WakeFutex and OtherSystemCall have their
/// functions' own results.
struct Call {
  static Call onMutex(Action Does, uintptr_t Mutex);

  uintptr_t object() const { return Words[0] & AddressBits; }
  template <typename Type> Type *pointer(size_t Index = 0) const {
    return std::bit_cast<Type *>(Words[Index]);
  }
  /// A null time is never.
  kernel::TimeLimit limit() const;

  /// Calls the C library's function, or its sibling of another form.
  long perform() const;
  long perform(Form Instead) const;
  /// As the hook does between its two events.
  long performOrReplace() const;

  Action Does;
  abi::LockKind Kind;
  Form Waits;
  void *Function;
  /// The arguments. Those of `syscall` begin after its number.
  uintptr_t Words[6];
  long SystemCall;
  /// The caller's.
  uintptr_t ReturnAddress, FramePointer;
};

/// Whether a call that takes a lock, and had this result, holds it.
inline bool hasTaken(long Result) { return !Result || Result == EOWNERDEAD; }

/// The object of a call that lock probes surround.
inline constinit thread_local uintptr_t ProbedObject = 0;
/// A call goes straight to the C library if all who asked for it can do
/// without.
enum class IfProbed : bool { Skip, Wanted };

// These two return false in a statically linked program.

bool intercept(Actions Which, IfProbed Need = IfProbed::Wanted);
/// To let a call be, the replacement performs it.
bool replace(Actions Which, long (*Replacement)(const Call &));

/// Whether a tool performs such calls in its own way.
bool isReplaced(Action Does);

/// Either handler may be null, and the first may change the arguments. Tools
/// that hear earlier of a call hear later of its result.
void listen(Tool Self, Actions Which, void (*Before)(Call &),
            void (*After)(const Call &, long Result),
            IfProbed Need = IfProbed::Wanted);

/// From now on, lists each thread's locks in its probes::OwnState.
void listHeldLocks();

/// The block may be null.
inline constinit Event<void *> BeforeFree;
using FreeFunction = void (*)(void *);
/// Returns false in a statically linked program.
bool interceptFree(FreeFunction Replacement = nullptr);
/// For a replacement, with a block that is not its own.
void freeInLibrary(void *Block);

/// For an event that closes what another opened.
template <typename... Arguments>
void tellInReverse(const Event<Arguments...> &Which, ToolSet Audience,
                   std::type_identity_t<Arguments>... Given) {
  for (ToolSet Left = Which.heardBy(Audience); Left; Left &= Left - 1)
    Which.tell(Left & -Left, Given...);
}

} // namespace tmdb::hooks

#endif
