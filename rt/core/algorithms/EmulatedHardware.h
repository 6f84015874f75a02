// An emulation of a best-effort hardware TM, beside software transactions. Both
// are lazy write-back; the cache lines that it holds replace validation for
// one.
#ifndef TMDB_RT_CORE_ALGORITHMS_EMULATEDHARDWARE_H
#define TMDB_RT_CORE_ALGORITHMS_EMULATEDHARDWARE_H

#include "core/algorithms/Arbitration.h"
#include "core/algorithms/WriteBack.h"

namespace tmdb::htm {

/// Whether the speculative attempt that is beginning runs in the emulation. It
/// depends only on the options and on the transaction's own earlier aborts.
bool triesHardware(const Thread &T);

/// Aborts the attempts in hardware that the access conflicts with. One that is
/// in hardware itself holds the line from now on, or aborts for lack of room.
void requestLine(Thread &T, Access Where, bool Writes, const Site *Source);

/// Aborts an attempt in hardware, with a code and no more.
[[noreturn]] void loseTo(Thread &T, const LineRequest &Winner,
                         const Site *Source);

/// The same, for one whose verdict another thread has given.
[[noreturn]] void loseLine(Thread &T, Verdict Given, const Site *Source);

/// The policy for arbitration.
struct Coherence {
  static constexpr bool TracksLines = true;

  static void begin(Thread &T);
  static bool announce(Thread &T, Access Where, const Site *Source) {
    requestLine(T, Where, false, Source);
    return false;
  }
  static void heed(Thread &T, const Site *Source) {
    Arbitrated::heed(T, Source);
  }
  static void evict(Thread &T, Access Where, const Site *Source) {
    if (!stress::isPlanted(stress::Fault::IgnoreLines))
      requestLine(T, Where, true, Source);
  }
  static void decideCommit(Thread &T) {
    T.InHardware ? Arbitrated::decideCommit(T) : Unarbitrated::decideCommit(T);
  }
  static void end(Thread &T);
};

/// Hardware asks for a line at the write, and software only to write it back.
struct Writes : WriteBack<Coherence, false> {
  static void write(Thread &T, Word Address, Word Value, size_t Size,
                    const Site *Source) {
    if (T.InHardware)
      requestLine(T, makeAccess(Address, Size), true, Source);
    WriteBack::write(T, Address, Value, Size, Source);
  }
};

} // namespace tmdb::htm

#endif
