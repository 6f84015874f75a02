// The contract between compiled code and the runtime. The passes emit calls and
// records as this folder declares them, and the runtime implements the other
// side. Programs do not include these headers.
//
// - This header has the functions that run blocks, and the barriers.
// - FastPath.h has the data that inline barriers use, and says what they do.
// - Metadata.h has the records of blocks, sites and clones in each object file,
//   and the version of the whole contract.
// - SharedCounts.h has the calls that protect the counts of shared_ptr.
// - LockProbes.h and TraceProbes.h have the calls that are added for tools.
// - Outcomes.h and CauseNames.h have the modes and the causes of aborts, which
//   the tools' files and the debugger use too.
#ifndef TMDB_ABI_ENTRYPOINTS_H
#define TMDB_ABI_ENTRYPOINTS_H

#include "tmdb/abi/FastPath.h"
#include "tmdb/abi/Metadata.h"

#include <stddef.h>

namespace tmdb::abi {

/// An outlined block. It reads the enclosing function's variables from
/// Context, and writes them back only after its commit has returned.
using Body = void (*)(void *Context);

/// Which sides of a copy need barriers.
enum CopyMode : uint32_t { CopyFromShared = 1, CopyToShared = 2 };

} // namespace tmdb::abi

#pragma GCC visibility push(default)
extern "C" {

/// The calling thread's descriptor, or null before its first transaction.
[[gnu::tls_model(
    "initial-exec")]] extern __thread tmdb::abi::FastPath *__tmdb_thread;

/// Called once for each executable or shared library, before its own
/// constructors and after its own destructors.
void __tmdb_register_module(tmdb::abi::Module *Module);
void __tmdb_unregister_module(tmdb::abi::Module *Module);

/// Runs a block, nested or not, until it commits (true) or is cancelled
/// (false). Instrumented is null if the block cannot avoid becoming
/// irrevocable; Plain may be null, and is if it has BlockMayCancel. An
/// exception that leaves the block unwinds through this call.
bool __tmdb_run(const tmdb::abi::Block *Block, void *Context,
                tmdb::abi::Body Instrumented, tmdb::abi::Body Plain);

/// Ends the innermost block. Both bodies call it. Returns only on success.
void __tmdb_commit();
/// As __tmdb_commit, when the given _Unwind_Exception is leaving Block.
void __tmdb_commit_unwinding(const tmdb::abi::Block *Block, void *Exception);

/// Each landing pad of a clone calls this with its _Unwind_Exception before any
/// barrier, so that a rollback can discard the exception.
void __tmdb_exception_in_flight(void *Exception);

/// Called before the first block by each file that refers to tmdb_retry. From
/// then on, a block runs its Instrumented body whenever it has one.
void __tmdb_enable_retry();

/// Has the same effect. It is called by each file whose clones call a
/// transaction_wrap replacement, take a lock or update an atomic.
void __tmdb_require_clones();
/// For a block that cannot avoid becoming irrevocable, but could reach such a
/// replacement. Returns Instrumented if any file has called
/// __tmdb_require_clones, and otherwise null.
tmdb::abi::Body __tmdb_clone_if_required(tmdb::abi::Body Instrumented);

/// Cancels the innermost block that has BlockMayCancel, or with Outer the
/// outermost one that has BlockOuter.
[[noreturn]] void __tmdb_cancel(bool Outer, const tmdb::abi::Site *Site);

/// Returns once the transaction runs alone, cannot be retried, and has all
/// its writes in memory. Precedes each operation that cannot be undone.
void __tmdb_become_irrevocable(const tmdb::abi::Site *Site);

/// Returns the clone to call in place of Function. If there is none, it stops
/// the program if MustExist, and otherwise becomes irrevocable and returns
/// Function. Function is passed as an integer, since LLVM's devirtualization
/// takes any call that is given a pointer from a virtual table for a call of
/// that pointer.
void *__tmdb_find_clone(tmdb::abi::Word Function, bool MustExist,
                        const tmdb::abi::Site *Site);

/// Code without barriers calls this before it acquires the guard of a local
/// static. Returns whether the calling thread has initialized that static in a
/// block that can still be undone. If so, the thread holds the guard already.
bool __tmdb_static_is_pending(void *Guard);

/// Returns what to call in place of Function, which initializes another file's
/// thread_local objects. If Function has no clone, it is returned itself. The
/// transaction then first runs alone, unless HasRun, a flag of the thread's,
/// says that Function has run before.
void *__tmdb_find_initializer(void *Function, bool *HasRun);

/// In a transaction, before an operation whose floating-point exception flags
/// the program may test: makes a rollback restore the flags as they are now.
/// Only the first call in each block that can be rolled back has an effect.
void __tmdb_save_fenv();

/// Size is 1, 2, 4 or 8, at any alignment. Values are zero-extended.
tmdb::abi::Word __tmdb_read(const void *Address, size_t Size,
                            const tmdb::abi::Site *Site);
/// As __tmdb_read, for bytes within one word that the caller is about to write.
/// If UndoLimit is not null afterwards, they are locked and their old value is
/// logged, so the caller may store to them directly.
tmdb::abi::Word __tmdb_read_for_write(const void *Address, size_t Size,
                                      const tmdb::abi::Site *Site);
void __tmdb_write(void *Address, tmdb::abi::Word Value, size_t Size,
                  const tmdb::abi::Site *Site);

/// As memmove, with Mode a set of CopyMode bits; and as memset.
void __tmdb_copy(void *To, const void *From, size_t Size, uint32_t Mode,
                 const tmdb::abi::Site *Site);
void __tmdb_fill(void *To, int Byte, size_t Size, const tmdb::abi::Site *Site);
}
#pragma GCC visibility pop

#endif
