// The replay area has the order of the transactions, but not what they wrote.
// So a second replay, outside the debugger, searches for a write.
#include "rdm/commands/ReplayPast.h"

#include "llvm/Support/Program.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace llvm;
using namespace tmdb::abi::recording;

namespace tmdb {

std::optional<AttemptId> previousAttempt(const ReplayArea &Events,
                                         const ReplayPosition &Now) {
  // Attempts that begin in the same slot are ordered by thread, as in `tmdb
  // replay --list`.
  using Place = std::pair<uint64_t, AttemptId>;
  std::optional<Place> Limit, Latest;
  if (Now.Open.contains(Now.Selected))
    if (const auto Own =
            expectedToOptional(Events.findAttempt(Now.Selected.text())))
      Limit = {Own->BegunBy, Own->Id};
  Events.forEachAttempt([&](const RecordedAttempt &Each) {
    const Place Start = {Each.BegunBy, Each.Id};
    // Header::Done cannot tell which events of the current slot are done. So
    // before an open attempt, it is enough that an attempt may have begun.
    const bool IsEarlier =
        Limit ? Start < *Limit && Each.Rank <= Now.Done
              : Each.BegunBy <= Now.Done || Each.Id == Now.Selected;
    if (IsEarlier && Start > Latest)
      Latest = Start;
    return true;
  });
  return Latest ? std::optional(Latest->second) : std::nullopt;
}

/// The last attempt that may have written and has committed by now. The search
/// stops at its commit.
static std::optional<AttemptId> latestWriter(const ReplayArea &Events,
                                             const ReplayPosition &Now) {
  std::optional<AttemptId> Latest;
  Events.forEachAttempt([&](const RecordedAttempt &Each) {
    if (!Each.MayHaveWritten)
      return true;
    // The commit of an attempt that runs alone is not an ordered event, so
    // Header::Done does not show it.
    const bool HasCommitted =
        Each.Mode == abi::RunMode::Speculative
            ? Each.EndedBy <= Now.Done
            : Each.BegunBy <= Now.Done && !Now.Open.contains(Each.Id);
    if (Now.BeforeCommitOf ? Each.Id == Now.BeforeCommitOf : !HasCommitted)
      return false;
    Latest = Each.Id;
    return true;
  });
  return Latest;
}

Expected<LastWrite> findLastWrite(const ReplayArea &Events,
                                  const ReplayPosition &Now, ByteRange Bytes) {
  const std::optional<AttemptId> Last = latestWriter(Events, Now);
  if (!Last)
    return LastWrite{};
  Header &Top = Events.header();
  const SaveAndRestore KeepStop(Top.Stop);
  const SaveAndRestore KeepAccess(Top.StopAccess);
  Events.stopAt(*Last, /*AtAbort=*/false, AtCommit);
  Top.Search = {.Address = Bytes.Begin, .Size = Bytes.size()};
  const char *Named = getenv(ToolVariable);
  const StringRef Tool = Named ? Named : "", Nowhere;
  sys::ExecuteAndWait(Tool, {Tool, "replay", "--search"}, std::nullopt,
                      {Nowhere, Nowhere, Nowhere});
  if (Top.Search.HasReachedStop)
    return Top.Search.Found;
  return failure(Twine("the search for the write failed: ") +
                 (*Top.Search.Failure ? Top.Search.Failure
                                      : "`tmdb replay` did not finish"));
}

namespace {
/// The part of a change that lies within an object.
struct Part {
  Part(const LastWrite::Change &Whole, ByteRange Object)
      : Address(std::max(Whole.Address, Object.Begin)) {
    const auto Cut = [&](const uint64_t &Value) {
      return StringRef(reinterpret_cast<const char *>(&Value), sizeof(Value))
          .slice(Address - Whole.Address, Object.End - Whole.Address);
    };
    Old = Cut(Whole.Old), New = Cut(Whole.New);
  }

  uint64_t Address;
  StringRef Old, New;
};
} // namespace

std::string describeWrite(const LastWrite &Write, const NamedObject &Object) {
  std::vector Changes(Write.Changes, Write.Changes + Write.ChangeCount);
  std::ranges::sort(Changes, {}, &LastWrite::Change::Address);
  std::string Rows;
  for (const LastWrite::Change &Each : Changes) {
    const Part Bytes(Each, Object.Bytes);
    for (const std::string &Row :
         describeChanges(Object, Bytes.Address,
                         Write.IsAllocation ? "" : Bytes.Old, Bytes.New))
      Rows += "  " + Row + "\n";
  }
  if (Write.HasMoreChanges)
    Rows += "  It wrote more of it; name a part to see that.\n";
  else if (Rows.empty())
    Rows = "  The value stays as it was.\n";
  const std::string Name = "`" + Object.Expression + "`";
  return "Transaction " +
         AttemptId{Write.Thread, Write.Transaction, Write.Retries}.text() +
         (Write.Access != AtCommit ? " writes " + Name + " here, and commits:\n"
          : Write.IsAllocation
              ? " has allocated " + Name + ", and commits here:\n"
              : " has changed " + Name +
                    " with no barrier, and commits here:\n") +
         Rows;
}

bool stillHolds(const LastWrite &Write, ByteRange Object, StringRef Bytes) {
  return all_of(
      ArrayRef(Write.Changes, Write.ChangeCount),
      [&](const LastWrite::Change &Each) {
        const Part Left(Each, Object);
        return Bytes.substr(Left.Address - Object.Begin).starts_with(Left.New);
      });
}

} // namespace tmdb
