// What both files of a generated program share: the log that is its result,
// and the meaning of a block in the reference, which plain Clang builds.
#ifndef TMDB_TEST_RANDOM_MODE_LOG_H
#define TMDB_TEST_RANDOM_MODE_LOG_H

/// Keeps compile time down, since hundreds of blocks call each such function.
#define SHARED __attribute__((noinline)) inline

#ifdef REFERENCE
#define SAFE
#define UNSAFE
#define CALLABLE
#define __transaction_atomic                                                   \
  if (ReferenceBlock Block; false) {                                           \
  } else
#define __transaction_relaxed __transaction_atomic
#define synchronized __transaction_atomic
#define atomic_cancel __transaction_atomic
#define atomic_noexcept __transaction_atomic
#define __transaction_cancel __builtin_trap()
/// Marks code whose effects a cancel will undo.
#define UNDONE if (false)

/// Counts the open blocks, and runs the commit actions after the outermost.
struct ReferenceBlock {
  ReferenceBlock() { ++Depth; }
  ~ReferenceBlock();
  static inline int Depth;
};
void tmdb_on_commit(void (*Function)(void *), void *Argument);
#else
#include <tmdb/tmdb.h>
#define SAFE __attribute__((transaction_safe))
#define UNSAFE __attribute__((transaction_unsafe, noinline))
#define CALLABLE __attribute__((transaction_callable))
#define UNDONE
#endif

/// The log is ordinary memory, so a rollback takes its entries back.
struct Log {
  static constexpr int Capacity = 1 << 14;
  int Size;
  struct {
    const char *What;
    long Value;
  } Entries[Capacity];
};
extern Log *Result;

/// The optimizer cannot know these.
extern bool Yes, No;
extern long LastId;

SHARED void note(const char *What, long Value) {
  if (Result->Size != Log::Capacity)
    Result->Entries[Result->Size++] = {What, Value};
}

struct Tracked {
  SHARED explicit Tracked(const char *Kind) : Kind(Kind), Id(++LastId) {
    note(Kind, Id);
  }
  Tracked(const Tracked &Other) : Tracked(Other.Kind) {}
  /// The negative number tells a destruction from a construction.
  SHARED ~Tracked() { note(Kind, -Id); }

  const char *const Kind;
  const long Id;
};

extern thread_local Tracked ThreadLocalElsewhere;
SAFE long staticElsewhere();
SAFE void mayCancelElsewhere(void (*Function)());

/// Runs Function, which is one block, in the way that the mode asks.
void outermost(void (*Function)());
/// In the mode "conflict", aborts the first attempt that gets here.
SAFE void conflict();
UNSAFE void irrevocable();

enum { RanOriginal = 1, RanReplacement = 2 };
#ifdef WRAPS
long wrapped();
SAFE long wrappedElsewhere();
#ifndef REFERENCE
__attribute__((transaction_wrap(wrapped))) long replacement();
#endif
#endif

struct Program {
  int Seed;
  void (*Run)();
};
/// Ends with a null function.
extern const Program Programs[];

#endif
