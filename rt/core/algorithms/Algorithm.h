// The table of an algorithm. All but the default share a clock, and are a
// policy for writes combined with one for arbitration.
#ifndef TMDB_RT_CORE_ALGORITHMS_ALGORITHM_H
#define TMDB_RT_CORE_ALGORITHMS_ALGORITHM_H

#include "core/algorithms/Arbitration.h"
#include "core/algorithms/Sticky.h"
#include "core/algorithms/WriteThrough.h"

namespace tmdb {

/// Each access lies within one aligned word. All but Abandon may abort.
struct Algorithm {
  /// Before the snapshot is taken.
  void (*Begin)(Thread &T);
  Word (*Read)(Thread &T, Word Address, size_t Size, const Site *Source);
  Word (*ReadForWrite)(Thread &T, Word Address, size_t Size,
                       const Site *Source);
  void (*Write)(Thread &T, Word Address, Word Value, size_t Size,
                const Site *Source);
  void (*LockNow)(Thread &T, Word Address);
  void (*Commit)(Thread &T);
  /// Follows the rollback.
  void (*Abandon)(Thread &T);
  /// The inline barriers serve it.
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
      // The first look catches a writer that has its time, but has not yet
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

/// Constant once the runtime has started.
inline constinit Algorithm Chosen = {};

/// As TMDB_OPTIONS would choose it.
inline constinit char AlgorithmName[128] = {};

/// Sets Chosen, and the conditions that follow from it.
void useAlgorithm(const Algorithm &New);

Algorithm algorithmOfOptions();
/// The options' policy for writes, with no arbitration.
Algorithm unarbitratedAlgorithm();

} // namespace tmdb

#endif
