// Edits the AST so that the names and lives of locks reach the IR.
#include "clang-plugin/LockMarker.h"

#include "clang-plugin/Attributes.h"
#include "clang-plugin/LockSpelling.h"
#include "clang-plugin/LockTypes.h"
#include "clang-plugin/MarkerDecls.h"
#include "passes/Markers.h"
#include "clang/AST/Attr.h"
#include "clang/AST/ExprCXX.h"
#include "clang/AST/RecordLayout.h"
#include "clang/Sema/Sema.h"
#include "clang/Sema/SemaConsumer.h"
#include "llvm/ADT/SmallVectorExtras.h"
#include "llvm/Support/SaveAndRestore.h"

#define TMDB_NEEDS_CLANG
#include "passes/LLVMVersions.h"

using namespace clang;
using namespace tmdb;

static bool isMarked(const Expr *E) {
  E = E->IgnoreParenCasts();
  if (const auto *Object = dyn_cast<UnaryOperator>(E))
    E = Object->getSubExpr()->IgnoreParenCasts();
  const auto *Call = dyn_cast<CallExpr>(E);
  const FunctionDecl *Callee = Call ? Call->getDirectCallee() : nullptr;
  return Callee && Callee->getIdentifier() &&
         is_contained({marker::LockMention, marker::LockEnding},
                      Callee->getName());
}

static QualType objectType(const Expr &E) {
  return E.isPRValue() && E.getType()->isPointerType()
             ? E.getType()->getPointeeType()
             : E.getType();
}

namespace {

/// Wraps expressions in calls of the lock markers.
class MarkerBuilder {
public:
  explicit MarkerBuilder(ASTContext &Ctx) : Ctx(Ctx) {}

  /// These wrap Object in marker::LockMention and marker::LockEnding. They
  /// return it unchanged unless it is a pointer or an lvalue.
  Expr *mention(Expr *Object);
  Expr *ending(Expr *Object);

private:
  bool canWrap(const Expr &Object) const;
  Expr *wrap(Expr *Object, StringRef Marker, Expr *Detail);
  Expr *call(StringRef Marker, ArrayRef<Expr *> Args);
  Expr *unary(UnaryOperatorKind Operator, Expr *E, QualType Type);

  ASTContext &Ctx;
  llvm::StringMap<FunctionDecl *> Markers;
};

Expr *MarkerBuilder::unary(UnaryOperatorKind Operator, Expr *E, QualType Type) {
  return UnaryOperator::Create(Ctx, E, Operator, Type,
                               Operator == UO_Deref ? VK_LValue : VK_PRValue,
                               OK_Ordinary, E->getBeginLoc(), false, {});
}

/// Builds a call of a marker. Its declaration is added to no scope, so the
/// program cannot tell that it is there.
Expr *MarkerBuilder::call(StringRef Marker, ArrayRef<Expr *> Args) {
  FunctionDecl *&Function = Markers[Marker];
  if (!Function) {
    const auto Types =
        llvm::map_to_vector(Args, [](Expr *Arg) { return Arg->getType(); });
    Function = FunctionDecl::Create(
        Ctx, Ctx.getTranslationUnitDecl(), {}, {}, &Ctx.Idents.get(Marker),
        Ctx.getFunctionType(Types[0], Types, {}), nullptr, SC_Extern);
    Function->setParams(llvm::map_to_vector(Types, [&](QualType Type) {
      return ParmVarDecl::Create(Ctx, Function, {}, {}, nullptr, Type, nullptr,
                                 SC_None, nullptr);
    }));
    Function->setImplicit();
    Function->addAttr(NoThrowAttr::CreateImplicit(Ctx));
    Function->addAttr(AsmLabelAttr::CreateImplicit(Ctx, Marker));
  }
  return buildCall(*Function, Args, Args[0]->getBeginLoc());
}

bool MarkerBuilder::canWrap(const Expr &Object) const {
  return (Object.isPRValue()
              ? Object.getType()->isPointerType()
              : Object.isLValue() && Object.isOrdinaryOrBitFieldObject() &&
                    !Object.refersToBitField()) &&
         !objectType(Object).hasAddressSpace() &&
         !Object.getType()->isVariablyModifiedType() &&
         !Object.isInstantiationDependent() && !Object.containsErrors() &&
         !isa<CXXDefaultArgExpr>(Object) && !isMarked(&Object);
}

Expr *MarkerBuilder::wrap(Expr *Object, StringRef Marker, Expr *Detail) {
  const QualType Type = Object->getType();
  Expr *Address = buildCast(Ctx, Object, Type, CK_NoOp);
  // The address is taken of a `char`, since the object's class may overload
  // `&`.
  if (Object->isLValue())
    Address =
        unary(UO_AddrOf, buildCast(Ctx, Address, Ctx.CharTy, CK_LValueBitCast),
              Ctx.getPointerType(Ctx.CharTy));
  Expr *Marked = call(
      Marker, {buildCast(Ctx, Address, Ctx.VoidPtrTy, CK_BitCast), Detail});
  if (!Object->isLValue())
    return buildCast(Ctx, Marked, Type, CK_BitCast);
  return unary(UO_Deref,
               buildCast(Ctx, Marked, Ctx.getPointerType(Type), CK_BitCast),
               Type);
}

Expr *MarkerBuilder::mention(Expr *Object) {
  if (!canWrap(*Object) || Object->IgnoreParenCasts()->isNullPointerConstant(
                               Ctx, Expr::NPC_ValueDependentIsNull))
    return Object;
  const auto [Text, Index] = spellLock(Ctx, *Object);
  if (Index) {
    auto *Value = cast<Expr>(*Index);
    *Index =
        buildCast(Ctx,
                  call(marker::LockIndex,
                       buildCast(Ctx, Value, Ctx.LongLongTy, CK_IntegralCast)),
                  Value->getType(), CK_IntegralCast);
  }
  const QualType Array = Ctx.getStringLiteralArrayType(Ctx.CharTy, Text.size());
  Expr *Literal =
      StringLiteral::Create(Ctx, Text, StringLiteralKind::Ordinary,
                            /*Pascal=*/false, Array, Object->getBeginLoc());
  return wrap(Object, marker::LockMention,
              ImplicitCastExpr::Create(Ctx, Ctx.getArrayDecayedType(Array),
                                       CK_ArrayToPointerDecay, Literal, nullptr,
                                       VK_PRValue, {}));
}

Expr *MarkerBuilder::ending(Expr *Object) {
  if (!canWrap(*Object))
    return Object;
  const CharUnits Size =
      Ctx.getTypeInfoDataSizeInChars(objectType(*Object)).Width;
  return wrap(Object, marker::LockEnding,
              IntegerLiteral::Create(Ctx, llvm::APInt(64, Size.getQuantity()),
                                     Ctx.UnsignedLongLongTy,
                                     Object->getBeginLoc()));
}

/// Annotates the variables and classes that contain locks, and wraps the
/// expressions that pass a lock or end its life. Visiting a node a second time
/// changes nothing.
class LockVisitor : public ASTVisitor {
public:
  explicit LockVisitor(Sema &S) : S(S), Build(S.Context) {
    // Implicit code includes member initializers and the bodies of lambdas.
    ShouldVisitImplicitCode = true;
  }

  void annotateClass(CXXRecordDecl &Class);
  bool annotateIfWrapper(FunctionDecl &Function);

  bool TraverseDecl(Decl *D) override {
    if (!D || D->isInvalidDecl() || D->isTemplated() || isInStandardLibrary(*D))
      return true;
    const llvm::SaveAndRestore OuterConstant(MayBeConstant);
    const llvm::SaveAndRestore OuterWrapper(InWrapper);
    if (auto *Function = dyn_cast<FunctionDecl>(D)) {
      MayBeConstant = Function->isConstexpr();
      InWrapper = annotateIfWrapper(*Function);
    } else if (auto *Variable = dyn_cast<VarDecl>(D)) {
      MayBeConstant |= Variable->hasGlobalStorage() ||
                       isa<ParmVarDecl>(Variable) ||
                       Variable->mightBeUsableInConstantExpressions(S.Context);
    } else {
      MayBeConstant = true;
    }
    return ASTVisitor::TraverseDecl(D);
  }

  bool TraverseConstantExpr(ConstantExpr *) override { return true; }

  bool TraverseCXXDefaultArgExpr(CXXDefaultArgExpr *) override { return true; }

  // A default member initializer is shared with the other constructors, some of
  // which may be constexpr.
  bool TraverseCXXDefaultInitExpr(CXXDefaultInitExpr *Default) override {
    const llvm::SaveAndRestore Outer(MayBeConstant, true);
    return TraverseStmt(Default->getExpr());
  }

  bool VisitVarDecl(VarDecl *D) override {
    if (isa<ParmVarDecl>(D) || !Types.containsLock(D->getType()))
      return true;
    if (D->hasLocalStorage()) {
      annotate(*D, marker::LocalLocks);
    } else if (D->getStorageDuration() == SD_Static &&
               D->isThisDeclarationADefinition()) {
      if (const std::string Locks = Types.describeLocks(*D); !Locks.empty())
        annotate(*D, (marker::Locks + "=" + Locks).str());
    }
    return true;
  }

  bool VisitCallExpr(CallExpr *Call) override;

  bool VisitCXXConstructExpr(CXXConstructExpr *Call) override {
    if (canMark(Call->getConstructor()))
      for (Expr *&Arg : MutableArrayRef(Call->getArgs(), Call->getNumArgs()))
        Arg = mentionIfLock(Arg);
    return true;
  }

  // A delete-expression needs a marker, since not every operator delete is
  // given the size of the memory that it frees.
  bool VisitCXXDeleteExpr(CXXDeleteExpr *Delete) override {
    if (!MayBeConstant && !Delete->isArrayForm())
      *Delete->child_begin() = endIfUnannounced(Delete->getArgument());
    return true;
  }

private:
  /// Whether the arguments of a call may be wrapped. A marker is not a constant
  /// expression, so it must stay out of a call that may be evaluated at compile
  /// time. That is never so if the callee is not constexpr.
  bool canMark(const FunctionDecl *Callee) const {
    return !Callee || (!Callee->getBuiltinID() &&
                       !(MayBeConstant && Callee->isConstexpr()));
  }

  Expr *mentionIfLock(Expr *E) {
    return !InWrapper && Types.isLock(objectType(*E)) ? Build.mention(E) : E;
  }

  /// Marks the end of E's locks if its destructor is trivial. Any other
  /// destructor gets a probe of its own.
  Expr *endIfUnannounced(Expr *E) {
    const QualType Type = objectType(*E);
    return Types.containsLock(Type) && !Type->isIncompleteType() &&
                   !Type.isDestructedType()
               ? Build.ending(E)
               : E;
  }

  Sema &S;
  MarkerBuilder Build;
  LockTypes Types;
  /// Whether the code that is being visited may be evaluated at compile time.
  bool MayBeConstant = true;
  bool InWrapper = false;
};

bool LockVisitor::annotateIfWrapper(FunctionDecl &Function) {
  const auto *Method = dyn_cast<CXXMethodDecl>(&Function);
  if (!Method || Method->isStatic() || isInStandardLibrary(*Method) ||
      !Method->getParent()->isCompleteDefinition() ||
      !Types.isWrapper(*Method->getParent()))
    return false;
  annotate(Function, marker::LockWrapper);
  return true;
}

void LockVisitor::annotateClass(CXXRecordDecl &Class) {
  if (Class.isInvalidDecl() || Class.isDependentType() ||
      !Class.isCompleteDefinition())
    return;
  if (Class.hasNonTrivialDestructor() && Types.containsLock(typeOfClass(Class)))
    if (CXXDestructorDecl *Destructor = S.LookupDestructor(&Class)) {
      const CharUnits Size =
          S.Context.getASTRecordLayout(&Class).getNonVirtualSize();
      annotate(*Destructor,
               (marker::DestroysLocks + "=" + Twine(Size.getQuantity())).str());
    }
  for (CXXMethodDecl *Method : Class.methods())
    annotateIfWrapper(*Method);
}

bool LockVisitor::VisitCallExpr(CallExpr *Call) {
  const FunctionDecl *Callee = Call->getDirectCallee();
  if (!canMark(Callee))
    return true;
  if (auto *Member = dyn_cast<MemberExpr>(Call->getCallee()->IgnoreParens());
      Member && isa<CXXMemberCallExpr>(Call))
    Member->setBase(isa<CXXDestructorDecl>(Member->getMemberDecl())
                        ? endIfUnannounced(Member->getBase())
                        : mentionIfLock(Member->getBase()));

  const StringRef Name =
      Callee && Callee->getIdentifier() ? Callee->getName() : "";
  // The annotations of <tmdb/locks.h> take a home-made lock, which may have any
  // type.
  const bool IsAnnotation =
      !InWrapper && Name.starts_with(marker::LockAnnotationPrefix);
  for (Expr *&Arg : MutableArrayRef(Call->getArgs(), Call->getNumArgs())) {
    if (Name == "destroy_at" && Callee->isInStdNamespace())
      Arg = endIfUnannounced(Arg);
    else if (IsAnnotation && Arg->getType()->isVoidPointerType())
      Arg = Build.mention(Arg);
    else
      Arg = mentionIfLock(Arg);
  }
  return true;
}

class LockConsumer : public SemaConsumer {
public:
  void InitializeSema(Sema &S) override { Visitor.emplace(S); }

  bool HandleTopLevelDecl(DeclGroupRef Group) override {
    for (Decl *D : Group) {
      // Instances of templates are marked at the end of the file, which is
      // early enough since their code is generated last. An instance shares
      // expressions with its template, so markers added now would be seen by
      // the warnings for the next instance.
      auto *Function = dyn_cast<FunctionDecl>(D);
      if (Function && !Function->hasAttr<UsedAttr>() &&
          Function->getTemplateSpecializationKind() ==
              TSK_ImplicitInstantiation) {
        Visitor->annotateIfWrapper(*Function);
        Instances.push_back(D);
      } else {
        Visitor->TraverseDecl(D);
      }
    }
    return true;
  }

  void HandleCXXStaticMemberVarInstantiation(VarDecl *D) override {
    Visitor->TraverseDecl(D);
  }

  void CompleteTentativeDefinition(VarDecl *D) override {
    Visitor->TraverseDecl(D);
  }

  void HandleTagDeclDefinition(TagDecl *D) override {
    if (auto *Class = dyn_cast<CXXRecordDecl>(D))
      Visitor->annotateClass(*Class);
  }

  /// These were handled when their precompiled header was built.
  void HandleInterestingDecl(DeclGroupRef) override {}

  void HandleTranslationUnit(ASTContext &) override {
    for (Decl *D : std::exchange(Instances, {}))
      Visitor->TraverseDecl(D);
  }

private:
  std::optional<LockVisitor> Visitor;
  SmallVector<Decl *> Instances;
};

} // namespace

std::unique_ptr<ASTConsumer> tmdb::createLockMarker() {
  return std::make_unique<LockConsumer>();
}
