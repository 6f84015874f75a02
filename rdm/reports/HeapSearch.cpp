// Finds a shortest chain of pointers from a global to an address.

#include "rdm/reports/HeapSearch.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

static constexpr size_t MaxBlocks = 20'000, MaxPointers = 200'000;
/// So that one huge table does not use up the whole search.
static constexpr size_t MaxPointersInObject = MaxPointers / 4;
static constexpr uint64_t WordSize = 8, PageSize = 4096;
static constexpr uint64_t UserSpaceEnd = uint64_t(1) << 56;

std::string HeapSearch::Block::stepTo(uint64_t Index, StringRef Path) const {
  if (!IsArray && Index == 0 && Path.consume_front("."))
    return ("->" + Path).str();
  return ("[" + Twine(Index) + "]" + Path).str();
}

std::optional<uint64_t> HeapSearch::readWord(uint64_t Address) {
  const auto [Entry, IsNew] = Pages.try_emplace(alignDown(Address, PageSize));
  auto &[Start, Words] = *Entry;
  if (IsNew) {
    Words.resize(PageSize / WordSize);
    if (!Read(Start, Words.data(), PageSize))
      Words = {};
  }
  if (!Words.empty() && Address % WordSize == 0)
    return Words[(Address - Start) / WordSize];
  uint64_t Word = 0;
  return Read(Address, &Word, WordSize) ? std::optional(Word) : std::nullopt;
}

/// The usable size, if what is around Address looks like a live allocation of
/// glibc's; or 0. The word before one holds its size and three flags.
uint64_t HeapSearch::allocationSize(uint64_t Address) {
  constexpr uint64_t Alignment = 16, PreviousInUse = 1, Mapped = 2, Flags = 7;
  const auto IsPlausible = [](uint64_t Header) {
    return (Header & WordSize) == 0 && Header >= Alignment && Header >> 36 == 0;
  };
  if (Address % Alignment)
    return 0;
  const uint64_t Header = readWord(Address - WordSize).value_or(0);
  const uint64_t Size = Header & ~Flags;
  if (!IsPlausible(Header))
    return 0;
  if (Header & Mapped)
    return Address % PageSize == Alignment && Size % PageSize == 0
               ? Size - Alignment
               : 0;
  const uint64_t Next = readWord(Address - WordSize + Size).value_or(0);
  return IsPlausible(Next) && (Next & PreviousInUse) ? Size - WordSize : 0;
}

/// Whether spare room after a Part of Whole more likely belongs to an enclosing
/// object, as it does for a list's hook or a polymorphic base, than to an
/// array.
static bool isOftenExtended(const DataType &Part, const DataType &Whole) {
  return any_of(Part.Members, [&](const DataType::Member &Member) {
    return (Member.Type->Is == DataType::Pointer &&
            Member.Type->Element == &Whole) ||
           StringRef(Member.Name).starts_with("_vptr") ||
           (Member.Name.empty() && isOftenExtended(*Member.Type, Whole));
  });
}

/// Returns whether the search may go on.
bool HeapSearch::follow(const Variable &Pointer, std::optional<size_t> Parent,
                        std::string Step) {
  if (Blocks.size() >= MaxBlocks || ++PointersRead > MaxPointers)
    return false;
  const uint64_t Address = readWord(Pointer.Address).value_or(0);
  const DataType &Type = *Pointer.Type->Element;
  if (Address < PageSize || Address >= UserSpaceEnd ||
      Type.Size >= UserSpaceEnd || Symbols.isInFile(Address) ||
      !Seen.insert({Address, &Type}).second)
    return true;

  // An allocation may be this much larger than what was asked for.
  constexpr uint64_t Slack = 32;
  const uint64_t Size = std::max(Type.Size, allocationSize(Address));
  const bool Repeats =
      Type.Size && !Type.IsOpenEnded && !isOftenExtended(Type, Type);
  Blocks.push_back(
      {{Address, Address + Size},
       &Type,
       Repeats ? Size / Type.Size : 1,
       Repeats && Size >= 2 * Type.Size && Size - Type.Size >= Slack,
       Parent,
       std::move(Step)});
  return true;
}

void HeapSearch::expandRoots() {
  for (const Global *Root : Symbols.roots()) {
    const size_t Limit = PointersRead + MaxPointersInObject;
    forEachPointer(
        *Root->Type, Root->Origin, Root->Bytes, [&](const Variable &Pointer) {
          return follow(Pointer, std::nullopt, Root->Name + Pointer.Name) &&
                 PointersRead < Limit;
        });
  }
}

void HeapSearch::expand(size_t Index) {
  // A copy, because Blocks grows.
  const Block From = Blocks[Index];
  if (!From.Type->HasPointers)
    return;
  const size_t Limit = PointersRead + MaxPointersInObject;
  for (uint64_t I = 0; I < (From.IsArray ? From.Count : 1); ++I)
    if (!forEachPointer(*From.Type, From.Bytes.Begin + I * From.Type->Size,
                        From.Bytes, [&](const Variable &Pointer) {
                          return follow(Pointer, Index,
                                        From.stepTo(I, Pointer.Name)) &&
                                 PointersRead < Limit;
                        }))
      return;
}

const HeapSearch::Block *HeapSearch::find(uint64_t Address) {
  if (!std::exchange(Started, true))
    expandRoots();
  // A longer chain is better than one that does not know the type.
  std::optional<size_t> Untyped;
  for (size_t I = 0;; ++I) {
    while (I == Blocks.size() && Expanded < Blocks.size())
      expand(Expanded++);
    if (I == Blocks.size())
      return Untyped ? &Blocks[*Untyped] : nullptr;
    const Block &Each = Blocks[I];
    const uint64_t Offset = Address - Each.Bytes.Begin;
    if (Offset >= Each.Bytes.size())
      continue;
    if (Offset < Each.Count * Each.Type->Size || Each.Type->IsOpenEnded)
      return &Each;
    Untyped = Untyped.value_or(I);
  }
}

std::string HeapSearch::chainTo(const Block &Last) const {
  constexpr size_t MaxRepeats = 3, KeptAtEachEnd = 4;
  std::vector<StringRef> Steps = {Last.Step};
  for (auto Next = Last.Parent; Next; Next = Blocks[*Next].Parent)
    Steps.emplace_back(Blocks[*Next].Step);

  std::vector<std::string> Parts;
  while (!Steps.empty()) {
    const StringRef Step = Steps.back();
    size_t Repeats = 0;
    for (; !Steps.empty() && Steps.back() == Step; Steps.pop_back())
      ++Repeats;
    if (Repeats > MaxRepeats)
      Parts.push_back((Step + "{" + Twine(Repeats) + "}").str());
    else
      Parts.insert(Parts.end(), Repeats, Step.str());
  }
  if (Parts.size() > 2 * KeptAtEachEnd + 1) {
    Parts[KeptAtEachEnd] = "->...";
    Parts.erase(Parts.begin() + KeptAtEachEnd + 1, Parts.end() - KeptAtEachEnd);
  }
  return join(Parts, "");
}

} // namespace tmdb
