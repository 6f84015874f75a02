// Declares the marker functions the way Sema declares a library builtin.
#include "clang-plugin/MarkerDecls.h"

#include "passes/Markers.h"
#include "clang/AST/Attr.h"
#include "clang/Sema/Sema.h"
#include "llvm/Support/SaveAndRestore.h"

using namespace clang;

static FunctionDecl *findMarker(Sema &S, StringRef Marker) {
  const DeclarationName Name(&S.Context.Idents.get(Marker));
  if (S.getLangOpts().CPlusPlus)
    return S.Context.getTranslationUnitDecl()
        ->lookup(Name)
        .find_first<FunctionDecl>();
  // C has no lookup table for the file scope.
  const auto Found = S.IdResolver.begin(Name);
  return Found == S.IdResolver.end() ? nullptr : dyn_cast<FunctionDecl>(*Found);
}

static DeclContext *createExternCContext(ASTContext &Ctx) {
  TranslationUnitDecl *Unit = Ctx.getTranslationUnitDecl();
  if (!Ctx.getLangOpts().CPlusPlus)
    return Unit;
  auto *Linkage = LinkageSpecDecl::Create(
      Ctx, Unit, {}, {}, LinkageSpecLanguageIDs::C, /*HasBraces=*/false);
  Linkage->setImplicit();
  Unit->addDecl(Linkage);
  return Linkage;
}

static void declareMarker(Sema &S, StringRef Marker, QualType Result,
                          ArrayRef<QualType> ParamTypes) {
  ASTContext &Ctx = S.Context;
  FunctionProtoType::ExtProtoInfo Info;
  Info.ExtInfo = Info.ExtInfo.withNoReturn(Marker == tmdb::marker::Cancel);
  auto *Function = FunctionDecl::Create(
      Ctx, S.CurContext, {}, {}, &Ctx.Idents.get(Marker),
      Ctx.getFunctionType(Result, ParamTypes, Info), nullptr, SC_Extern);
  Function->setImplicit();
  if (Marker != tmdb::marker::Begin)
    Function->addAttr(NoThrowAttr::CreateImplicit(Ctx));

  SmallVector<ParmVarDecl *> Params;
  for (const QualType Type : ParamTypes) {
    auto *Param = ParmVarDecl::Create(Ctx, Function, {}, {}, nullptr, Type,
                                      nullptr, SC_None, nullptr);
    Param->setScopeInfo(0, Params.size());
    Params.push_back(Param);
  }
  Function->setParams(Params);
  S.PushOnScopeChains(Function, S.TUScope);
}

bool tmdb::areMarkersDeclared(Sema &S) {
  return findMarker(S, marker::Begin) != nullptr;
}

void tmdb::declareMarkers(Sema &S) {
  ASTContext &Ctx = S.Context;
  // The declarations of an imported module do not count, since they are hidden
  // from this file's code.
  const auto IsVisible = [&](const NamedDecl *D) { return S.isVisible(D); };
  if (areMarkersDeclared(S) &&
      (!Ctx.getLangOpts().CPlusPlus ||
       llvm::any_of(
           Ctx.getTranslationUnitDecl()->lookup(&Ctx.Idents.get(marker::Begin)),
           IsVisible)))
    return;
  const llvm::SaveAndRestore Context(S.CurContext, createExternCContext(Ctx));
  const QualType Flags = Ctx.IntTy;
  const QualType Name = Ctx.getPointerType(Ctx.CharTy.withConst());
  const QualType Pointer = Ctx.VoidPtrTy;
  declareMarker(S, marker::Begin, Ctx.CharTy, {Pointer, Flags, Name});
  declareMarker(S, marker::End, Ctx.VoidTy, {Pointer});
  declareMarker(S, marker::Completes, Ctx.BoolTy, {});
  declareMarker(S, marker::Cancel, Ctx.VoidTy, {Ctx.IntTy});
  declareMarker(S, marker::WholeFunction, Ctx.VoidTy, {Flags, Name});
  declareMarker(S, marker::SafeCallee, Pointer, {Pointer});
  declareMarker(S, marker::PureCallee, Pointer, {Pointer});
  declareMarker(S, marker::UnsafeCallee, Pointer, {Pointer});
}

Expr *tmdb::buildAddress(FunctionDecl &Function, SourceLocation Loc) {
  ASTContext &Ctx = Function.getASTContext();
  Expr *Name = DeclRefExpr::Create(
      Ctx, {}, {}, &Function, /*RefersToEnclosingVariableOrCapture=*/false, Loc,
      Function.getType(), Ctx.getLangOpts().CPlusPlus ? VK_LValue : VK_PRValue);
  return ImplicitCastExpr::Create(Ctx, Ctx.getPointerType(Function.getType()),
                                  CK_FunctionToPointerDecay, Name, nullptr,
                                  VK_PRValue, {});
}

Expr *tmdb::buildCast(ASTContext &Ctx, Expr *E, QualType Type, CastKind Kind) {
  const SourceLocation Loc = E->getBeginLoc();
  const QualType Written =
      E->isLValue() ? Ctx.getLValueReferenceType(Type) : Type;
  return CStyleCastExpr::Create(Ctx, Type, E->getValueKind(), Kind, E, nullptr,
                                {}, Ctx.getTrivialTypeSourceInfo(Written, Loc),
                                Loc, Loc);
}

CallExpr *tmdb::buildCall(FunctionDecl &Function, ArrayRef<Expr *> Args,
                          SourceLocation Loc) {
  return CallExpr::Create(Function.getASTContext(), buildAddress(Function, Loc),
                          Args, Function.getReturnType(), VK_PRValue, Loc, {});
}

CallExpr *tmdb::buildMarkerCall(Sema &S, StringRef Marker,
                                ArrayRef<Expr *> Args, SourceLocation Loc) {
  return buildCall(*findMarker(S, Marker), Args, Loc);
}
