// The table of the latest accesses to each ownership record.
#include "tools/debugger/RecentAccesses.h"

namespace tmdb::debugger::recent {
namespace {

/// One access, guarded by a sequence lock. No thread ever waits for the lock,
/// since a debugger may have stopped its holder. Instead, a store that finds it
/// held is dropped, and a load that overlaps a store finds nothing.
class Slot {
public:
  void store(const Party &Who, Word When) {
    // The first load is relaxed, since the exchange checks its result. Acquire
    // there and release below keep the two plain stores within the time for
    // which Sequence is odd.
    const Word Even = Sequence.load(Relaxed) & ~Word{1};
    if (!Sequence.replace(Even, Even + 1, Acquire))
      return;
    Last = Who;
    Time = When;
    Sequence.store(Even + 2, Release);
  }

  std::optional<Party> load(Word NewerThan) const {
    // Acquire here and the fence below keep the two plain loads between the two
    // loads of Sequence, so the second of those can be relaxed.
    const Word Before = Sequence.load(Acquire);
    const Party Who = Last;
    const Word When = Time;
    threadFence(Acquire);
    if (Before & 1 || Before != Sequence.load(Relaxed) || When <= NewerThan)
      return std::nullopt;
    return Who;
  }

private:
  /// Odd while a store is under way.
  Atomic<Word> Sequence;
  Party Last;
  /// 0 in a slot that was never used, so that load finds nothing there.
  Word Time;
};

constexpr size_t SlotsPerRole = size_t{1} << 16;
Slot *Slots;

} // namespace

static Slot &slotOf(Role As, Access Where) {
  const size_t Record = orecOffset(Where) / sizeof(Word);
  return Slots[As * SlotsPerRole + Record % SlotsPerRole];
}

void allocateTable() {
  const OwnCalls Unrecorded;
  static pthread_once_t Once = PTHREAD_ONCE_INIT;
  pthread_once(&Once, [] {
    Slots = static_cast<Slot *>(mapPages(
        RoleCount * SlotsPerRole * sizeof(Slot), "a debugger's tables"));
  });
}

void remember(const Thread &T, Role As, Access Where, const Site *Source,
              Word Time) {
  slotOf(As, Where).store({Where, Source, T.Begun, T.Retries, T.Number}, Time);
}

std::optional<Party> find(Role As, Access Where, Word NewerThan) {
  return slotOf(As, Where).load(NewerThan);
}

} // namespace tmdb::debugger::recent
