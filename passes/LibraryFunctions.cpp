// Looks functions up in LibraryFunctions.def.
#include "passes/LibraryFunctions.h"

#include "llvm/ADT/StringMap.h"
#include "llvm/IR/Module.h"

using namespace llvm;
using namespace tmdb;

static constexpr StringLiteral WrapperPrefix = "__tmdb_lib_";

static StringRef symbolOf(const Function &F) {
  return GlobalValue::dropLLVMManglingEscape(F.getName());
}

static LibraryKind kindOf(StringRef Symbol) {
  static const StringMap<LibraryKind> Table = {
#define TMDB_PURE(Name) {#Name, LibraryKind::Pure},
#define TMDB_WRAPPED(Name) {#Name, LibraryKind::Wrapped},
#define TMDB_ALLOCATOR(Name) {#Name, LibraryKind::Allocator},
#define TMDB_DEALLOCATOR(Name) {#Name, LibraryKind::Deallocator},
#include "passes/LibraryFunctions.def"
  };
  return Table.lookup(Symbol);
}

LibraryKind tmdb::libraryKind(const Function &F) {
  return F.hasLocalLinkage() ? LibraryKind::None : kindOf(symbolOf(F));
}

bool tmdb::overridesLibrary(const Function &F) {
  LibraryKind Kind = libraryKind(F);
  return (Kind == LibraryKind::Pure || Kind == LibraryKind::Wrapped) &&
         F.isStrongDefinitionForLinker();
}

Function &tmdb::declareWrapper(Function &F) {
  std::string Name = (WrapperPrefix + symbolOf(F)).str();
  if (Function *Existing = F.getParent()->getFunction(Name))
    return *Existing;
  Function *Wrapper = Function::Create(
      F.getFunctionType(), GlobalValue::ExternalLinkage, Name, F.getParent());
  Wrapper->addFnAttr(Attribute::NonLazyBind);
  if (F.doesNotThrow())
    Wrapper->setDoesNotThrow();
  return *Wrapper;
}

bool tmdb::returnsNewMemory(const Function &F) {
  StringRef Symbol = symbolOf(F);
  Symbol.consume_front(WrapperPrefix);
  return !F.hasLocalLinkage() && kindOf(Symbol) == LibraryKind::Allocator;
}
