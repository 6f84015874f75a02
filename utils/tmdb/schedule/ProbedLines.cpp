// Reads the records of sites and blocks from ELF files, and looks up points.

#include "utils/tmdb/schedule/ProbedLines.h"

#include "rdm/reports/ProgramFile.h"
#include "tmdb/abi/Metadata.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Object/ELF.h"
#include "llvm/Support/Path.h"

using namespace llvm;
using namespace llvm::object;

namespace tmdb::schedule {

/// Without the `.` and `..` by which one file has several names.
static std::string plainPath(StringRef Path) {
  SmallString<128> Plain = Path;
  sys::path::remove_dots(Plain, /*remove_dot_dot=*/true);
  StringRef Rest = Plain;
  while (Rest.starts_with("../"))
    Rest = Rest.drop_front(3);
  return Rest.str();
}

static bool endsInComponents(StringRef Path, StringRef End) {
  return Path.consume_back(End) && (Path.empty() || Path.ends_with("/"));
}

/// Calls Visit with each record of a section, and the file that it names.
template <typename Record>
static void forEachRecord(const ELF64LEFile &File, StringRef SectionName,
                          function_ref<void(const Record &, StringRef)> Visit) {
  const auto Sections =
      expectedToOptional(File.sections()).value_or(ELF64LE::ShdrRange());
  const auto StringAt = [&](uint64_t Address) -> StringRef {
    const auto Start = expectedToOptional(File.toMappedAddr(Address));
    if (!Start)
      return "";
    return toStringRef(ArrayRef(*Start, File.end())).split('\0').first;
  };
  for (const ELF64LE::Shdr &Section : Sections) {
    if (expectedToOptional(File.getSectionName(Section)) != SectionName)
      continue;
    const auto Records = expectedToOptional(File.getSectionContents(Section))
                             .value_or(ArrayRef<uint8_t>());
    for (size_t At = 0; At + sizeof(Record) <= Records.size();
         At += sizeof(Record)) {
      Record Each;
      memcpy(&Each, &Records[At], sizeof(Each));
      if (Each.File.Offset && Each.Line)
        Visit(Each, StringAt(Section.sh_addr + At + offsetof(Record, File) +
                             Each.File.Offset));
    }
  }
}

void ProbedLines::add(StringRef Path) {
  const auto Buffer = expectedToOptional(readRegularFile(Path, /*Copy=*/false));
  if (!Buffer || !(*Buffer)->getBuffer().starts_with("\177ELF\2\1"))
    return;
  const auto File =
      expectedToOptional(ELF64LEFile::create((*Buffer)->getBuffer()));
  if (!File)
    return;
  forEachRecord<abi::Site>(
      *File, abi::SiteSection, [&](const abi::Site &Site, StringRef Name) {
        using enum abi::SiteKind;
        if (!is_contained({Read, Write, Copy, Call, Traced}, Site.Kind))
          return;
        SourceFile &Source = Files[plainPath(Name)];
        Source.Lines.insert(Site.Line);
        Source.IsTraced |= Site.Kind == Traced;
      });
  forEachRecord<abi::Block>(*File, abi::BlockSection,
                            [&](const abi::Block &Block, StringRef Name) {
                              Files[plainPath(Name)].Lines.insert(Block.Line);
                            });
}

std::vector<const ProbedLines::Entry *>
ProbedLines::filesEndingIn(StringRef Name) const {
  std::vector<const Entry *> Found;
  for (const Entry &Each : Files)
    if (endsInComponents(Each.first, Name))
      Found.push_back(&Each);
  return Found;
}

/// The name by which the program knows the file. The user may give more of a
/// path than the compiler was given.
std::string ProbedLines::spellingOf(StringRef Name) const {
  std::string Plain = plainPath(Name);
  if (!filesEndingIn(Plain).empty())
    return Plain;
  for (StringRef Rest = Plain; !Rest.empty(); Rest = Rest.split('/').second)
    if (Files.contains(Rest.str()))
      return Rest.str();
  return Plain;
}

Error ProbedLines::unknownFile(const ParsedPoint &Point,
                               const ScheduleText &Text) const {
  if (none_of(Files, [](const Entry &Each) { return Each.second.IsTraced; }))
    return Text.error(Point.FileAt, "the program has no probes in " +
                                        Point.File + "; build it with " +
                                        TraceFlag);
  const auto Distance = [&](const Entry &Each) {
    return sys::path::filename(Each.first)
        .edit_distance_insensitive(sys::path::filename(Point.File));
  };
  return Text.error(Point.FileAt,
                    "no file named " + Point.File + " was built with " +
                        TraceFlag + "; the nearest name is " +
                        std::ranges::min_element(Files, {}, Distance)->first);
}

static std::string nearestLines(const std::set<uint32_t> &Lines,
                                uint32_t Line) {
  const auto After = Lines.upper_bound(Line);
  if (After == Lines.begin() || After == Lines.end())
    return "the nearest line with one is " +
           utostr(After == Lines.end() ? *Lines.rbegin() : *After);
  return "the nearest lines with one are " + utostr(*std::prev(After)) +
         " and " + utostr(*After);
}

Error ProbedLines::resolve(ParsedOrder &Wanted, const ScheduleText &Text,
                           bool IsComplete) const {
  for (ParsedPoint &Point : Wanted.Points) {
    const std::string Name = spellingOf(Point.File);
    std::vector<const Entry *> Found = filesEndingIn(Name);
    if (Found.empty() && IsComplete)
      return unknownFile(Point, Text);
    Point.File = Name;
    if (Found.empty())
      continue;
    // If the name is one file's whole path and the end of another's, the user
    // cannot make it more exact. So drop the other files that lack the line.
    if (Files.contains(Name))
      erase_if(Found, [&](const Entry *Each) {
        return Each->first != Name && !Each->second.Lines.contains(Point.Line);
      });
    if (Found.size() > 1)
      return Text.error(Point.FileAt, Name + " is ambiguous: it may be " +
                                          Found[0]->first + " or " +
                                          Found[1]->first);
    const SourceFile &Source = Found.front()->second;
    if (!Source.Lines.contains(Point.Line))
      return Text.error(Point.LineAt,
                        Name + ":" + Twine(Point.Line) + " has no probe; " +
                            nearestLines(Source.Lines, Point.Line) +
                            (Source.IsTraced
                                 ? ""
                                 : "; for lines outside transactions, build "
                                   "the file with " +
                                       TraceFlag.str()));
  }
  return Error::success();
}

} // namespace tmdb::schedule
