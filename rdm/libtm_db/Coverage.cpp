// Works out coverage and conflicts. A transaction covers the bytes that it has
// accessed, and all others that the STM cannot tell from them. A conflict is a
// word that one transaction has written and another covers.

#include "AccessSet.h"

#include <algorithm>
#include <unordered_set>

using namespace tm_db;

namespace {

constexpr uint8_t BothKinds = TM_DB_READ | TM_DB_WRITE;

/// One transaction's read set and write set, and its coverage of a list of
/// words.
struct Footprint {
  tm_db_thread Thread = 0;
  AccessSet Reads, Writes;
  /// The kinds of set that the RDM could not list.
  uint8_t Unlisted = 0;
  /// How the transaction covers each word that loadCoverage was last given. The
  /// entries are all 0 unless KnowsCoverage.
  std::vector<uint8_t> Covered;
  bool KnowsCoverage = false;

  tm_db_status loadSet(const tm_db_agent &Agent, int Kind) {
    const tm_db_status Status =
        (Kind == TM_DB_READ ? Reads : Writes).load(Agent, Thread, Kind);
    if (Status != TM_DB_OK)
      Unlisted |= Kind;
    return Status;
  }

  /// If the STM has no notion of coverage, a transaction covers just what it
  /// accesses. So that is no failure, as long as one of the sets is known.
  tm_db_status loadCoverage(const tm_db_agent &Agent,
                            const std::vector<tm_db_address> &Words) {
    Covered.assign(Words.size(), 0);
    const tm_db_status Status =
        call(Agent, &tm_db_rdm::coverage, "coverage", Thread, Words.data(),
             Words.size(), Covered.data());
    KnowsCoverage = Status == TM_DB_OK;
    if (!KnowsCoverage)
      Covered.assign(Words.size(), 0);
    return Status == TM_DB_NOT_SUPPORTED && Unlisted != BothKinds ? TM_DB_OK
                                                                  : Status;
  }

  /// Read and Written say how the transaction accessed the bytes in question,
  /// and Kinds how the RDM says that it covers them.
  tm_db_coverage summarize(bool Read, bool Written, uint8_t Kinds) const {
    const uint8_t Accessed =
        (Read ? TM_DB_READ : 0) | (Written ? TM_DB_WRITE : 0);
    // What a transaction does not cover, it cannot have accessed.
    const uint8_t Unknown = KnowsCoverage ? Unlisted & Kinds : Unlisted;
    return {Thread, Accessed, uint8_t((Kinds & BothKinds) | Accessed), Unknown};
  }
};

} // namespace

/// Adds to Kinds the coverage of each word in a range. It asks the RDM about a
/// batch of words at a time.
static tm_db_status coverRange(const tm_db_agent &Agent, Footprint &Party,
                               tm_db_address Address, size_t Size,
                               uint8_t &Kinds) {
  constexpr size_t BatchSize = 1 << 16;
  const uint64_t Last = (Address + Size - 1) / WordSize;
  std::vector<tm_db_address> Words;
  for (uint64_t Next = Address / WordSize; Next <= Last;) {
    for (Words.clear(); Next <= Last && Words.size() < BatchSize; ++Next)
      Words.push_back(Next * WordSize);
    if (tm_db_status Status = Party.loadCoverage(Agent, Words))
      return Status;
    for (const uint8_t Covered : Party.Covered)
      Kinds |= Covered;
    if (!Party.KnowsCoverage || Kinds == BothKinds)
      break;
  }
  return TM_DB_OK;
}

tm_db_status tm_db_covers(tm_db_agent *Agent, tm_db_thread Thread,
                          tm_db_address Address, size_t Size,
                          tm_db_coverage *Coverage) {
  // The work grows with the range, so a size that is huge by mistake would seem
  // to hang the debugger.
  constexpr size_t MaxSize = size_t(1) << 30;
  if (!Agent || !Thread || !Coverage || Size == 0 || Size > MaxSize ||
      wrapsAround(Address, Size))
    return badArgument();
  *Coverage = {};
  Footprint Party;
  Party.Thread = Thread;
  for (const int Kind : {TM_DB_READ, TM_DB_WRITE})
    if (tm_db_status Status = Party.loadSet(*Agent, Kind);
        Status != TM_DB_OK && !isUnanswered(Status))
      return Status;
  uint8_t Kinds = 0;
  if (tm_db_status Status = coverRange(*Agent, Party, Address, Size, Kinds))
    return Status;
  *Coverage = Party.summarize(Party.Reads.overlaps(Address, Size),
                              Party.Writes.overlaps(Address, Size), Kinds);
  return TM_DB_OK;
}

/// Loads the sets of the transactions that have neither committed nor aborted.
/// It loads none if there are fewer than two.
static tm_db_status loadRivals(tm_db_agent &Agent,
                               std::vector<Footprint> &Rivals) {
  std::vector<ThreadEntry> Threads;
  if (tm_db_status Status = listThreads(Agent, Threads))
    return Status;
  std::erase_if(Threads, [](const ThreadEntry &Entry) {
    return !isPending(Entry.Latest);
  });
  if (Threads.size() < 2)
    return TM_DB_OK;
  for (const ThreadEntry &Entry : Threads) {
    Footprint Rival;
    Rival.Thread = Entry.Thread;
    tm_db_status Status = Rival.loadSet(Agent, TM_DB_WRITE);
    // A transaction that runs alone may keep no write set.
    if (isUnanswered(Status) && Entry.Latest.serial)
      continue;
    if (Status != TM_DB_OK)
      return Status;
    Status = Rival.loadSet(Agent, TM_DB_READ);
    if (Status != TM_DB_OK && !isUnanswered(Status))
      return Status;
    Rivals.push_back(std::move(Rival));
  }
  return TM_DB_OK;
}

static std::vector<tm_db_address>
writtenWords(const std::vector<Footprint> &Rivals) {
  std::vector<tm_db_address> Words;
  std::unordered_set<tm_db_address> Seen;
  for (const Footprint &Rival : Rivals)
    for (const tm_db_access &Write : Rival.Writes.words())
      if (Seen.insert(Write.word).second)
        Words.push_back(Write.word);
  return Words;
}

/// Returns the conflict over Word, without its parties. Its mask is 0 if there
/// is none. Position is the word's index in each rival's Covered.
static tm_db_conflict findConflict(const std::vector<Footprint> &Rivals,
                                   tm_db_address Word, size_t Position) {
  uint8_t Written = 0, AccessedOnce = 0, AccessedTwice = 0;
  size_t Involved = 0;
  bool IsCovered = false;
  for (const Footprint &Rival : Rivals) {
    const uint8_t Writes = Rival.Writes.maskOf(Word);
    const uint8_t Accessed = Writes | Rival.Reads.maskOf(Word);
    Written |= Writes;
    AccessedTwice |= AccessedOnce & Accessed;
    AccessedOnce |= Accessed;
    Involved += Writes || Rival.Covered[Position];
    IsCovered = IsCovered || Rival.Covered[Position];
  }
  if (const uint8_t Contested = Written & AccessedTwice)
    return {Word, Contested, true, 0, nullptr};
  return {Word, IsCovered && Involved > 1 ? Written : uint8_t(0), false, 0,
          nullptr};
}

tm_db_status tm_db_conflicts(tm_db_agent *Agent, tm_db_conflict_visitor Visit,
                             void *Context) {
  if (!Agent || !Visit)
    return badArgument();
  std::vector<Footprint> Rivals;
  if (tm_db_status Status = loadRivals(*Agent, Rivals))
    return Status;
  const std::vector<tm_db_address> Words = writtenWords(Rivals);
  if (Words.empty())
    return TM_DB_OK;
  for (Footprint &Rival : Rivals)
    if (tm_db_status Status = Rival.loadCoverage(*Agent, Words))
      return Status;

  std::vector<tm_db_coverage> Parties;
  for (size_t Position = 0; Position < Words.size(); ++Position) {
    tm_db_conflict Conflict = findConflict(Rivals, Words[Position], Position);
    if (Conflict.mask == 0)
      continue;
    Parties.clear();
    for (const Footprint &Rival : Rivals) {
      const tm_db_coverage Party =
          Rival.summarize(Rival.Reads.maskOf(Conflict.word) & Conflict.mask,
                          Rival.Writes.maskOf(Conflict.word) & Conflict.mask,
                          Rival.Covered[Position]);
      if (Party.covered)
        Parties.push_back(Party);
    }
    Conflict.party_count = Parties.size();
    Conflict.parties = Parties.data();
    if (!Visit(Context, &Conflict))
      break;
  }
  return TM_DB_OK;
}
