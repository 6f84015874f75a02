// Checks the records of an area, and gives names to the addresses in them.

#include "utils/tmdb/profile/Area.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb::profile {

namespace area = abi::profile;
using area::Kind;
using area::Ref;

/// Reads a flag as a byte. A damaged record may hold any value there, and
/// reading a bool that is neither 0 nor 1 is undefined.
static bool isSet(const bool &Flag) {
  return *reinterpret_cast<const unsigned char *>(&Flag);
}

namespace {
class AreaReader {
public:
  AreaReader(StringRef Bytes, const TimeScale &Time, Binaries &Cache,
             ExplainedAborts *Wanted)
      : Bytes(Bytes), Time(Time), Symbols(Cache), Wanted(Wanted) {}

  Profile read();

private:
  void noteMissing(StringRef Why) {
    Result.IsIncomplete = true;
    Result.Notes.insert(Why.str());
  }
  void noteDamage() {
    noteMissing(
        "A process overwrote part of its profile, so counts may be wrong.");
  }
  template <typename Enum> bool isValid(Enum Value) {
    if (size_t(Value) >= namesOf(Value).size())
      noteDamage();
    return size_t(Value) < namesOf(Value).size();
  }

  bool isOfFormat1() const {
    return Head.Version == area::AreaVersionOfFormat1;
  }
  bool readHeader();
  void findRecords();
  template <typename Type> std::unique_ptr<Type> record(Kind Is, Ref At);
  template <typename Type>
  void readAll(Kind Is, void (AreaReader::*Read)(const Type &, Ref));
  std::string text(Ref At);
  std::optional<Place> place(Ref At);
  std::optional<BlockIndex> blockIndex(Ref At);
  Block &block(Ref At);
  Side side(const area::Side &From);
  Variable variable(const area::Bytes &From);
  ContestedVariable contestedVariable(const area::Variable &From);

  void readModule(const area::Module &From, Ref);
  void readBlock(const area::Block &From, Ref At);
  void readCounts(const area::Counts &From, Ref);
  void readSerialRuns(const area::SerialRuns &From, Ref);
  void readWaits(const area::WaitTotal &From, Ref);
  void readPair(const area::ConflictPair &From, Ref At);
  void readVariables(const area::Variables &From, Ref);
  void readAbort(const area::Abort &From, Ref);
  void readTimeline(const area::ThreadTimeline &From, Ref At);
  void readIntervals(const area::ThreadTimeline &From, Thread &To);

  StringRef Bytes;
  const TimeScale &Time;
  ProcessSymbols Symbols;
  ExplainedAborts *Wanted;
  area::Header Head = {};
  std::map<Ref, area::Record> Records;
  std::map<Ref, size_t> Blocks, Pairs;
  std::map<Ref, uint64_t> CommitsByTimeline;
  std::map<Ref, Allocation> Allocations;
  Profile Result;
};
} // namespace

bool AreaReader::readHeader() {
  memcpy(&Head, Bytes.data(), std::min(Bytes.size(), sizeof(Head)));
  if (memcmp(Head.Magic, area::Magic, sizeof(Head.Magic)) != 0) {
    noteDamage();
    return false;
  }
  if (Head.Version != area::AreaVersion && !isOfFormat1()) {
    noteMissing(
        "A process that uses another version of tmdb's runtime is left out.");
    return false;
  }
  if (isSet(Head.IsFull))
    noteMissing(
        "A process ran out of room for its profile, so details are missing.");
  if (isSet(Head.HasLostChild))
    noteMissing(
        "A forked process could not make a file for its counts, as in a "
        "sandbox, and is left out.");
  Result.Algorithm = asText(
      StringRef(Head.Variant, strnlen(Head.Variant, sizeof(Head.Variant))));
  if (Head.End > Bytes.size())
    noteDamage();
  Bytes = Bytes.take_front(Head.End);
  return true;
}

void AreaReader::findRecords() {
  area::Record Next;
  const size_t First =
      isOfFormat1() ? offsetof(area::Header, StartOnClock) : sizeof(Head);
  for (size_t At = First; At + sizeof(Next) <= Bytes.size(); At += Next.Size) {
    memcpy(&Next, Bytes.data() + At, sizeof(Next));
    if (Next.Size < sizeof(Next) || Next.Size > Bytes.size() - At ||
        Next.Is > Kind::Abort)
      return noteDamage();
    Records[At] = Next;
  }
}

/// Returns a copy of the record, since the original may be misaligned. Returns
/// null if there is no record of that kind at that offset.
template <typename Type>
std::unique_ptr<Type> AreaReader::record(Kind Is, Ref At) {
  // A running process may already refer to a record past the end.
  if (!At || At >= Bytes.size())
    return nullptr;
  const auto Found = Records.find(At);
  const size_t Size = sizeof(Type) - (isOfFormat1() && Is == Kind::Counts
                                          ? sizeof(area::Counts::Measured)
                                          : 0);
  if (Found == Records.end() || Found->second.Is != Is ||
      Found->second.Size < Size) {
    noteDamage();
    return nullptr;
  }
  auto Copy = std::make_unique<Type>();
  memcpy(Copy.get(), Bytes.data() + At, Size);
  return Copy;
}

template <typename Type>
void AreaReader::readAll(Kind Is, void (AreaReader::*Read)(const Type &, Ref)) {
  for (const auto &[At, Each] : Records)
    if (Each.Is == Is)
      if (const std::unique_ptr<Type> Found = record<Type>(Is, At))
        (this->*Read)(*Found, At);
}

std::string AreaReader::text(Ref At) {
  return At ? Bytes.substr(At, PATH_MAX).split('\0').first.str() : "";
}

std::optional<Place> AreaReader::place(Ref At) {
  const auto Found = record<area::Place>(Kind::Place, At);
  if (!Found)
    return std::nullopt;
  if (Found->ReturnAddress && !Found->File)
    return Symbols.placeOfCall(Found->ReturnAddress);
  return toPlace(
      {functionName(text(Found->Function)), text(Found->File), Found->Line});
}

std::optional<BlockIndex> AreaReader::blockIndex(Ref At) {
  const auto Found = Blocks.find(At);
  if (Found == Blocks.end())
    return std::nullopt;
  return BlockIndex{Found->second};
}

/// The block for a record. If that is unknown, this makes an `other blocks`
/// entry, so that its counts are not lost.
Block &AreaReader::block(Ref At) {
  if (!Blocks.contains(At))
    readBlock({}, At);
  return Result.Blocks[Blocks[At]];
}

void AreaReader::readModule(const area::Module &From, Ref) {
  const Binary &File = Symbols.load(text(From.Path), From.Bias);
  if (File.IsUsers)
    Result.Modules.push_back(File.Described);
}

void AreaReader::readBlock(const area::Block &From, Ref At) {
  Blocks[At] = Result.Blocks.size();
  Block &To = Result.Blocks.emplace_back(otherBlocks());
  const auto Where = record<area::Place>(Kind::Place, From.Where);
  const uint64_t Address = Where && !Where->File ? Where->ReturnAddress : 0;
  if (!From.Id && !Address)
    return;
  To.Id = hex(Address ? Symbols.withoutBias(Address) : From.Id);
  To.At = place(From.Where);
  To.IsRelaxed = From.Flags & abi::BlockRelaxed;
  To.Name = asText(text(From.Name));
  if (!To.Name.empty())
    return;
  To.Name = To.At ? To.At->Function.value_or("block") : "block";
  if (!To.At || !To.At->Line)
    To.Name += " at " + To.Id;
}

void AreaReader::readCounts(const area::Counts &From, Ref) {
  Block Part;
  copy(From.Outcomes.Commits, Part.Commits.begin());
  copy(From.Outcomes.Aborts, Part.Aborts.begin());
  Part.HardwareCommits = From.Outcomes.HardwareCommits;
  Part.Cancels = From.Outcomes.Cancels;
  Part.Retries = Part.aborts();
  Part.MostRetries = From.MostRetries;
  const double Measured = std::max<uint64_t>(
      isOfFormat1() ? From.Outcomes.Commits[size_t(abi::RunMode::Speculative)]
                    : From.Measured,
      1);
  Part.Reads = {From.Reads.Total / Measured, From.Reads.Largest};
  Part.Writes = {From.Writes.Total / Measured, From.Writes.Largest};
  Part.Useful = Time.span(From.Spent.Useful);
  Part.Wasted = Time.span(From.Spent.Wasted);
  Part.Serial = Time.span(From.Spent.Serial);
  CommitsByTimeline[From.Timeline] += Part.commits();
  block(From.BlockRef).add(Part);
}

void AreaReader::readSerialRuns(const area::SerialRuns &From, Ref) {
  if (!isValid(From.Mode) || !From.Count)
    return;
  SerialRun To = {From.Mode, std::nullopt, place(From.ForcedAt), From.Count};
  if (const auto Site = record<area::Place>(Kind::Place, From.ForcedAt))
    if (const std::string Call = text(Site->Detail); !Call.empty())
      To.Call = asText(Call);
  block(From.BlockRef).SerialRuns.push_back(std::move(To));
}

void AreaReader::readWaits(const area::WaitTotal &From, Ref) {
  if (!isValid(From.Why) || From.Why == WaitKind::None)
    return;
  const Wait To = {From.Why, blockIndex(From.Culprit), From.Count,
                   Time.span(From.Spent),
                   From.Why == WaitKind::SerialLock && isSet(From.IsForTurn)};
  Block &Waiter = block(From.BlockRef);
  Waiter.Waits.push_back(To);
  if (To.Kind != WaitKind::Change)
    Waiter.Waiting += To.Time;
}

Side AreaReader::side(const area::Side &From) {
  Side To = {blockIndex(From.BlockRef), place(From.At), std::nullopt};
  if (To.In || To.At)
    To.Did = isSet(From.IsWrite) ? Access::Write : Access::Read;
  return To;
}

void AreaReader::readPair(const area::ConflictPair &From, Ref At) {
  if (!isValid(From.Overlap) || !From.Count)
    return;
  Pairs[At] = Result.Conflicts.size();
  Conflict &To = Result.Conflicts.emplace_back();
  To.Victim = side(From.Victim);
  To.Winner = side(From.Winner);
  To.Overlap = From.Overlap;
  if (To.Overlap == Sharing::Unknown && !To.Winner.At)
    To.Winner.Did.reset();
  To.Count = From.Count;
  To.WinnerAborted = From.WinnerAborted;
}

Variable AreaReader::variable(const area::Bytes &From) {
  if (!From.AllocatedAt)
    return Symbols.variableAt(From.Address, From.Size);
  const auto [Entry, IsNew] = Allocations.try_emplace(From.AllocatedAt);
  Allocation &Site = Entry->second;
  if (IsNew)
    if (const auto Path =
            record<area::Allocation>(Kind::Allocation, From.AllocatedAt))
      Site = Symbols.allocationAt(Path->ReturnAddresses);
  return {Site.name() + ", offset " + utostr(From.Address), Storage::Heap,
          From.Size, Site.At, From.Address};
}

ContestedVariable AreaReader::contestedVariable(const area::Variable &From) {
  ContestedVariable To = {variable(From.Victim), std::nullopt,
                          hex(From.Example), From.Count};
  if (From.Winner.Size)
    To.Winner = variable(From.Winner);
  return To;
}

void AreaReader::readVariables(const area::Variables &From, Ref) {
  for (const area::Variable &Entry : From.Entries) {
    const auto Found = Pairs.find(Entry.PairRef);
    if (Found == Pairs.end() || !Entry.Count || !Entry.Victim.Size)
      continue;
    Result.Conflicts[Found->second].Variables.push_back(
        contestedVariable(Entry));
  }
}

void AreaReader::readAbort(const area::Abort &From, Ref) {
  const auto Entry =
      Wanted->find({From.Thread, From.Transaction, From.Retries});
  const auto Found = Pairs.find(From.Contested.PairRef);
  if (Entry == Wanted->end() || Found == Pairs.end())
    return;
  const Conflict &Pair = Result.Conflicts[Found->second];
  ExplainedAbort To = {
      Pair.Victim, Pair.Winner, From.WinnerThread, Pair.Overlap, {}};
  To.Victim.In = To.Winner.In = std::nullopt;
  if (From.Contested.Victim.Size)
    To.Over = contestedVariable(From.Contested);
  Entry->second = std::move(To);
}

/// The intervals in an area count from the start of its process, but those in a
/// profile from the start of the run. So empty ones are put in front, and if
/// that makes too many, neighbours are joined into longer ones.
void AreaReader::readIntervals(const area::ThreadTimeline &From, Thread &To) {
  constexpr uint32_t MaxShift = 55;
  if (From.Shift > MaxShift)
    return noteDamage();
  const uint64_t Length =
      std::max<uint64_t>(Time.span(uint64_t{1} << From.Shift), 1);
  ArrayRef<area::Interval> Used = From.Intervals;
  const auto IsUnused = [](const area::Interval &It) {
    return !(It.Useful | It.Wasted | It.Waiting | It.Commits | It.Aborts);
  };
  while (!Used.empty() && IsUnused(Used.back()))
    Used = Used.drop_back();
  const uint64_t Skipped = (Time.moment(Head.Start) + Length / 2) / Length;
  const uint64_t Joined = std::max<uint64_t>(
      divideCeil(Skipped + Used.size(), area::IntervalCount), 1);
  To.IntervalLength = Length * Joined;
  To.Intervals.resize(divideCeil(Skipped + Used.size(), Joined));
  for (const auto [Index, Each] : enumerate(Used)) {
    Interval &Sum = To.Intervals[(Skipped + Index) / Joined];
    Sum.Useful += Time.span(Each.Useful);
    Sum.Wasted += Time.span(Each.Wasted);
    Sum.Waiting += Time.span(Each.Waiting);
    Sum.Serial += Time.span(Each.Serial);
    Sum.Commits += Each.Commits;
    Sum.Aborts += Each.Aborts;
  }
}

void AreaReader::readTimeline(const area::ThreadTimeline &From, Ref At) {
  Thread &To = Result.Threads.emplace_back();
  To.Label = "process " + itostr(Head.ProcessId) + ", thread " +
             utostr(From.FirstThread);
  if (From.ThreadCount > 1)
    To.Label += " and " + utostr(From.ThreadCount - 1) + " more";
  readIntervals(From, To);
  // Commits under a waiver reach the timeline only when the waiver ends. So
  // those of a thread that is still running, or was killed, go in the last
  // interval.
  uint64_t Unplaced = CommitsByTimeline[At];
  for (const Interval &Each : To.Intervals)
    Unplaced -= std::min(Unplaced, Each.Commits);
  if (!To.Intervals.empty())
    To.Intervals.back().Commits += Unplaced;

  const auto Add = [&](const area::Attempt &Each) {
    const std::optional<BlockIndex> Of = blockIndex(Each.BlockRef);
    const Outcome Ended =
        isSet(Each.Committed) ? Outcome::Commit : Outcome(Each.Cause);
    // A running process may be overwriting this entry, so it may make no sense.
    if (Of && Each.Begin <= Each.End && isValid(Each.Mode) && isValid(Ended))
      To.Attempts.push_back({Time.moment(Each.Begin), Time.moment(Each.End),
                             *Of, Each.Thread, Ended, Each.Mode});
  };
  for (uint64_t Number = 0; Number != area::AttemptsKept; ++Number) {
    if (Number < From.AttemptsTimed)
      Add(From.Earliest[Number]);
    if (Number + area::AttemptsKept < From.AttemptsTimed)
      Add(From.Latest[Number]);
  }
  std::ranges::sort(To.Attempts, {}, &Attempt::Begin);
}

Profile AreaReader::read() {
  if (readHeader()) {
    findRecords();
    readAll(Kind::Module, &AreaReader::readModule);
    readAll(Kind::Block, &AreaReader::readBlock);
    readAll(Kind::Counts, &AreaReader::readCounts);
    readAll(Kind::SerialRuns, &AreaReader::readSerialRuns);
    readAll(Kind::WaitTotal, &AreaReader::readWaits);
    readAll(Kind::ConflictPair, &AreaReader::readPair);
    readAll(Kind::Variables, &AreaReader::readVariables);
    if (Wanted)
      readAll(Kind::Abort, &AreaReader::readAbort);
    readAll(Kind::ThreadTimeline, &AreaReader::readTimeline);
  }
  return std::move(Result);
}

Profile readArea(StringRef Bytes, const TimeScale &Time, Binaries &Cache,
                 ExplainedAborts *Wanted) {
  return AreaReader(Bytes, Time, Cache, Wanted).read();
}

} // namespace tmdb::profile
