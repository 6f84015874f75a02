// Text for a terminal: escaping, numbers and aligned tables.

#include "rdm/reports/Text.h"

#include "tmdb/areas/Frames.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/ConvertUTF.h"
#include "llvm/Support/JSON.h"
#include "llvm/Support/Unicode.h"

using namespace llvm;

namespace tmdb {

std::string escape(StringRef Text) {
  std::string Result;
  const UTF8 *Next = Text.bytes_begin();
  while (Next != Text.bytes_end()) {
    const UTF8 *Start = Next;
    UTF32 Character = 0;
    if (convertUTF8Sequence(&Next, Text.bytes_end(), &Character,
                            strictConversion) == conversionOK &&
        sys::unicode::isPrintable(Character)) {
      Result.append(Start, Next);
    } else {
      Result += "\\x" + utohexstr(*Start, /*LowerCase=*/true, /*Width=*/2);
      Next = Start + 1;
    }
  }
  return Result;
}

std::string validUtf8(StringRef Bytes) {
  return json::isUTF8(Bytes) ? Bytes.str() : json::fixUTF8(Bytes);
}

std::string withoutTemplateArguments(StringRef Name) {
  static constexpr StringRef Operators[] = {
      "<=>", "<<=", ">>=", "->*", "<<", ">>", "<=", ">=", "->", "<", ">"};
  std::string Result;
  int Depth = 0;
  for (StringRef Rest = Name; !Rest.empty() && Depth >= 0;) {
    StringRef Token = Rest.take_front();
    if (Name.drop_back(Rest.size()).ends_with("operator")) {
      const auto *Found = find_if(
          Operators, [&](StringRef Each) { return Rest.starts_with(Each); });
      if (Found != std::end(Operators))
        Token = *Found;
    } else if (Token == "<" || Token == ">") {
      Depth += Token == "<" ? 1 : -1;
      Rest = Rest.drop_front();
      continue;
    }
    if (!Depth)
      Result += Token;
    Rest = Rest.drop_front(Token.size());
  }
  return Depth ? Name.str() : Result;
}

bool isLibraryHeader(StringRef File) {
  return frames::isSystemHeader(File) || File.contains("/include/tmdb/");
}

std::string hex(uint64_t Value) {
  return "0x" + utohexstr(Value, /*LowerCase=*/true);
}

std::string countOf(uint64_t Count, StringRef Noun) {
  return (Twine(Count) + " " + Noun + (Count == 1 ? "" : "s")).str();
}

static size_t widthOf(StringRef Cell) {
  const int Width = sys::unicode::columnWidthUTF8(Cell);
  return Width < 0 ? Cell.size() : Width;
}

void Table::print(raw_ostream &Out) const {
  std::vector<size_t> Widths(Rows.front().size());
  for (const Row &Cells : drop_begin(Rows))
    for (auto [Width, Cell, Heading] : zip(Widths, Cells, Rows.front()))
      if (!Cell.empty())
        Width = std::max({Width, widthOf(Cell), Heading.size()});

  for (const Row &Cells : Rows) {
    std::string Line;
    for (auto [Width, Cell] : zip(Widths, Cells))
      if (Width)
        Line.append(Cell).append(Width + 2 - widthOf(Cell), ' ');
    Out << StringRef(Line).rtrim(' ') << '\n';
  }
}

} // namespace tmdb
