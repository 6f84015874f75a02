// Finds the variables of a call in DWARF, and works out where they are.

#include "rdm/reports/DebugInfo.h"
#include "rdm/reports/TypeReader.h"

#include "llvm/DebugInfo/DWARF/DWARFCompileUnit.h"
#include "llvm/DebugInfo/DWARF/DWARFContext.h"
// For DWARFExpression, whose own header is elsewhere in LLVM 19.
#include "llvm/DebugInfo/DWARF/DWARFDebugFrame.h"

using namespace llvm;
using namespace llvm::dwarf;

namespace tmdb {

namespace {
struct Location {
  uint64_t Number;
  /// Number is the variable's value, and not its address.
  bool IsValue = false;
};

/// Works out where variables are in one frame.
struct Locator {
  /// Evaluates a DWARF expression. It knows only the simple forms, which most
  /// variables have.
  std::optional<Location> evaluate(ArrayRef<uint8_t> Expression) const;
  std::optional<Location> locate(DWARFDie Die, Attribute Which) const;

  /// The frame's instruction, by its address in the file.
  uint64_t Code;
  const FrameState &State;
  std::optional<uint64_t> FrameBase = {};
};
} // namespace

std::optional<Location> Locator::evaluate(ArrayRef<uint8_t> Expression) const {
  std::optional<uint64_t> Top;
  bool IsValue = false;
  for (const DWARFExpression::Operation &Each : DWARFExpression(
           DataExtractor(Expression, /*IsLittleEndian=*/true, 8), 8)) {
    if (Each.isError())
      return std::nullopt;
    const unsigned Does = Each.getCode();
    uint64_t Added = 0;
    if (!Top && Does >= DW_OP_reg0 && Does <= DW_OP_reg31) {
      Top = State.Register(Does - DW_OP_reg0);
      IsValue = true;
    } else if (!Top && Does >= DW_OP_breg0 && Does <= DW_OP_breg31) {
      Top = State.Register(Does - DW_OP_breg0);
      Added = Each.getRawOperand(0);
    } else if (!Top && Does == DW_OP_fbreg) {
      Top = FrameBase;
      Added = Each.getRawOperand(0);
    } else if (Does == DW_OP_plus_uconst) {
      Added = Each.getRawOperand(0);
    } else if (Does == DW_OP_stack_value) {
      IsValue = true;
    } else if (!Top || Does != DW_OP_deref ||
               !State.Read(*Top, &*Top, sizeof(*Top))) {
      return std::nullopt;
    }
    if (!Top)
      return std::nullopt;
    *Top += Added;
  }
  return Top ? std::optional(Location{*Top, IsValue}) : std::nullopt;
}

std::optional<Location> Locator::locate(DWARFDie Die, Attribute Which) const {
  for (const DWARFLocationExpression &Each :
       expectedToOptional(Die.getLocations(Which))
           .value_or(DWARFLocationExpressionsVector()))
    if (!Each.Range || (Each.Range->LowPC <= Code && Code < Each.Range->HighPC))
      return evaluate(Each.Expr);
  return std::nullopt;
}

static void addLocals(DWARFDie Scope, const Locator &Finder, TypeReader &Types,
                      std::vector<Local> &Into, unsigned Depth = 0) {
  constexpr unsigned MaxDepth = 200;
  for (DWARFDie Die = Scope.getFirstChild(); Die; Die = Die.getSibling()) {
    if (Die.getTag() == DW_TAG_lexical_block && Depth < MaxDepth &&
        Die.addressRangeContainsAddress(Finder.Code))
      addLocals(Die, Finder, Types, Into, Depth + 1);
    if (!is_contained({DW_TAG_variable, DW_TAG_formal_parameter},
                      Die.getTag()) ||
        !Die.getShortName())
      continue;
    if (const std::optional<Location> At = Finder.locate(Die, DW_AT_location))
      Into.push_back({Die.getShortName(), &Types.typeOf(Die), Die.getDeclLine(),
                      At->Number, At->IsValue});
  }
}

std::vector<ActiveCall> DebugInfo::callsAt(const FrameState &State) {
  Locator Finder = {State.Code - Bias, State};
  SmallVector<DWARFDie> Chain;
  if (DWARFUnit *Unit = Context->getCompileUnitForCodeAddress(Finder.Code))
    Unit->getInlinedChainForAddress(Finder.Code, Chain);
  if (Chain.empty())
    return {};
  // Reading the globals is what sets up Types.
  std::ignore = globals();
  if (const auto Base = Finder.locate(Chain.back(), DW_AT_frame_base))
    Finder.FrameBase = Base->Number;
  std::vector<ActiveCall> Calls;
  for (const DWARFDie Die : Chain) {
    Calls.push_back({functionName(Die.getName(DINameKind::LinkageName)), {}});
    addLocals(Die, Finder, *Types, Calls.back().Locals);
  }
  return Calls;
}

} // namespace tmdb
