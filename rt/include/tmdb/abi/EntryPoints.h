// What compiled code calls in the runtime.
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
/// The same, as the given _Unwind_Exception leaves Block.
void __tmdb_commit_unwinding(const tmdb::abi::Block *Block, void *Exception);

/// Each landing pad of a clone calls this before any barrier, with its
/// _Unwind_Exception, so that a rollback can discard that.
void __tmdb_exception_in_flight(void *Exception);

/// Called before the first block by each file that refers to tmdb_retry. From
/// then on, a block runs its Instrumented body whenever it has one.
void __tmdb_enable_retry();

/// The same, for each file whose clones call a transaction_wrap replacement,
/// take a lock or update an atomic.
void __tmdb_require_clones();
/// For a block that cannot avoid becoming irrevocable, but could reach such a
/// replacement: its argument if any file has required clones, or else null.
tmdb::abi::Body __tmdb_clone_if_required(tmdb::abi::Body Instrumented);

/// Cancels the innermost block that has BlockMayCancel, or with Outer the
/// outermost one that has BlockOuter.
[[noreturn]] void __tmdb_cancel(bool Outer, const tmdb::abi::Site *Site);

/// Returns once the transaction runs alone, cannot be retried, and has all
/// its writes in memory. Precedes each operation that cannot be undone.
void __tmdb_become_irrevocable(const tmdb::abi::Site *Site);

/// What to call in place of Function. Without a clone: if MustExist, stops the
/// program; otherwise becomes irrevocable and returns Function. That is an
/// integer, since LLVM's devirtualization takes any call that is given a
/// pointer from a virtual table for a call of it.
void *__tmdb_find_clone(tmdb::abi::Word Function, bool MustExist,
                        const tmdb::abi::Site *Site);

/// For code without barriers, before it acquires the guard of a local static:
/// whether the calling thread has initialized that static in a block that can
/// still be undone. The thread then holds the guard already.
bool __tmdb_static_is_pending(void *Guard);

/// What to call in place of Function, which initializes another file's
/// thread_local objects. Without a clone that is Function itself, and the
/// transaction first runs alone, unless the thread's flag says that it has run.
void *__tmdb_find_initializer(void *Function, bool *HasRun);

/// In a transaction, before an operation whose floating-point exception flags
/// the program may test: makes a rollback restore the flags as they are now.
/// Only the first call in each block that can be rolled back has an effect.
void __tmdb_save_fenv();

/// Size is 1, 2, 4 or 8, at any alignment. Values are zero-extended.
tmdb::abi::Word __tmdb_read(const void *Address, size_t Size,
                            const tmdb::abi::Site *Site);
/// The same, for bytes within one word that the caller is about to write.
/// Unless UndoLimit is then null, they are locked and their old value is
/// logged.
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
