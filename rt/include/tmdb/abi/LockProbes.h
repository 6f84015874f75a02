// What code compiled with -fplugin-arg-tmdb-lockorder calls. No probe throws or
// changes errno.
#ifndef TMDB_ABI_LOCKPROBES_H
#define TMDB_ABI_LOCKPROBES_H

#include "tmdb/abi/Metadata.h"

#include <stddef.h>

namespace tmdb::abi {

/// The type of a lock, which tells the checker how it is laid out.
enum class LockKind : uint8_t {
  /// Not a lock, or one that was only named so far.
  None,
  /// pthread_mutex_t of any type, mtx_t, or a class that is nothing more.
  Mutex,
  /// pthread_rwlock_t, or a class that is nothing more.
  ReaderWriter,
  Spin,
  // libc++ builds these three from a mutex, condition variables and a state.
  TimedMutex,
  RecursiveTimedMutex,
  SharedMutex,
  /// Described by the calls of <tmdb/locks.h>.
  HomeMade,
  /// One imaginary lock that stands for everything that can keep an atomic
  /// block from starting or ending.
  Transactions,
  /// A static's guard or a once flag, which its initializer holds.
  Initializer,
};

enum class LockAction : uint8_t {
  Lock,
  LockShared,
  /// Ends either kind of hold.
  Unlock,
  /// An init or destroy call.
  Reset,
  /// The object is the condition variable, and the second one its mutex.
  WaitCondition,
  WaitSemaphore,
  WaitFuture,
  /// The object is the value of a pthread_t.
  Join,
  /// A sleep in tmdb_retry. No probe has it.
  Retry,
  /// A wait on a futex, as in a latch or an atomic's wait. No probe has it.
  WaitFutex,
};

/// What a thread does at a static's guard or a once flag.
enum class InitializerStep : uint32_t {
  // The thread is about to run the initializer or wait for it, unless it has
  // run already. There is a step for each of the three kinds of flag, since
  // each shows that in its own way.
  AwaitsGuard,
  AwaitsOnce,
  AwaitsLibcxxOnce,
  /// The thread starts to run the initializer.
  Begins,
  /// The initializer has returned or thrown.
  Ends,
  /// The thread goes on, knowing that the initializer has run.
  Passes,
};

/// How long an operation waits if it cannot succeed at once.
enum class Patience : uint8_t { Forever, Timed, Try };

/// Passed as one 32-bit integer.
struct LockOperation {
  LockAction Action;
  LockKind Kind;
  Patience Waits;
  /// The call was seen in code without probes. Zero in a probe.
  bool Unprobed;
};

/// In a lock's name, stands for an index that is known only at run time.
inline constexpr char IndexPlaceholder = '\1';

struct ArrayDimension {
  uint64_t Stride;
  uint64_t Count;
};

/// One lock, or one array of them, within a variable of static storage.
struct LockVariable {
  /// The address of the lock or, in an array, of the one whose indexes are all
  /// 0.
  const void *Address;
  /// As in `bank.accounts[?].mu`, with a placeholder for each dimension.
  const char *Name;
  /// The outermost first.
  const ArrayDimension *Dimensions;
  uint64_t DimensionCount;
};

/// What one object file defines.
struct LockModule {
  /// The first field in every version.
  uint32_t AbiVersion;
  const LockVariable *Variables;
  uint64_t VariableCount;
  /// Null in the file; the runtime links registered modules through it.
  LockModule *Next;
};

} // namespace tmdb::abi

#pragma GCC visibility push(default)
extern "C" {

/// Each object file with probes calls these, before its program's constructors
/// and after its destructors. The first call turns the checker on.
void __tmdb_lock_register(tmdb::abi::LockModule *Module);
void __tmdb_lock_unregister(tmdb::abi::LockModule *Module);

/// These two surround an operation. An exception may skip the second. Success
/// matters only for Lock and LockShared: it says that the lock is now held.
void __tmdb_lock_before(tmdb::abi::LockOperation Operation, const void *Object,
                        const void *Second, const tmdb::abi::Site *Site);
void __tmdb_lock_after(tmdb::abi::LockOperation Operation, const void *Object,
                       const void *Second, const tmdb::abi::Site *Site,
                       bool Success);

/// The program is about to hand Object to a function. Site's Detail is how the
/// source spells it, with at most one placeholder, which stands for Index.
void __tmdb_lock_mention(const void *Object, const tmdb::abi::Site *Site,
                         int64_t Index);

/// Precedes the program's call of library code that may lock or wait, or of
/// <tmdb/locks.h>. Returns the site that was set, for a second call to restore.
const tmdb::abi::Site *__tmdb_lock_set_caller(const tmdb::abi::Site *Site);

/// Site's Detail is the flag's name.
void __tmdb_lock_initializer(tmdb::abi::InitializerStep Step, const void *Flag,
                             const tmdb::abi::Site *Site);
/// Returns what to give the library's once function in place of Function, so
/// that the checker knows when that begins and ends.
void *__tmdb_lock_wrap_initializer(const void *Flag, void *Function);

/// The life of every lock in this memory ends.
void __tmdb_lock_forget(const void *Begin, size_t Size);
/// The same for a block from malloc, or null, that is about to be released.
void __tmdb_lock_forget_block(void *Block);
}
#pragma GCC visibility pop

#endif
