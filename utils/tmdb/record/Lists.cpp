// Prints one line for each attempt, and the victim and the winner of each
// abort.

#include "utils/tmdb/record/Lists.h"

#include "rdm/reports/Text.h"

using namespace llvm;
using namespace tmdb::profile;

namespace tmdb::record {

void printAttempts(raw_ostream &Out, const ReplayArea &Events, uint64_t Done) {
  using enum RecordedAttempt::Outcome;
  Events.forEachAttempt([&](const RecordedAttempt &Each) {
    if (Each.BegunBy > Done)
      return true;
    Out << Each.Id.text() << ' '
        << (Each.InHardware ? "emulated_htm" : nameOf(Each.Mode));
    if (Each.Ended == Unfinished || Each.EndedBy > Done)
      Out << " unfinished\n";
    else if (Each.AbortNumber)
      Out << " abort " << Each.AbortNumber << ' ' << nameOf(Outcome(Each.Cause))
          << '\n';
    else
      Out << (Each.Ended == Committed ? " commit\n" : " cancel\n");
    return true;
  });
}

AbortList::AbortList(const ReplayArea &Events, uint64_t Done, uint64_t Limit) {
  const uint64_t Total = Events.header().AbortCount;
  const bool HasAll = Done == Events.header().OrderedCount;
  Events.forEachAttempt([&](const RecordedAttempt &Each) {
    if (HasAll && Shown.size() == std::min(Limit, Total)) {
      Hidden = Total - Shown.size();
      return false;
    }
    if (!Each.AbortNumber || Each.EndedBy > Done)
      return true;
    if (Shown.size() == Limit) {
      ++Hidden;
    } else {
      Shown.push_back(Each);
      Details.try_emplace(Each.Id);
    }
    return true;
  });
}

static StringRef verdictOn(Sharing Overlap) {
  switch (Overlap) {
  case Sharing::True:
    return "true conflict";
  case Sharing::SameWord:
    return "false conflict (one word)";
  case Sharing::SameRecord:
    return "false conflict (one ownership record)";
  case Sharing::SameLine:
    return "false conflict (one cache line, in emulated hardware)";
  default:
    return "conflict with an unknown access";
  }
}

static void printSide(raw_ostream &Out, StringRef Role, uint32_t Thread,
                      const Side &Which, const profile::Variable *Touched) {
  Out << "  " << Role << ": "
      << (Thread ? "thread " + std::to_string(Thread) : "an unknown thread")
      << (!Which.Did                            ? " used "
          : Which.Did == profile::Access::Write ? " wrote "
                                                : " read ")
      << (Touched ? Touched->Name : "it") << " at " << describe(Which.At)
      << '\n';
}

void AbortList::print(raw_ostream &Out) const {
  for (const RecordedAttempt &Each : Shown) {
    Out << "tmdb: abort " << Each.AbortNumber << " of transaction "
        << Each.Id.text() << ": " << nameOf(Outcome(Each.Cause));
    const std::optional<ExplainedAbort> &Found = Details.at(Each.Id);
    if (!Found) {
      Out << '\n';
      continue;
    }
    const std::optional<ContestedVariable> &Over = Found->Over;
    Out << ", " << verdictOn(Found->Overlap)
        << (Over ? " at " + Over->Address : "") << '\n';
    printSide(Out, "victim", Each.Id.Thread, Found->Victim,
              Over ? &Over->Victim : nullptr);
    printSide(Out, "winner", Found->WinnerThread, Found->Winner,
              Over && Over->Winner ? &*Over->Winner : nullptr);
  }
  if (Hidden)
    Out << "tmdb: " << countOf(Hidden, "more abort")
        << "; `--aborts all` shows them, and `tmdb report` sums them up\n";
}

} // namespace tmdb::record
