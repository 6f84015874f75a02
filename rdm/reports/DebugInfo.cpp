// Finds the globals in DWARF, and the line of an instruction.

#include "rdm/reports/DebugInfo.h"

#include "rdm/reports/TypeReader.h"

#include "llvm/DebugInfo/DWARF/DWARFContext.h"
// For DWARFExpression, whose own header is elsewhere in LLVM 19.
#include "llvm/DebugInfo/DWARF/DWARFDebugFrame.h"

using namespace llvm;
using namespace llvm::dwarf;

namespace tmdb {

DebugInfo::DebugInfo(const object::ObjectFile &Object, uint64_t Bias)
    : Context(DWARFContext::create(
          Object, DWARFContext::ProcessDebugRelocations::Ignore, nullptr, "",
          consumeError, consumeError)),
      Bias(Bias) {}

DebugInfo::~DebugInfo() = default;

void DebugInfo::addGlobal(DWARFDie Die) {
  const std::optional<ArrayRef<uint8_t>> Location =
      toBlock(Die.find(DW_AT_location));
  if (!Location || !Die.getShortName())
    return;
  const auto Add = [&](uint64_t Address, uint64_t Offset, uint64_t Size) {
    // The linker gives the address 0 to a variable that it has discarded.
    if (!Address)
      return;
    const DataType &Type = Types->typeOf(Die);
    Address += Bias;
    Globals.push_back({qualifiedName(Die),
                       {Address, Address + (Size ? Size : Type.Size)},
                       &Type,
                       Address - Offset});
  };

  // The optimizer may have split the variable into pieces, each of which may or
  // may not have an address.
  const DWARFUnit &Unit = *Die.getDwarfUnit();
  uint64_t Address = 0, Offset = 0;
  for (const DWARFExpression::Operation &Operation : DWARFExpression(
           DataExtractor(*Location, /*IsLittleEndian=*/true, 8), 8)) {
    if (Operation.isError())
      return;
    switch (Operation.getCode()) {
    case DW_OP_addr:
      Address = Operation.getRawOperand(0);
      break;
    case DW_OP_addrx:
    case DW_OP_GNU_addr_index:
      Address = Unit.getAddrOffsetSectionItem(Operation.getRawOperand(0))
                    .value_or(object::SectionedAddress())
                    .Address;
      break;
    case DW_OP_piece:
      Add(std::exchange(Address, 0), Offset, Operation.getRawOperand(0));
      Offset += Operation.getRawOperand(0);
      break;
    default:
      Address = 0;
    }
  }
  Add(Address, 0, 0);
}

ArrayRef<Global> DebugInfo::globals() {
  if (Types)
    return Globals;
  Types = std::make_unique<TypeReader>();
  std::vector<DWARFDie> Variables;
  for (const std::unique_ptr<DWARFUnit> &Skeleton : Context->normal_units()) {
    if (Error Damage = Skeleton->tryExtractDIEsIfNeeded(/*CUDieOnly=*/false)) {
      consumeError(std::move(Damage));
      continue;
    }
    DWARFUnit *Unit =
        Skeleton->getNonSkeletonUnitDIE(/*ExtractUnitDIEOnly=*/false)
            .getDwarfUnit();
    if (!Unit)
      continue;
    for (const DWARFDebugInfoEntry &Entry : Unit->dies()) {
      const DWARFDie Die(Unit, &Entry);
      if (Die.getTag() == DW_TAG_variable)
        Variables.push_back(Die);
      else
        Types->noteDefinition(Die);
    }
  }
  for (const DWARFDie Die : Variables)
    addGlobal(Die);
  sort(Globals, [](const Global &Left, const Global &Right) {
    return std::tie(Left.Bytes.Begin, Left.Bytes.End, Left.Name) <
           std::tie(Right.Bytes.Begin, Right.Bytes.End, Right.Name);
  });
  return Globals;
}

std::vector<SourcePlace> DebugInfo::placesOf(uint64_t Code) {
  const DIInliningInfo Lines = Context->getInliningInfoForAddress(
      {Code - Bias}, {DILineInfoSpecifier::FileLineInfoKind::AbsoluteFilePath,
                      DINameKind::ShortName});
  const auto Known = [](const std::string &Text) {
    return Text == DILineInfo::BadString ? "" : Text;
  };
  std::vector<SourcePlace> Places;
  for (unsigned Depth = 0; Depth != Lines.getNumberOfFrames(); ++Depth) {
    const DILineInfo &Line = Lines.getFrame(Depth);
    Places.push_back({Known(Line.FunctionName), Known(Line.FileName), Line.Line,
                      Line.Column});
  }
  return Places;
}

} // namespace tmdb
