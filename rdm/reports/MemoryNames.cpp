// Joins the name of a global or a heap object to a path within it.

#include "rdm/reports/MemoryNames.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

/// A global, or one object on the heap.
struct MemoryNames::Object {
  /// Null if only the symbol table knows the object.
  const DataType *Type;
  uint64_t Origin, End;
  std::function<std::string(StringRef Path)> NameOfPart;
};

std::optional<MemoryNames::Object> MemoryNames::objectAt(uint64_t Address) {
  if (const std::optional<Global> Found = Symbols.globalAt(Address))
    return Object{
        Found->Type, Found->Origin, Found->Bytes.End,
        [Name = Found->Name](StringRef Path) { return Name + Path.str(); }};
  if (!Symbols.isInFile(Address))
    for (HeapSearch &Heap : Searches)
      if (std::optional<Object> Found = objectAt(Address, Heap))
        return Found;
  return std::nullopt;
}

std::optional<MemoryNames::Object> MemoryNames::objectAt(uint64_t Address,
                                                         HeapSearch &Heap) {
  const HeapSearch::Region *Found = Heap.find(Address);
  if (!Found)
    return std::nullopt;

  const uint64_t Stride = Found->Type->Size;
  const uint64_t Index =
      Stride
          ? std::min((Address - Found->Bytes.Begin) / Stride, Found->Count - 1)
          : 0;
  const uint64_t Origin = Found->Bytes.Begin + Index * Stride;
  const bool IsInside = Address - Origin < Stride && !Found->Type->IsOpenEnded;
  return Object{
      Found->Type, Origin, IsInside ? Origin + Stride : Found->Bytes.End,
      [Chain = Heap.chainTo(*Found), Region = *Found, Index](StringRef Path) {
        const bool IsWhole = Path.empty() || Path.starts_with("+");
        return IsWhole && Index == 0 && !Region.IsArray && !Region.IsNode
                   ? "*" + Chain + Path.str()
                   : Chain + Region.stepTo(Index, Path);
      }};
}

std::vector<Variable> MemoryNames::variablesIn(ByteRange Range) {
  std::vector<Variable> Result;
  while (Range.Begin < Range.End) {
    const std::optional<Object> Found = objectAt(Range.Begin);
    if (!Found) {
      Result.push_back({hex(Range.Begin), Range.Begin, Range.size()});
      break;
    }
    const ByteRange Part = {Range.Begin, std::min(Range.End, Found->End)};
    std::vector<Variable> Scalars;
    if (Found->Type)
      Scalars = scalarsIn(*Found->Type, Found->Origin, Part);
    if (Scalars.empty()) {
      const uint64_t Offset = Part.Begin - Found->Origin;
      Scalars.push_back(
          {Offset ? "+" + utostr(Offset) : "", Part.Begin, Part.size()});
    }
    for (Variable &Scalar : Scalars) {
      Scalar.Name = Found->NameOfPart(Scalar.Name);
      Result.push_back(std::move(Scalar));
    }
    Range.Begin = Part.End;
  }
  return Result;
}

std::string MemoryNames::nameOfPart(
    uint64_t Address,
    std::optional<std::string> (*FindPath)(const DataType &, uint64_t)) {
  const std::optional<Object> Found = objectAt(Address);
  if (Found && Found->Type)
    if (const auto Path = FindPath(*Found->Type, Address - Found->Origin))
      return Found->NameOfPart(*Path);
  return nameOf(Address, 1);
}

std::string MemoryNames::nameOf(uint64_t Address, uint64_t Size) {
  constexpr uint64_t MaxBytes = 64, MaxNames = 4;
  const ByteRange Range = {Address,
                           SaturatingAdd(Address, std::max<uint64_t>(Size, 1))};
  const std::optional<Object> Found = objectAt(Address);
  if (!Found)
    return hex(Address);
  if (Found->Type)
    if (const auto Path = pathOfPart(*Found->Type, Found->Origin, Range))
      return Found->NameOfPart(*Path);

  const std::vector<Variable> Scalars =
      variablesIn({Address, Address + std::min(Range.size(), MaxBytes)});
  std::vector<StringRef> Parts;
  for (const Variable &Scalar : ArrayRef(Scalars).take_front(MaxNames))
    Parts.emplace_back(Scalar.Name);
  if (Scalars.size() > MaxNames || Range.size() > MaxBytes)
    Parts.emplace_back("...");
  return join(Parts, ", ");
}

} // namespace tmdb
