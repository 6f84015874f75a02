// An emulation of a best-effort hardware TM, whose attempts run beside software
// ones. Both kinds use lazy write-back. An attempt "in hardware" also holds
// each cache line that it accesses, and another thread's conflicting access to
// the line aborts it. So it never has to validate its reads.
#ifndef TMDB_RT_CORE_ALGORITHMS_EMULATEDHARDWARE_H
#define TMDB_RT_CORE_ALGORITHMS_EMULATEDHARDWARE_H

#include "core/algorithms/Arbitration.h"
#include "core/algorithms/WriteBack.h"

namespace tmdb::htm {

/// Whether the speculative attempt that is beginning runs in the emulation. It
/// depends only on the options and on the transaction's own earlier aborts.
bool triesHardware(const Thread &T);

/// Aborts the other threads' attempts in hardware that conflict with this
/// access. If the caller's attempt is in hardware too, it holds the line from
/// now on, or aborts for lack of room.
void requestLine(Thread &T, Access Where, bool Writes, const Site *Source);

/// Aborts the caller's attempt in hardware. As on real hardware, the abort's
/// record has a cause, but no address and no other party.
[[noreturn]] void loseTo(Thread &T, const LineRequest &Winner,
                         const Site *Source);

/// As loseTo, for an attempt whose verdict another thread has closed.
[[noreturn]] void loseLine(Thread &T, Verdict Given, const Site *Source);

/// The policy for arbitration; see `Arbitrated` for its members.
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

/// The policy for writes. An attempt in hardware asks for the line at the write
/// itself. A software attempt asks only when it commits.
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
