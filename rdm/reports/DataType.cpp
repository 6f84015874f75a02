// Walks the layout of a type, and prints scalars.

#include "rdm/reports/DataType.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/MathExtras.h"

#include <charconv>

using namespace llvm;

namespace tmdb {

static bool isAggregate(const DataType &Type) {
  return is_contained({DataType::Array, DataType::Struct, DataType::Union},
                      Type.Is);
}

static ByteRange extentOf(const Variable &Part) {
  return {Part.Address, Part.Type->IsOpenEnded
                            ? UINT64_MAX
                            : SaturatingAdd(Part.Address, Part.Size)};
}

static Variable wholeObject(const DataType &Type, uint64_t Address) {
  return {"", Address, Type.Size, &Type};
}

/// Visits the elements or members of Whole that overlap Range.
static bool forEachPart(const Variable &Whole, ByteRange Range,
                        function_ref<bool(const Variable &)> Visit) {
  const DataType &Type = *Whole.Type;
  const uint64_t End = std::min(Range.End, extentOf(Whole).End);
  if (Type.Is == DataType::Array && Type.Element->Size) {
    const uint64_t Stride = Type.Element->Size;
    uint64_t Index =
        (std::max(Range.Begin, Whole.Address) - Whole.Address) / Stride;
    for (uint64_t At = Whole.Address + Index * Stride; At < End;
         At = SaturatingAdd(At, Stride), ++Index)
      if (!Visit({Whole.Name + "[" + utostr(Index) + "]", At, Stride,
                  Type.Element}))
        return false;
  }
  for (const DataType::Member &Member : Type.Members) {
    Variable Part = {"",
                     SaturatingAdd(Whole.Address, Member.Offset),
                     Member.BitSize
                         ? divideCeil(Member.BitOffset + Member.BitSize, 8)
                         : Member.Type->Size,
                     Member.Type,
                     Member.BitOffset,
                     Member.BitSize};
    if (Part.Address >= End || extentOf(Part).End <= Range.Begin)
      continue;
    Part.Name = Whole.Name + (Member.Name.empty() ? "" : ".") + Member.Name;
    if (!Visit(Part))
      return false;
  }
  return true;
}

/// Cuts a scalar down to the part that is in Range. A proper part has no type,
/// and its name gets its offset.
static Variable clip(Variable Scalar, ByteRange Range) {
  const ByteRange Whole = extentOf(Scalar);
  const ByteRange Part = {std::max(Whole.Begin, Range.Begin),
                          std::min(Whole.End, Range.End)};
  if (Part == Whole)
    return Scalar;
  if (Part.Begin != Whole.Begin)
    Scalar.Name += "+" + utostr(Part.Begin - Whole.Begin);
  return {std::move(Scalar.Name), Part.Begin, Part.size()};
}

/// Scores how well a union's member fits a range, given its scalars in that
/// range. More bits in whole scalars are better, then more bits of any kind,
/// and then fewer scalars.
static auto fitOf(ArrayRef<Variable> Scalars) {
  uint64_t Whole = 0, Any = 0;
  for (const Variable &Scalar : Scalars) {
    const uint64_t Bits = Scalar.BitSize ? Scalar.BitSize : Scalar.Size * 8;
    Any += Bits;
    Whole += Scalar.Type ? Bits : 0;
  }
  return std::tuple(Whole, Any, -static_cast<int64_t>(Scalars.size()));
}

static std::vector<Variable> scalarsOf(const Variable &Whole, ByteRange Range) {
  if (!isAggregate(*Whole.Type))
    return {clip(Whole, Range)};
  std::vector<Variable> Result;
  forEachPart(Whole, Range, [&](const Variable &Part) {
    std::vector<Variable> Scalars = scalarsOf(Part, Range);
    if (Whole.Type->Is != DataType::Union)
      append_range(Result, Scalars);
    else if (fitOf(Scalars) > fitOf(Result))
      Result = std::move(Scalars);
    return true;
  });
  return Result;
}

std::vector<Variable> scalarsIn(const DataType &Type, uint64_t Address,
                                ByteRange Range) {
  const Variable Whole = wholeObject(Type, Address);
  if (Range.End <= Address || extentOf(Whole).End <= Range.Begin)
    return {};
  return scalarsOf(Whole, Range);
}

static std::optional<std::string> pathIn(const Variable &Whole,
                                         ByteRange Range) {
  const ByteRange Extent = extentOf(Whole);
  if (Range.Begin < Extent.Begin || Extent.End < Range.End || Whole.BitSize)
    return std::nullopt;
  std::optional<std::string> Path;
  forEachPart(Whole, {Range.Begin, Range.Begin + 1}, [&](const Variable &Part) {
    Path = pathIn(Part, Range);
    return !Path;
  });
  if (!Path && Extent == Range)
    return Whole.Name;
  return Path;
}

std::optional<std::string> pathOfPart(const DataType &Type, uint64_t Address,
                                      ByteRange Range) {
  return pathIn(wholeObject(Type, Address), Range);
}

static bool visitPointers(const Variable &Whole, ByteRange Range,
                          function_ref<bool(const Variable &)> Visit) {
  if (!Whole.Type->HasPointers)
    return true;
  if (Whole.Type->Is == DataType::Pointer || Whole.Type->Holds)
    return Visit(Whole);
  return forEachPart(Whole, Range, [&](const Variable &Part) {
    return visitPointers(Part, Range, Visit);
  });
}

bool forEachPointer(const DataType &Type, uint64_t Address, ByteRange Range,
                    function_ref<bool(const Variable &)> Visit) {
  return visitPointers(wholeObject(Type, Address), Range, Visit);
}

/// The shortest text that reads back as the same number.
template <typename Number> static std::string formatFloat(Number Value) {
  char Text[32];
  return {Text, std::to_chars(Text, std::end(Text), Value).ptr};
}

std::string formatValue(const Variable &Scalar, ArrayRef<uint8_t> Bytes) {
  uint64_t Bits = 0;
  for (const uint8_t Byte : reverse(Bytes))
    Bits = Bits << 8 | Byte;
  if (!Scalar.Type)
    return hex(Bits);
  const unsigned Width = Scalar.BitSize ? Scalar.BitSize : Bytes.size() * 8;
  const uint64_t Mask = maskTrailingOnes<uint64_t>(Width);
  Bits = Bits >> Scalar.BitOffset & Mask;
  const int64_t Extended = SignExtend64(Bits, Width);

  const DataType &Type = *Scalar.Type;
  for (const auto &[Value, Name] : Type.Enumerators)
    if ((Value & Mask) == Bits)
      return Name;
  switch (Type.Is) {
  case DataType::Signed:
    return itostr(Extended);
  case DataType::Unsigned:
    return utostr(Bits);
  case DataType::Boolean:
    return Bits > 1 ? utostr(Bits) : toStringRef(Bits == 1).str();
  case DataType::Character:
    return itostr(Extended) +
           (isPrint(Bits) ? " '" + std::string(1, Bits) + "'" : "");
  case DataType::Float:
    if (Width == 32)
      return formatFloat(bit_cast<float>(static_cast<uint32_t>(Bits)));
    return Width == 64 ? formatFloat(bit_cast<double>(Bits)) : hex(Bits);
  default:
    return hex(Bits);
  }
}

} // namespace tmdb
