// Emits the records of abi/Metadata.h.
#include "passes/Records.h"

#include "passes/Reporting.h"
#include "passes/RuntimeCalls.h"
#include "passes/UserCode.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/ConstantFold.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/DebugInfoMetadata.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/Support/xxhash.h"
#include "llvm/Transforms/Utils/ModuleUtils.h"

#include <cstddef>

using namespace llvm;
using namespace tmdb;

static_assert(sizeof(abi::Block) == 40 && sizeof(abi::Site) == 20,
              "the IR types below follow these layouts");
static constexpr StringLiteral BlockPrefix = "__tmdb_block.";
static constexpr unsigned BlockFlagsField = 1;
static constexpr unsigned BlockUnsafeField = 7;
static constexpr unsigned SiteDetailField = 2;

/// The hash leaves out line numbers, so that editing other code changes no ID.
static uint64_t blockId(const Function &F, StringRef File, unsigned Ordinal) {
  // Each file that includes a static function has its own copy of it.
  std::string Unit;
  if (F.hasLocalLinkage())
    Unit = F.getSubprogram() ? fullPath(*F.getSubprogram()->getUnit())
                             : F.getParent()->getSourceFileName();
  return xxh3_64bits(
      (Unit + "\n" + File + "\n" + F.getName() + "\n" + Twine(Ordinal)).str());
}

GlobalVariable *Records::create(Type *Type, StringRef Name, StringRef Section,
                                size_t Alignment) {
  auto *Record = new GlobalVariable(M, Type, /*isConstant=*/true,
                                    GlobalValue::PrivateLinkage, nullptr, Name);
  Record->setSection(Section);
  Record->setAlignment(Align(Alignment));
  return Record;
}

/// The distance from the field at Offset in Record to To, as 32 bits.
static Constant *distance(GlobalVariable &Record, size_t Offset,
                          GlobalVariable &To) {
  IRBuilder<> B(Record.getContext());
  Constant *Field = ConstantExpr::getInBoundsGetElementPtr(
      B.getInt8Ty(), &Record, B.getInt64(Offset));
  return ConstantExpr::getTrunc(
      ConstantExpr::getSub(ConstantExpr::getPtrToInt(&To, B.getInt64Ty()),
                           ConstantExpr::getPtrToInt(Field, B.getInt64Ty())),
      B.getInt32Ty());
}

Constant *Records::relativeString(GlobalVariable &Record, size_t Offset,
                                  StringRef Text) {
  IRBuilder<> B(M.getContext());
  if (Text.empty())
    return B.getInt32(0);
  GlobalVariable *&String = Strings[Text];
  if (!String)
    String = B.CreateGlobalString(Text, "tmdb.text", 0, &M);
  return distance(Record, Offset, *String);
}

GlobalVariable *Records::block(const Instruction &Begin, unsigned Ordinal,
                               uint32_t Flags, StringRef Name) {
  const Function &F = *Begin.getFunction();
  SourcePosition Where = positionOf(Begin);
  uint64_t Id = blockId(F, Where.File, Ordinal);

  IRBuilder<> B(M.getContext());
  Type *Int32 = B.getInt32Ty();
  auto *Layout = StructType::get(B.getInt64Ty(), Int32, Int32, Int32, Int32,
                                 Int32, Int32, Int32);
  GlobalVariable *Record =
      create(Layout, BlockPrefix.str() + utohexstr(Id, true, 16),
             abi::BlockSection, alignof(abi::Block));
  Record->setInitializer(ConstantStruct::get(
      Layout, B.getInt64(Id), B.getInt32(Flags), B.getInt32(Where.Line),
      relativeString(*Record, offsetof(abi::Block, Function), sourceName(F)),
      relativeString(*Record, offsetof(abi::Block, File), Where.File),
      relativeString(*Record, offsetof(abi::Block, Name), Name),
      B.getInt32(Where.Column), B.getInt32(0)));

  // The copies of an inline function share one record.
  if (F.hasLinkOnceODRLinkage() || F.hasWeakODRLinkage() ||
      F.hasAvailableExternallyLinkage()) {
    Record->setLinkage(GlobalValue::LinkOnceODRLinkage);
    Record->setVisibility(GlobalValue::HiddenVisibility);
    Record->setComdat(M.getOrInsertComdat(Record->getName()));
  }
  Retained.push_back(Record);
  return Record;
}

GlobalVariable *Records::site(const Instruction &At, abi::SiteKind Kind,
                              StringRef Detail) {
  const Function &F = *At.getFunction();
  const DILocation *Frame =
      Code ? Code->innermostFrame(F, At.getDebugLoc()) : nullptr;
  return site(F, Frame && Frame->getLine() ? Frame : At.getDebugLoc().get(),
              Kind, Detail);
}

static StringRef siteDetail(const GlobalVariable &Site) {
  // The string is the leftmost leaf of the expression for its distance.
  const Value *Field =
      Site.getInitializer()->getAggregateElement(SiteDetailField);
  while (const auto *Expression = dyn_cast<ConstantExpr>(Field))
    Field = Expression->getOperand(0);
  StringRef Detail;
  if (isa<GlobalVariable>(Field))
    getConstantStringInfo(Field, Detail);
  return Detail;
}

GlobalVariable *Records::site(const Function &F, const DILocation *Location,
                              abi::SiteKind Kind, StringRef Detail) {
  if (Location && !Location->getLine())
    Location = nullptr;
  const void *Place = Location;
  if (!Place)
    Place = &F;
  GlobalVariable *&Known = Sites[{Place, static_cast<unsigned>(Kind)}];
  if (Known && siteDetail(*Known) == Detail)
    return Known;

  // After inlining, only the location still knows the function.
  const DISubprogram *Subprogram =
      Location ? Location->getScope()->getSubprogram() : nullptr;
  std::string Function = Subprogram && Subprogram != F.getSubprogram()
                             ? Subprogram->getName().str()
                             : sourceName(F);
  SourcePosition Where = Location ? positionOf(*Location) : positionOf(F);

  IRBuilder<> B(M.getContext());
  Type *Int32 = B.getInt32Ty();
  auto *Layout = StructType::get(Int32, Int32, Int32, Int32, B.getInt16Ty(),
                                 B.getInt16Ty());
  // Sites need no retaining: they share one section, which lives as long as
  // any code refers to it.
  Known = create(Layout, "tmdb.site", abi::SiteSection, alignof(abi::Site));
  Known->setInitializer(ConstantStruct::get(
      Layout, relativeString(*Known, offsetof(abi::Site, Function), Function),
      relativeString(*Known, offsetof(abi::Site, File), Where.File),
      relativeString(*Known, offsetof(abi::Site, Detail), Detail),
      B.getInt32(Where.Line), B.getInt16(Where.Column),
      B.getInt16(static_cast<uint16_t>(Kind))));
  return Known;
}

void Records::cloneTable(ArrayRef<std::pair<Constant *, Constant *>> Pairs) {
  if (Pairs.empty())
    return;
  SmallVector<Constant *> Entries;
  for (auto [Original, Clone] : Pairs)
    Entries.push_back(ConstantStruct::getAnon({Original, Clone}));
  auto *Layout = ArrayType::get(Entries[0]->getType(), Entries.size());
  GlobalVariable *Table = create(Layout, "tmdb.clones", abi::CloneSection,
                                 alignof(abi::CloneEntry));
  Table->setInitializer(ConstantArray::get(Layout, Entries));
  // The table is writable, so that its section has the same flags with and
  // without -fPIC.
  Table->setConstant(false);
  Retained.push_back(Table);
}

void Records::retain() {
  if (!Retained.empty())
    appendToUsed(M, Retained);
  Retained.clear();
}

bool tmdb::isBlockRecord(const Value &V) {
  const auto *Record = dyn_cast<GlobalVariable>(&V);
  return Record && Record->hasInitializer() &&
         Record->getName().starts_with(BlockPrefix);
}

uint32_t tmdb::blockFlags(const CallBase &Run) {
  const Constant *Record =
      cast<GlobalVariable>(Run.getArgOperand(RunBlock))->getInitializer();
  return cast<ConstantInt>(Record->getAggregateElement(BlockFlagsField))
      ->getZExtValue();
}

void tmdb::setFirstUnsafeSite(CallBase &Run, GlobalVariable &Site) {
  auto &Record = *cast<GlobalVariable>(Run.getArgOperand(RunBlock));
  Record.setInitializer(ConstantFoldInsertValueInstruction(
      Record.getInitializer(),
      distance(Record, offsetof(abi::Block, UnsafeOffset), Site),
      BlockUnsafeField));
}
