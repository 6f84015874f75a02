// Looks functions up in LibraryFunctions.def.
#include "passes/LibraryFunctions.h"

#include "passes/Annotations.h"
#include "passes/Passes.h"
#include "passes/Processors.h"
#include "passes/ThreadLocals.h"

#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringMap.h"
#include "llvm/Analysis/TargetLibraryInfo.h"
#include "llvm/IR/IRBuilder.h"
#include "llvm/IR/Module.h"
#include "llvm/Support/Regex.h"

using namespace llvm;
using namespace tmdb;

static constexpr StringLiteral StandInPrefix = "__tmdb_lib_";

namespace {
struct AdapterEntry {
  StringRef Adapter;
  /// The library functions whose addresses the adapter takes, separated by
  /// commas.
  StringRef Real;
};
struct CallbackEntry {
  std::optional<unsigned> Argument;
  StringRef Signature;
};
} // namespace

/// The name that the tables have for F: its symbol without libc++'s version
/// tag.
static std::string symbolOf(const Function &F) {
  StringRef Name = GlobalValue::dropLLVMManglingEscape(F.getName());
  if (!Name.starts_with("_Z") || !Name.contains('B'))
    return Name.str();
  static const Regex VersionTag("B[0-9]+[a-z]+[0-9]{6}");
  return VersionTag.sub("", Name);
}

static LibraryKind kindOf(StringRef Symbol) {
  static constexpr std::pair<StringRef, LibraryKind> Entries[] = {
#define TMDB_FUNCTION(Name, Kind) {Name, LibraryKind::Kind},
#include "passes/LibraryFunctions.def"
  };
  static const StringMap<LibraryKind> Table = [] {
    StringMap<LibraryKind> Filled;
    Filled.insert(std::begin(Entries), std::end(Entries));
    return Filled;
  }();
  return Table.lookup(Symbol);
}

/// Whether F is the program's own function, which only has the name of a pure
/// library function such as `round`. If it were taken for pure, it would run
/// without barriers.
static bool onlySharesLibraryName(const Function &F) {
  static const TargetLibraryInfoImpl Known(
      Triple(F.getParent()->getTargetTriple()));
  LibFunc Which;
  // LLVM does not know how x86-64 passes complex arguments.
  if (Known.getLibFunc(F.getName(), Which))
    return !Known.getLibFunc(F, Which) && !F.getName().starts_with("cabs");
  return exportsClone(F) && !F.doesNotReturn() &&
         !F.getName().starts_with("_") && !F.getName().starts_with("tmdb_");
}

LibraryKind tmdb::libraryKind(const Function &F) {
  if (F.hasLocalLinkage())
    return LibraryKind::None;
  if (initializesThreadLocals(F))
    return LibraryKind::Pure;
  LibraryKind Kind = kindOf(symbolOf(F));
  return Kind == LibraryKind::Pure && onlySharesLibraryName(F)
             ? LibraryKind::None
             : Kind;
}

static const AdapterEntry *adapterOf(const Function &F) {
  static const StringMap<AdapterEntry> Adapters = {
#define TMDB_ADAPTER(Name, Adapter, Real) {Name, {Adapter, Real}},
#include "passes/LibraryFunctions.def"
  };
  auto Found = Adapters.find(symbolOf(F));
  return Found == Adapters.end() ? nullptr : &Found->second;
}

bool tmdb::overridesLibrary(const Function &F) {
  // A function that one C++ library compiles may be inline in the other. Its
  // inline body is then cloned.
  if (!F.isDeclaration() && adapterOf(F))
    return true;
  LibraryKind Kind = libraryKind(F);
  return (Kind == LibraryKind::Pure || Kind == LibraryKind::Wrapped) &&
         F.isStrongDefinitionForLinker();
}

static Function &declareInRuntime(StringRef Symbol, FunctionType *Type,
                                  Module &M) {
  std::string Name = (StandInPrefix + Symbol).str();
  if (Function *Existing = M.getFunction(Name))
    return *Existing;
  Function *New = Function::Create(Type, GlobalValue::ExternalLinkage, Name, M);
  New->addFnAttr(Attribute::NonLazyBind);
  return *New;
}

/// Gives StandIn a body that passes its arguments on to the adapter.
static void defineThunk(Function &StandIn, Function &F, AdapterEntry Entry) {
  // The thunk is not internal, since the optimizer could then change its
  // signature before barrier insertion has added the last calls.
  StandIn.setLinkage(GlobalValue::LinkOnceODRLinkage);
  StandIn.setVisibility(GlobalValue::HiddenVisibility);
  StandIn.setComdat(F.getParent()->getOrInsertComdat(StandIn.getName()));
  StandIn.addFnAttr(attr::Clone);
  StandIn.setUWTableKind(UWTableKind::Default);
  if (F.hasParamAttribute(0, Attribute::StructRet))
    StandIn.addParamAttr(0, F.getParamAttribute(0, Attribute::StructRet));

  SmallVector<Value *> Arguments;
  for (StringRef Real : split(Entry.Real, ", "))
    Arguments.push_back(F.getParent()
                            ->getOrInsertFunction(Real, F.getFunctionType())
                            .getCallee());
  append_range(Arguments, make_pointer_range(StandIn.args()));
  auto *Type = FunctionType::get(
      F.getReturnType(),
      map_to_vector(Arguments, [](Value *V) { return V->getType(); }), false);
  IRBuilder<> B(BasicBlock::Create(F.getContext(), "", &StandIn));
  Value *Result = B.CreateCall(
      Type, &declareInRuntime(Entry.Adapter, Type, *F.getParent()), Arguments);
  B.CreateRet(Result->getType()->isVoidTy() ? nullptr : Result);
}

Function &tmdb::declareStandIn(Function &F) {
  Function &StandIn =
      declareInRuntime(symbolOf(F), F.getFunctionType(), *F.getParent());
  if (F.doesNotThrow())
    StandIn.setDoesNotThrow();
  if (const AdapterEntry *Entry = adapterOf(F);
      Entry && StandIn.isDeclaration())
    defineThunk(StandIn, F, *Entry);
  return StandIn;
}

/// Whether F shows that its file uses a class of the C++ library whose virtual
/// functions the runtime has clones of, though it may use no exceptions.
static bool leadsToLibraryVirtuals(const Function &F) {
  static constexpr StringLiteral Starts[] = {"3pmr",
                                             "3_V2",
                                             "10error_code",
                                             "15error_condition",
                                             "15system_category",
                                             "16generic_category",
                                             "7__cxx118numpunct",
                                             "8numpunct"};
  StringRef Name = F.getName();
  if (!Name.consume_front("_ZNSt") && !Name.consume_front("_ZNKSt"))
    return false;
  Name.consume_front("3__1");
  return any_of(Starts,
                [&](StringRef Start) { return Name.starts_with(Start); });
}

Function *tmdb::declareLibraryVirtualsStandIn(Module &M) {
  if (!M.getFunction("__gxx_personality_v0") &&
      none_of(M, leadsToLibraryVirtuals))
    return nullptr;
  Type *Pointer = PointerType::getUnqual(M.getContext());
  return &declareInRuntime("_ZNKSt11logic_error4whatEv",
                           FunctionType::get(Pointer, Pointer, false), M);
}

static Type *typeOfLetter(char Letter, const Module &M) {
  LLVMContext &Context = M.getContext();
  switch (Letter) {
  case 'v':
    return Type::getVoidTy(Context);
  case 'i':
    return Type::getInt32Ty(Context);
  case 'l':
    return Type::getInt64Ty(Context);
  case 'c':
    if (isForAArch64(M))
      return ArrayType::get(Type::getInt64Ty(Context), 2);
    return StructType::get(Type::getInt32Ty(Context),
                           PointerType::getUnqual(Context));
  default:
    return PointerType::getUnqual(Context);
  }
}

std::optional<Callback> tmdb::callbackOf(const Function &F) {
  static const StringMap<CallbackEntry> Callbacks = {
#define TMDB_CALLBACK(Name, Index, Signature) {Name, {Index, Signature}},
#include "passes/LibraryFunctions.def"
  };
  auto [Argument, Signature] = Callbacks.lookup(symbolOf(F));
  if (Signature.empty())
    return std::nullopt;
  auto Types = map_to_vector(Signature, [&](char Letter) {
    return typeOfLetter(Letter, *F.getParent());
  });
  return Callback{
      FunctionType::get(Types.front(), ArrayRef(Types).drop_front(), false),
      Argument};
}

CallbackTargets tmdb::callbackTargets(const Function &Wrapped,
                                      const CallBase *Call) {
  std::optional<Callback> Back = callbackOf(Wrapped);
  if (!Back)
    return {};
  Value *Target = nullptr;
  if (Call && Back->Argument && *Back->Argument < Call->arg_size())
    Target =
        Call->getArgOperand(*Back->Argument)->stripPointerCastsAndAliases();
  if (isa_and_nonnull<Function, ConstantPointerNull>(Target))
    return {.Named = dyn_cast<Function>(Target)};
  return {.AnyOfType = Back->Type};
}

CountHook tmdb::countHookOf(const Function &F) {
  static constexpr std::pair<StringRef, CountHook> Entries[] = {
#define TMDB_HOOK(Name, Hook) {Name, CountHook::Hook},
#include "passes/LibraryFunctions.def"
  };
  // This runs for every function of every file, so a cheap test of the prefix
  // comes before symbolOf.
  constexpr size_t ClassNameLength = 24;
  for (auto [Name, Hook] : Entries)
    if (F.getName().starts_with(Name.take_front(ClassNameLength)) &&
        symbolOf(F) == Name)
      return Hook;
  return CountHook::None;
}

bool tmdb::returnsNewMemory(const Function &F) {
  StringRef Symbol = GlobalValue::dropLLVMManglingEscape(F.getName());
  Symbol.consume_front(StandInPrefix);
  return !F.hasLocalLinkage() && kindOf(Symbol) == LibraryKind::Allocator;
}
