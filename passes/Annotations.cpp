// Turns the front end's annotations and callee markers into IR attributes.
#include "passes/Annotations.h"

#include "passes/Markers.h"

#include "llvm/Analysis/ValueTracking.h"
#include "llvm/IR/Constants.h"
#include "llvm/IR/Instructions.h"
#include "llvm/IR/Module.h"

#define TMDB_NEEDS_IR
#include "passes/LLVMVersions.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// The fields of an entry of llvm.global.annotations.
enum AnnotationField { Annotated, Text, File, Line, Arguments };

Function *functionArgument(const Constant &Entry) {
  auto *Holder = dyn_cast<GlobalVariable>(Entry.getAggregateElement(Arguments));
  if (!Holder || !Holder->hasInitializer())
    return nullptr;
  Constant *First = Holder->getInitializer()->getAggregateElement(0U);
  return First ? dyn_cast<Function>(First->stripPointerCastsAndAliases())
               : nullptr;
}

bool importEntry(const Constant &Entry) {
  auto *Object = dyn_cast<GlobalObject>(
      Entry.getAggregateElement(Annotated)->stripPointerCastsAndAliases());
  StringRef Annotation;
  if (!Object ||
      !getConstantStringInfo(Entry.getAggregateElement(Text), Annotation) ||
      !Annotation.starts_with("tmdb."))
    return false;
  auto [Name, Value] = Annotation.split('=');
  LLVMContext &Context = Object->getContext();
  auto *F = dyn_cast<Function>(Object);
  if (!F)
    Object->setMetadata(Name,
                        MDNode::get(Context, MDString::get(Context, Value)));
  else if (Name != marker::WrappedBy)
    F->addFnAttr(Name, Value);
  else if (Function *Replacement = functionArgument(Entry))
    F->setMetadata(Name,
                   MDNode::get(Context, ValueAsMetadata::get(Replacement)));
  return true;
}

/// Also removes tmdb's entries from llvm.global.annotations, where they would
/// keep unused functions alive.
bool importFunctionAnnotations(Module &M) {
  GlobalVariable *Table = M.getGlobalVariable("llvm.global.annotations");
  auto *Entries = Table && Table->hasInitializer()
                      ? dyn_cast<ConstantArray>(Table->getInitializer())
                      : nullptr;
  if (!Entries)
    return false;

  SmallVector<Constant *> Others;
  SmallPtrSet<GlobalVariable *, 8> Strings;
  for (Value *Operand : Entries->operands()) {
    auto *Entry = cast<Constant>(Operand);
    if (!importEntry(*Entry)) {
      Others.push_back(Entry);
      continue;
    }
    for (AnnotationField Field : {Text, File, Arguments})
      if (auto *G = dyn_cast<GlobalVariable>(Entry->getAggregateElement(Field)))
        Strings.insert(G);
  }
  if (Others.size() == Entries->getNumOperands())
    return false;

  if (Others.empty())
    Table->eraseFromParent();
  else
    replaceTable(*Table, ConstantArray::get(ArrayType::get(Others[0]->getType(),
                                                           Others.size()),
                                            Others));
  for (GlobalVariable *G : Strings) {
    G->removeDeadConstantUsers();
    if (G->use_empty())
      G->eraseFromParent();
  }
  return true;
}

/// Removes the calls of a callee marker, and puts Attribute on the indirect
/// calls whose targets they wrapped.
bool importCalleeMarker(Module &M, StringRef MarkerName, StringRef Attribute) {
  Function *Marker = M.getFunction(MarkerName);
  if (!Marker)
    return false;
  for (User *U : make_early_inc_range(Marker->users())) {
    auto *Wrapper = cast<CallInst>(U);
    for (Use &Target : Wrapper->uses())
      if (auto *Call = dyn_cast<CallBase>(Target.getUser()))
        if (Call->isCallee(&Target))
          Call->addFnAttr(Attribute::get(M.getContext(), Attribute));
    Wrapper->replaceAllUsesWith(Wrapper->getArgOperand(0));
    Wrapper->eraseFromParent();
  }
  Marker->eraseFromParent();
  return true;
}

} // namespace

bool tmdb::importAnnotations(Module &M) {
  bool Changed = importFunctionAnnotations(M);
  Changed |= importCalleeMarker(M, marker::SafeCallee, marker::Safe);
  Changed |= importCalleeMarker(M, marker::PureCallee, marker::Pure);
  Changed |= importCalleeMarker(M, marker::UnsafeCallee, marker::Unsafe);
  return Changed;
}

Function *tmdb::replacementOf(const Function &F) {
  MDNode *Node = F.hasMetadata() ? F.getMetadata(marker::WrappedBy) : nullptr;
  return Node ? mdconst::dyn_extract_or_null<Function>(Node->getOperand(0))
              : nullptr;
}

bool tmdb::isDeclaredSafe(const Function &F) {
  return F.hasFnAttribute(marker::Safe) ||
         F.hasFnAttribute(marker::MayCancelOuter);
}

bool tmdb::exportsClone(const Function &F) {
  return isDeclaredSafe(F) || F.hasFnAttribute(marker::Callable);
}

bool tmdb::isAnnotated(const Function &F) {
  return exportsClone(F) || F.hasFnAttribute(marker::Pure) ||
         F.hasFnAttribute(marker::UsedAsSafe) || replacementOf(F);
}
