// Picks the policies that the options name.
#include "core/algorithms/Algorithm.h"

#include "core/algorithms/EmulatedHardware.h"
#include "core/algorithms/WriteBack.h"
#include "support/Options.h"

#include <type_traits>

namespace tmdb {

template <typename Writes, typename Readers> static Algorithm combine() {
  using Both = Combination<Writes, Readers>;
  return {.Begin = Readers::begin,
          .Read = Both::read,
          .ReadForWrite = Both::read,
          .Write = Both::write,
          .LockNow = Writes::lockNow,
          .Commit = Both::commit,
          .Abandon = Both::abandon,
          .AllowsInline = std::is_same_v<Writes, WriteThrough<Unarbitrated>>,
          .BuffersWrites = !std::is_same_v<Writes, WriteThrough<Readers>>};
}

template <typename Readers> static Algorithm chooseWrites() {
  if (Options.Acquire == AcquireOption::Lazy)
    return combine<WriteBack<Readers, false>, Readers>();
  if (Options.Writes == WritesOption::Back)
    return combine<WriteBack<Readers, true>, Readers>();
  return combine<WriteThrough<Readers>, Readers>();
}

Algorithm algorithmOfOptions() {
  if (Options.Reads == ReadsOption::Sticky)
    return {.Begin = Sticky::begin,
            .Read = Sticky::read,
            .ReadForWrite = Sticky::readForWrite,
            .Write = Sticky::write,
            .LockNow = Sticky::lockNow,
            .Commit = Sticky::commit,
            .Abandon = Sticky::abandon,
            .AllowsInline = true,
            .BuffersWrites = false,
            .IsSticky = true};
  if (Options.Htm == HtmOption::Emulated)
    return combine<htm::Writes, htm::Coherence>();
  if (Options.Reads == ReadsOption::Visible ||
      Options.Manager == ManagerOption::Priority)
    return chooseWrites<Arbitrated>();
  return unarbitratedAlgorithm();
}

Algorithm unarbitratedAlgorithm() { return chooseWrites<Unarbitrated>(); }

void useAlgorithm(const Algorithm &New) {
  Chosen = New;
  spellAlgorithm(AlgorithmName, sizeof(AlgorithmName));
  setConditions(OtherAlgorithm | NoInlineBarriers,
                (New.IsSticky ? 0 : OtherAlgorithm) |
                    (New.AllowsInline ? 0 : NoInlineBarriers));
}

} // namespace tmdb
