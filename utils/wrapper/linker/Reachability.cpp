// Follows calls from the blocks across files. An indirect call may reach any
// function of its type whose address is taken.

#include "utils/wrapper/linker/Reachability.h"

#include "passes/Annotations.h"
#include "passes/LibraryFunctions.h"
#include "passes/Operation.h"
#include "passes/Passes.h"
#include "passes/Reporting.h"
#include "passes/RuntimeCalls.h"
#include "passes/ThreadLocals.h"

#include "llvm/IR/InstIterator.h"
#include "llvm/Object/ELFObjectFile.h"
#include "llvm/Support/ScopedPrinter.h"

using namespace llvm;
using namespace tmdb;

Reachability::Reachability(Inputs &Link, const Input *Exports)
    : Link(Link), IsShared(Exports) {
  for (Unit &Each : Link.Units)
    if (Each.Code.HasClones)
      addRootsOf(Each);
  for (const Input &Each : Link.All)
    if (Each.Notes && Each.Notes->HasBlocks)
      wantCalleesOf(Each);
  if (Exports)
    addExports(*Exports);
  // Visiting a function adds its callees, so the list grows meanwhile.
  for (size_t Next = 0; Next != Reached.size(); ++Next)
    visit(*Reached[Next]);
}

Module &Reachability::load(Unit &From) {
  Module &M = From.wholeModule();
  if (!Owners.try_emplace(&M, &From).second || !IsShared)
    return M;
  // A program may override these functions of a shared library. Making them
  // weak sends the clones' calls of them through the table of clones.
  for (Function &F : M)
    if (mayBeInterposed(F) && !isAnnotated(F) &&
        libraryKind(F) == LibraryKind::None) {
      auto *Own = cast<GlobalVariable>(M.getOrInsertGlobal(
          From.Code.symbolFor(F), Type::getInt8Ty(M.getContext())));
      Own->setVisibility(GlobalValue::HiddenVisibility);
      F.setMetadata(OwnAddress,
                    MDNode::get(M.getContext(), ValueAsMetadata::get(Own)));
      F.setLinkage(GlobalValue::WeakAnyLinkage);
    }
  return M;
}

void Reachability::addRootsOf(Unit &From) {
  Module &M = load(From);
  for (CallBase *Run : callsOf(M, Entry::Run)) {
    Reached.insert(classify(*Run).Target);
    Notes.HasBlocks = true;
  }
  for (Function &F : M)
    if (!F.isDeclaration() && exportsClone(F))
      Reached.insert(&F);
}

void Reachability::addExports(const Input &Library) {
  for (const object::ELFSymbolRef &Symbol :
       cast<object::ELFObjectFileBase>(*Library.File)
           .getDynamicSymbolIterators())
    // Two kinds of function are left out. Other files clone their own copies of
    // an inline function. The initializer of thread-local objects has a clone
    // already, if it can be undone.
    if (const StringRef Name = Check(Symbol.getName());
        Symbol.getELFType() == ELF::STT_FUNC &&
        !Name.starts_with(InitializerPrefix))
      if (Function *Body = findBody(Name);
          Body && !Body->hasLinkOnceLinkage()) {
        Exported[Name] = Body;
        wantBody(*Body);
      }
  for (Unit &Each : Link.Units)
    for (Function &F : load(Each))
      if (F.hasFnAttribute(attr::AddressTaken))
        want(F);
}

/// Null unless tmdb compiled the definition that the program will use.
Function *Reachability::findBody(StringRef Symbol) {
  const Input *Definer = Link.definerOf(Symbol);
  for (Unit *Each : Definer ? ArrayRef(Definer->Units) : ArrayRef<Unit *>()) {
    GlobalValue *Named = Each->lazyModule().getNamedValue(Symbol);
    if (!Named || Named->isDeclarationForLinker() || Named->hasLocalLinkage())
      continue;
    load(*Each);
    return dyn_cast_or_null<Function>(Named->getAliaseeObject());
  }
  return nullptr;
}

/// Notes that a clone may look F up in the table of clones.
void Reachability::want(Function &F) {
  if (classifyCallee(F).What == Operation::Indirect)
    wantSymbol(F.getName());
  else
    wantBody(F);
}

void Reachability::wantBody(Function &F) {
  if (!Considered.insert(&F).second)
    return;
  const Operation::Kind What = classifyBody(F).What;
  // A safe function that is only declared here is in the table of the file that
  // defines it.
  if (What == Operation::Unsafe ||
      (What == Operation::Cloned && F.isDeclaration()))
    return;
  if (Unit *Owner = Owners.at(F.getParent());
      !Owner->Code.Listed.contains(F.getName()))
    Wanted[Owner].insert(&F);
  if (What == Operation::Cloned)
    Reached.insert(&F);
  if (What == Operation::Library)
    wantCallbacks(F, nullptr);
}

void Reachability::wantSymbol(StringRef Symbol) {
  if (Function *Body = findBody(Symbol))
    return wantBody(*Body);
  if (const Input *Definer = Link.definerOf(Symbol); Definer && Definer->Notes)
    wantCalleesOf(*Definer);
  else if (!Definer || !Definer->IsShared)
    Notes.Calls.insert(Symbol.str());
}

void Reachability::wantCalleesOf(const Input &Library) {
  if (!Considered.insert(&Library).second)
    return;
  for (const std::string &Symbol : Library.Notes->Calls)
    wantSymbol(Symbol);
  for (const StringRef Symbol : Library.Notes->Exports.keys())
    if (Function *Replacement = findBody(Symbol))
      wantBody(*Replacement);
  for (const std::string &Type : Library.Notes->Types)
    wantTargetsOfType(Type);
}

void Reachability::wantTargetsOfType(const std::string &Type) {
  if (!Notes.Types.insert(Type).second)
    return;
  if (!Candidates) {
    Candidates.emplace();
    for (Unit &Each : Link.Units)
      for (Function &F : Each.lazyModule())
        if (F.hasFnAttribute(attr::AddressTaken))
          (*Candidates)[to_string(*F.getFunctionType())].emplace_back(&Each,
                                                                      &F);
  }
  for (auto [Owner, F] : Candidates->lookup(Type)) {
    // Each file has its own copy of an inline function, and one will do.
    const Input *Definer =
        F->hasLinkOnceLinkage() ? Link.definerOf(F->getName()) : nullptr;
    if (Definer && Definer->Units.size() == 1 && Definer->Units[0] != Owner)
      if (const Function *Copy =
              Definer->Units[0]->lazyModule().getFunction(F->getName());
          Copy && Copy->hasFnAttribute(attr::AddressTaken))
        continue;
    load(*Owner);
    want(*F);
  }
  // The call may lead into a shared library, whose clones may call the program
  // back.
  for (const Input &Each : Link.All)
    if (Each.Notes)
      wantCalleesOf(Each);
}

void Reachability::wantCallbacks(const Function &Wrapped,
                                 const CallBase *Call) {
  const CallbackTargets Targets = callbackTargets(Wrapped, Call);
  if (Targets.Named)
    want(*Targets.Named);
  if (Targets.AnyOfType)
    wantTargetsOfType(to_string(*Targets.AnyOfType));
}

void Reachability::visit(Function &F) {
  for (Instruction &I : instructions(F)) {
    const auto [What, Target] = classify(I);
    if (What == Operation::Cloned || What == Operation::Block)
      Reached.insert(Target);
    else if (What == Operation::Library)
      wantCallbacks(*Target, cast<CallBase>(&I));
    else if (What == Operation::Indirect && Target)
      wantSymbol(Target->getName());
    else if (What == Operation::Indirect)
      wantTargetsOfType(to_string(*cast<CallBase>(I).getFunctionType()));
    // The library that defines a safe function may call back.
    if (What == Operation::Cloned && Target->isDeclaration())
      if (const Input *Definer = Link.definerOf(Target->getName());
          Definer && Definer->Notes)
        wantCalleesOf(*Definer);
  }
}

Definition Reachability::findDefinition(Function &Declared) {
  const StringRef Symbol = Declared.getName();
  if (Function *Body = findBody(Symbol))
    return {Body};
  const Input *Definer = Link.definerOf(Symbol);
  // Nothing defines it yet, so only the runtime can tell. That warns if there
  // is no clone.
  if (!Definer)
    return {};
  if (Definer->Notes)
    if (const auto Found = Definer->Notes->Exports.find(Symbol);
        Found != Definer->Notes->Exports.end())
      return {.WhyUnsafe = Found->second};
  return {.WhyUnsafe = {
              {{},
               "'" + sourceName(Declared) + "' comes from " + Definer->Name +
                   ", which has no clone of it; compile that with tmdb and "
                   "without -fplugin-arg-tmdb-strict, or else use a relaxed "
                   "block"}}};
}

static void print(StringRef Severity, const Message &Said) {
  if (Said.Where.Line)
    errs() << Said.Where.File << ':' << Said.Where.Line << ':'
           << Said.Where.Column << ": ";
  errs() << Severity << ": " << Said.Text << '\n';
}

bool Reachability::check() {
  bool IsSafe = true;
  SafetyChecker Checker(
      [&](const Diagnostic &Found) {
        // The compiler has given the warnings.
        if (Found.Severity != Diagnostic::Error)
          return;
        IsSafe = false;
        print("error", Found.Main);
        for (const Message &Note : Found.Notes)
          print("note", Note);
      },
      [&](Function &Declared) { return findDefinition(Declared); });
  for (Unit &Each : Link.Units)
    if (Each.Code.HasClones)
      Checker.addRootsOf(Each.wholeModule());
  for (Function *Body : make_second_range(Exported))
    if (classifyBody(*Body).What == Operation::Cloned)
      Checker.addRelaxed(*Body);
  Checker.run();
  for (auto [Name, Body] : Exported)
    if (classifyBody(*Body).What != Operation::Unsafe)
      Notes.Exports[Name] = Checker.whyUnsafe(*Body);
  return IsSafe;
}
