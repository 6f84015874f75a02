// Sums over a profile, and the words for its parts.

#include "utils/tmdb/profile/Profile.h"

#include "rdm/reports/ProgramFile.h"
#include "rdm/reports/Text.h"
#include "tmdb/abi/CauseNames.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Format.h"
#include "llvm/Support/Path.h"
#include "llvm/Support/xxhash.h"

#include <numeric>

using namespace llvm;

namespace tmdb::profile {

ArrayRef<StringRef> namesOf(RunMode) {
  static constexpr StringRef Names[abi::RunModeCount] = {
      "speculative", "solo", "irrevocable", "progress", "exclusive"};
  return Names;
}

ArrayRef<StringRef> namesOf(WaitKind) {
  static constexpr StringRef Names[] = {"none", "conflict", "quiescence",
                                        "serial", "retry"};
  return Names;
}

ArrayRef<StringRef> namesOf(Sharing) {
  static constexpr StringRef Names[] = {"unknown", "true", "same_word",
                                        "same_record", "same_line"};
  return Names;
}

ArrayRef<StringRef> namesOf(Access) {
  static constexpr StringRef Names[] = {"read", "write"};
  return Names;
}

ArrayRef<StringRef> namesOf(Storage) {
  static constexpr StringRef Names[] = {"global", "heap", "other"};
  return Names;
}

ArrayRef<StringRef> namesOf(Outcome) {
  static const std::vector<std::string> Spelled = [] {
    std::vector<std::string> All(std::begin(abi::CauseNames),
                                 std::end(abi::CauseNames));
    for (std::string &Name : All)
      std::ranges::replace(Name, '.', '_');
    append_values(All, "cancel", "commit");
    return All;
  }();
  static const std::vector<StringRef> Names(Spelled.begin(), Spelled.end());
  return Names;
}

uint64_t Block::commits() const {
  return std::accumulate(Commits.begin(), Commits.end(), uint64_t{0});
}

uint64_t Block::aborts() const {
  return std::accumulate(Aborts.begin(), Aborts.end(), uint64_t{0});
}

uint64_t Block::conflictAborts() const {
  return aborts(AbortCause::ReadsInvalid) + aborts(AbortCause::WritesInvalid) +
         aborts(AbortCause::Timeout) + aborts(AbortCause::ByOther) +
         aborts(AbortCause::HardwareConflict);
}

uint64_t Block::waited(WaitKind Kind) const {
  uint64_t Time = 0;
  for (const Wait &Each : Waits)
    Time += Each.Kind == Kind ? Each.Time : 0;
  return Time;
}

uint64_t Block::waitedForTurns() const {
  uint64_t Time = 0;
  for (const Wait &Each : Waits)
    Time += Each.IsForTurn ? Each.Time : 0;
  return Time;
}

void Block::add(const Block &Other) {
  const double Own = commits(RunMode::Speculative);
  const double Added = Other.commits(RunMode::Speculative);
  const auto AddSizes = [&](SetSize &To, const SetSize &From) {
    if (Added > 0)
      To.Mean = (To.Mean * Own + From.Mean * Added) / (Own + Added);
    To.Max = std::max(To.Max, From.Max);
  };
  AddSizes(Reads, Other.Reads);
  AddSizes(Writes, Other.Writes);
  for (auto [To, From] : zip(Commits, Other.Commits))
    To += From;
  for (auto [To, From] : zip(Aborts, Other.Aborts))
    To += From;
  HardwareCommits += Other.HardwareCommits;
  Cancels += Other.Cancels;
  Retries += Other.Retries;
  MostRetries = std::max(MostRetries, Other.MostRetries);
  Useful += Other.Useful;
  Wasted += Other.Wasted;
  Waiting += Other.Waiting;
  Serial += Other.Serial;
  append_range(SerialRuns, Other.SerialRuns);
  append_range(Waits, Other.Waits);
}

Block otherBlocks() {
  Block Others;
  Others.Id = hex(0);
  Others.Name = "other blocks";
  return Others;
}

Block Profile::total() const {
  Block Sum;
  for (const Block &Each : Blocks)
    Sum.add(Each);
  return Sum;
}

Variable Variable::family() const {
  Variable Whole = {"", Kind, std::nullopt, AllocatedAt, std::nullopt};
  if (Kind == Storage::Heap) {
    Whole.Name = StringRef(Name).rsplit(", offset ").first;
  } else if (Kind == Storage::Other) {
    Whole.Name = "unnamed memory";
  } else {
    for (StringRef Rest = Name; !Rest.empty();) {
      Whole.Name += Rest.front();
      Rest = Rest.drop_front();
      if (is_contained({'[', '+'}, Whole.Name.back()) && !Rest.empty() &&
          isDigit(Rest.front())) {
        Whole.Name += '*';
        Rest = Rest.drop_while(isDigit);
      }
    }
  }
  return Whole;
}

std::string asText(StringRef Bytes, size_t Limit) {
  return escape(Bytes.take_front(Limit)) + (Bytes.size() > Limit ? "..." : "");
}

std::string unescapePath(StringRef Path) {
  std::string Bytes;
  while (!Path.empty()) {
    uint8_t Byte = 0;
    const bool IsEscape = Path.size() >= 4 && Path.starts_with("\\x") &&
                          tryGetHexFromNibbles(Path[2], Path[3], Byte) &&
                          !isPrint(Byte);
    Bytes += IsEscape ? char(Byte) : Path.front();
    Path = Path.drop_front(IsEscape ? 4 : 1);
  }
  return Bytes;
}

std::optional<std::string> identityOf(StringRef Path) {
  const auto File = expectedToOptional(readRegularFile(Path, /*Copy=*/true));
  if (!File)
    return std::nullopt;
  return hex(xxh3_64bits((*File)->getBuffer()));
}

uint64_t toCount(double Value) {
  return Value > 0 ? uint64_t(std::min(Value, 0x1p62)) : 0;
}

std::string describe(const std::optional<Place> &At) {
  if (At && At->File && At->Line)
    return (sys::path::filename(*At->File) + ":" + Twine(*At->Line)).str();
  return At && At->Function ? withoutTemplateArguments(*At->Function)
                            : "an unknown line";
}

std::string describe(const Block &Which) {
  if (!Which.At || !Which.At->Line)
    return Which.Name;
  const bool IsFunction = Which.Name == Which.At->Function;
  return (IsFunction ? withoutTemplateArguments(Which.Name) : Which.Name) +
         " (" + describe(Which.At) + ")";
}

std::string describeTime(double Nanoseconds) {
  static constexpr const char *Units[] = {"ns", "us", "ms", "s"};
  double Value = Nanoseconds;
  size_t Unit = 0;
  for (; Value >= 999.5 && Unit + 1 != std::size(Units); ++Unit)
    Value /= 1000;
  const int Decimals = Unit ? (Value < 99.95) + (Value < 9.995) : 0;
  std::string Text;
  raw_string_ostream(Text) << format("%.*f %s", Decimals, Value, Units[Unit]);
  return Text;
}

std::string describeShare(double Part, double Whole) {
  const double Percent = Whole > 0 ? 100 * Part / Whole : 0;
  return Percent > 0 && Percent < 0.5 ? "<1%"
                                      : utostr(toCount(Percent + 0.5)) + "%";
}

} // namespace tmdb::profile
