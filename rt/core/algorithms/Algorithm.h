// The algorithms for speculative attempts; docs/internals/algorithms.md
// compares them. The rest of the core calls the one that the options chose
// through the table `Chosen`, but its shortcuts call the default one directly.
//
// The default algorithm is Sticky.h. All the others share a clock, and are a
// `Combination` of two policies:
// - The policy for writes says when a write locks its record, and where the
//   value goes. It is WriteThrough.h or WriteBack.h.
// - The policy for arbitration, called Readers in templates, says whether
//   writers see readers, and whether one thread can abort another. It is in
//   Arbitration.h or EmulatedHardware.h.
//
// Every algorithm uses Snapshot.h to keep its reads consistent, and
// Contention.h to decide who waits and who aborts in a conflict.
#ifndef TMDB_RT_CORE_ALGORITHMS_ALGORITHM_H
#define TMDB_RT_CORE_ALGORITHMS_ALGORITHM_H

#include "core/algorithms/Arbitration.h"
#include "core/algorithms/Sticky.h"
#include "core/algorithms/WriteThrough.h"

namespace tmdb {

/// An algorithm's operations. Each access lies within one aligned word. All but
/// Abandon may abort the attempt, and then do not return.
struct Algorithm {
  /// Called before the attempt takes its snapshot.
  void (*Begin)(Thread &T);
  Word (*Read)(Thread &T, Word Address, size_t Size, const Site *Source);
  /// A read of bytes that the attempt is about to write.
  Word (*ReadForWrite)(Thread &T, Word Address, size_t Size,
                       const Site *Source);
  void (*Write)(Thread &T, Word Address, Word Value, size_t Size,
                const Site *Source);
  /// Locks the word's record at once, for library code that will use the word
  /// without barriers.
  void (*LockNow)(Thread &T, Word Address);
  void (*Commit)(Thread &T);
  /// Releases the records of an attempt that has been rolled back.
  void (*Abandon)(Thread &T);
  /// Whether the inline barriers may handle its accesses.
  bool AllowsInline;
  bool BuffersWrites;
  bool IsSticky = false;
};

template <typename Writes, typename Readers> struct Combination {
  static Word read(Thread &T, Word Address, size_t Size, const Site *Source) {
    assert(Size && bytesInWord(Address, Size) == Size && !isSerial(T));
    const Overlay Own = Writes::findOwnWrites(T, Address, Size);
    if (Own.covers(Size))
      return Own.Value;

    const Access Where = makeAccess(Address, Size);
    const bool IsLogged = Readers::announce(T, Where, Source);
    const Atomic<Word> &Orec = orecFor(Address);
    for (;;) {
      // Load the record before the value as well as after. The first load
      // catches a writer that has taken its commit time, but has not yet
      // written back.
      const Word Record = loadOrec(Orec);
      if (Record > T.Fast.Bound && Record != T.Fast.LockWord) {
        snapshot::resolve(T, Record, Where, ConflictType::ReadWrite, Source);
        continue;
      }
      stress::step();
      const Word Value = loadBytes(Address, Size);
      stress::step();
      if (loadOrec(Orec) != Record)
        continue;
      Readers::heed(T, Source);
      if (!IsLogged)
        logRead(T, Where);
      return (Value & ~Own.Mask) | Own.Value;
    }
  }

  static void write(Thread &T, Word Address, Word Value, size_t Size,
                    const Site *Source) {
    assert(Size && bytesInWord(Address, Size) == Size && !isSerial(T));
    Readers::heed(T, Source);
    Writes::write(T, Address, Value, Size, Source);
  }

  static void commit(Thread &T) {
    Writes::commit(T);
    Readers::end(T);
  }

  static void abandon(Thread &T) {
    Writes::abandon(T);
    Readers::end(T);
  }
};

/// The algorithm in use. It is constant once the runtime has started.
inline constinit Algorithm Chosen = {};

/// The algorithm's name, as the options that would choose it.
inline constinit char AlgorithmName[128] = {};

/// Sets Chosen, and the conditions that follow from it.
void useAlgorithm(const Algorithm &New);

Algorithm algorithmOfOptions();
/// The options' policy for writes, with no arbitration.
Algorithm unarbitratedAlgorithm();

} // namespace tmdb

#endif
