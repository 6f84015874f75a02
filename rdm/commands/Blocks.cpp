// Matches descriptions against blocks, and suggests what a near miss meant.
#include "rdm/commands/Blocks.h"

#include "rdm/reports/Text.h"

#include <climits>

using namespace llvm;

namespace tmdb {

std::vector<tm_db_block> knownBlocks(Target &Program) {
  std::vector<tm_db_block> Blocks;
  const auto Collect = [](void *Context, const tm_db_block *Block) {
    static_cast<std::vector<tm_db_block> *>(Context)->push_back(*Block);
    return true;
  };
  tm_db_blocks(Program.agent(), Collect, &Blocks);
  return Blocks;
}

/// Whether Whole is Tail, or ends with Separator and Tail.
static bool endsWith(StringRef Whole, StringRef Separator, StringRef Tail) {
  return Whole.consume_back(Tail) &&
         (Whole.empty() || Whole.ends_with(Separator));
}

bool matches(Reports &Report, const tm_db_block &Block, StringRef Description) {
  const SourcePlace Place = Report.sourceOf(Block.place);
  uint64_t Number = 0;
  const auto [File, Line] = Description.rsplit(':');
  if (!Line.getAsInteger(10, Number))
    return Number == Place.Line && endsWith(Place.File, "/", File);
  const auto IsNamed = [&](StringRef Function) {
    return endsWith(Function, "::", Description) ||
           endsWith(Function.rsplit('(').first, "::", Description);
  };
  if (Description == Block.name || IsNamed(Place.Function) ||
      IsNamed(withoutTemplateArguments(Place.Function)))
    return true;
  Description.consume_front("0x");
  return !Description.getAsInteger(16, Number) && Number == Block.id;
}

std::vector<uint64_t> blocksMatching(Target &Program, StringRef Description) {
  Reports Report = Program.reports();
  std::vector<uint64_t> Found;
  for (const tm_db_block &Block : knownBlocks(Program))
    if (matches(Report, Block, Description))
      Found.push_back(Block.id);
  return Found;
}

static std::string blocksAround(Target &Program, StringRef File,
                                uint64_t Line) {
  Reports Report = Program.reports();
  std::map<uint64_t, std::string> ByLine;
  for (const tm_db_block &Block : knownBlocks(Program))
    if (const SourcePlace Place = Report.sourceOf(Block.place);
        endsWith(Place.File, "/", File))
      ByLine.emplace(Place.Line, Report.describe(Block));
  const auto After = ByLine.upper_bound(Line);
  std::string Text = After == ByLine.begin() ? "" : std::prev(After)->second;
  if (After != ByLine.end())
    Text += (Text.empty() ? "" : " and ") + After->second;
  return Text;
}

std::string nearestBlocks(Target &Program, StringRef Description) {
  const auto [File, Digits] = Description.rsplit(':');
  if (uint64_t Line = 0; !Digits.getAsInteger(10, Line))
    return blocksAround(Program, File, Line);

  Reports Report = Program.reports();
  std::string Nearest;
  unsigned Least = UINT_MAX;
  for (const tm_db_block &Block : knownBlocks(Program)) {
    const std::string Function =
        withoutTemplateArguments(Report.sourceOf(Block.place).Function);
    const StringRef Qualified = StringRef(Function).rsplit('(').first;
    for (const StringRef Name :
         {StringRef(Block.name), Qualified, Qualified.rsplit("::").second}) {
      const unsigned Distance = Name.edit_distance(Description);
      if (!Name.empty() && Distance < Least) {
        Least = Distance;
        Nearest = Report.describe(Block);
      }
    }
  }
  return Nearest;
}

} // namespace tmdb
