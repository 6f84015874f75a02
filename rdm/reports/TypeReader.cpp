// Turns DWARF's types into layouts.

#include "rdm/reports/TypeReader.h"

#include "rdm/reports/LibraryTypes.h"

#include "llvm/DebugInfo/DWARF/DWARFFormValue.h"

using namespace llvm;
using namespace llvm::dwarf;

namespace tmdb {

static constexpr unsigned MaxDepth = 200;

static bool isRecord(DWARFDie Die) {
  return is_contained(
      {DW_TAG_structure_type, DW_TAG_class_type, DW_TAG_union_type},
      Die.getTag());
}

/// The earlier declaration that Die completes, or else Die itself.
static DWARFDie declarationOf(DWARFDie Die) {
  for (const Attribute Link : {DW_AT_abstract_origin, DW_AT_specification})
    if (const DWARFDie Earlier = Die.getAttributeValueAsReferencedDie(Link))
      Die = Earlier;
  return Die;
}

static DWARFDie referencedType(DWARFDie Die) {
  const DWARFDie Type = Die.getAttributeValueAsReferencedDie(DW_AT_type);
  return Type ? Type.resolveTypeUnitReference() : Type;
}

static std::optional<uint64_t> constantOf(DWARFDie Die, Attribute Which) {
  const std::optional<DWARFFormValue> Value = Die.find(Which);
  if (const std::optional<uint64_t> Unsigned = toUnsigned(Value))
    return Unsigned;
  return toSigned(Value);
}

std::string qualifiedName(DWARFDie Die) {
  std::string Name = StringRef(Die.getShortName()).str();
  for (unsigned Depth = 0; Depth < MaxDepth; ++Depth) {
    Die = declarationOf(Die).getParent();
    if (!Die || isUnitType(Die.getTag()))
      break;
    if (const char *Scope = Die.resolveTypeUnitReference().getShortName())
      Name.insert(0, std::string(Scope) + "::");
  }
  return Name;
}

void TypeReader::noteDefinition(DWARFDie Die) {
  if (isRecord(Die) && Die.find(DW_AT_byte_size) && Die.getShortName())
    Definitions.try_emplace(qualifiedName(Die), Die);
}

const DataType &TypeReader::typeOf(DWARFDie Variable) {
  const DWARFDie Die = referencedType(Variable);
  const DataType &Type =
      read(Die ? Die : referencedType(declarationOf(Variable)), 0);
  while (!Postponed.empty()) {
    const auto [Into, From] = Postponed.back();
    Postponed.pop_back();
    *Into = &read(From, 0);
  }
  return Type;
}

const DataType &TypeReader::read(DWARFDie Die, unsigned Depth) {
  if (!Die || Depth > MaxDepth)
    return Unknown;
  const auto [Entry, IsNew] =
      Known.try_emplace(Die.getDebugInfoEntry(), &Unknown);
  if (!IsNew)
    return *Entry->second;
  const DataType &Type = readNew(Die, Depth + 1);
  Known[Die.getDebugInfoEntry()] = &Type;
  return Type;
}

static DataType::Kind kindOfEncoding(uint64_t Encoding) {
  switch (Encoding) {
  case DW_ATE_signed:
    return DataType::Signed;
  case DW_ATE_unsigned:
  case DW_ATE_unsigned_char:
  case DW_ATE_UTF:
    return DataType::Unsigned;
  case DW_ATE_signed_char:
    return DataType::Character;
  case DW_ATE_boolean:
    return DataType::Boolean;
  case DW_ATE_float:
    return DataType::Float;
  default:
    return DataType::Opaque;
  }
}

static SmallVector<DWARFDie> templateArguments(DWARFDie Die) {
  SmallVector<DWARFDie> Types;
  for (DWARFDie Child = Die ? Die.getFirstChild() : Die; Child;
       Child = Child.getSibling())
    if (Child.getTag() == DW_TAG_template_type_parameter)
      Types.push_back(referencedType(Child));
  return Types;
}

/// The type of a container's elements. That is its first template argument,
/// except for a map, where only the allocator, its last argument, names the
/// pair.
static DWARFDie elementOf(DWARFDie Container, const Contents &Holds) {
  SmallVector<DWARFDie> Arguments = templateArguments(Container);
  if (Holds.IsMap && !Arguments.empty())
    Arguments = templateArguments(Arguments.back());
  return Arguments.empty() ? DWARFDie() : Arguments.front();
}

const DataType &TypeReader::readNew(DWARFDie Die, unsigned Depth) {
  const Tag Which = Die.getTag();
  if (is_contained({DW_TAG_typedef, DW_TAG_const_type, DW_TAG_volatile_type,
                    DW_TAG_restrict_type, DW_TAG_atomic_type},
                   Which))
    return read(referencedType(Die), Depth);
  if (Which == DW_TAG_array_type)
    return readArray(Die, Depth);
  if (isRecord(Die) && !Die.find(DW_AT_byte_size)) {
    const std::string Name = qualifiedName(Die);
    if (Definitions.contains(Name))
      return read(Definitions.lookup(Name), Depth);
    return Storage.emplace_back(undefinedLibraryType(Name));
  }

  DataType &Type = Storage.emplace_back();
  Type.Size = constantOf(Die, DW_AT_byte_size).value_or(0);
  if (Which == DW_TAG_base_type) {
    Type.Is = kindOfEncoding(constantOf(Die, DW_AT_encoding).value_or(0));
  } else if (is_contained({DW_TAG_pointer_type, DW_TAG_reference_type,
                           DW_TAG_rvalue_reference_type},
                          Which)) {
    Type.Is = DataType::Pointer;
    Type.Size = sizeof(uint64_t);
    Type.HasPointers = true;
    Postponed.emplace_back(&Type.Element, referencedType(Die));
  } else if (Which == DW_TAG_enumeration_type) {
    Type.Is = read(referencedType(Die), Depth).Is == DataType::Unsigned
                  ? DataType::Unsigned
                  : DataType::Signed;
    for (DWARFDie Child = Die.getFirstChild(); Child;
         Child = Child.getSibling())
      if (const auto Value = constantOf(Child, DW_AT_const_value))
        Type.Enumerators.emplace_back(*Value, StringRef(Child.getShortName()));
  } else if (isRecord(Die)) {
    Type.Is = Which == DW_TAG_union_type ? DataType::Union : DataType::Struct;
    for (DWARFDie Child = Die.getFirstChild(); Child;
         Child = Child.getSibling())
      readMember(Child, Type, Depth);
    simplifyLibraryType(qualifiedName(Die), Type);
    if (Type.Holds)
      Postponed.emplace_back(&Type.Element, elementOf(Die, *Type.Holds));
    if (Type.Holds && Type.Holds->IsMap) {
      SmallVector<DWARFDie> Arguments = templateArguments(Die);
      Arguments.resize(2);
      Postponed.emplace_back(&Type.Holds->Key, Arguments[0]);
      Postponed.emplace_back(&Type.Holds->Mapped, Arguments[1]);
    }
  }
  return Type;
}

const DataType &TypeReader::readArray(DWARFDie Die, unsigned Depth) {
  SmallVector<uint64_t> Counts;
  for (DWARFDie Child = Die.getFirstChild(); Child && Counts.size() < MaxDepth;
       Child = Child.getSibling())
    if (Child.getTag() == DW_TAG_subrange_type)
      Counts.push_back(
          constantOf(Child, DW_AT_count)
              .value_or(constantOf(Child, DW_AT_upper_bound).value_or(-1) + 1));

  const DataType *Element = &read(referencedType(Die), Depth);
  for (const uint64_t Count : reverse(Counts)) {
    DataType &Array = Storage.emplace_back();
    Array.Is = DataType::Array;
    Array.Size = SaturatingMultiply(Count, Element->Size);
    Array.Element = Element;
    Array.HasPointers = Element->HasPointers;
    Array.IsOpenEnded = Count == 0;
    Element = &Array;
  }
  return *Element;
}

void TypeReader::readMember(DWARFDie Die, DataType &Record, unsigned Depth) {
  if (!is_contained({DW_TAG_member, DW_TAG_inheritance}, Die.getTag()) ||
      Die.find(DW_AT_declaration))
    return;
  // A virtual base has no constant offset, since that depends on the complete
  // object. It is left out.
  const auto Offset = constantOf(Die, DW_AT_data_member_location);
  if (!Offset && Die.find(DW_AT_data_member_location))
    return;

  const DataType &Type = read(referencedType(Die), Depth);
  DataType::Member Member = {StringRef(Die.getShortName()).str(), &Type,
                             Offset.value_or(0)};
  if (const auto Bits = constantOf(Die, DW_AT_bit_size)) {
    if (*Bits == 0 || *Bits > 64)
      return;
    uint64_t First =
        constantOf(Die, DW_AT_data_bit_offset).value_or(Member.Offset * 8);
    // DWARF's older form counts bits from the top of a storage unit.
    if (const auto FromTop = constantOf(Die, DW_AT_bit_offset))
      First += constantOf(Die, DW_AT_byte_size).value_or(Type.Size) * 8 -
               *FromTop - *Bits;
    Member.Offset = First / 8;
    Member.BitOffset = First % 8;
    Member.BitSize = *Bits;
  }
  if (!Type.Size && !Type.IsOpenEnded)
    return;
  // An array of no elements is a flexible array only if it is the last member.
  // Another member follows now, so drop it.
  if (Record.IsOpenEnded && !Record.Members.back().Type->Size)
    Record.Members.pop_back();
  Record.IsOpenEnded = Type.IsOpenEnded;
  Record.HasPointers |= Type.HasPointers && Record.Is != DataType::Union;
  Record.Members.push_back(std::move(Member));
}

} // namespace tmdb
