// Turns an expression for a lock into the name that reports give it.
#include "clang-plugin/LockSpelling.h"

#include "clang-plugin/LockTypes.h"
#include "tmdb/abi/LockProbes.h"
#include "clang/AST/ASTContext.h"
#include "clang/AST/ExprCXX.h"
#include "llvm/ADT/StringExtras.h"

using namespace clang;
using namespace tmdb;

/// What the operator applies to, built in or overloaded; null if E is not that.
static Expr *operandOf(Expr *E, OverloadedOperatorKind Operator) {
  if (auto *Unary = dyn_cast<UnaryOperator>(E))
    return UnaryOperator::getOverloadedOperator(Unary->getOpcode()) == Operator
               ? Unary->getSubExpr()
               : nullptr;
  auto *Call = dyn_cast<CXXOperatorCallExpr>(E);
  return Call && Call->getOperator() == Operator && Call->getNumArgs() == 1
             ? Call->getArg(0)
             : nullptr;
}

namespace {

class Speller {
public:
  explicit Speller(const ASTContext &Ctx) : Ctx(Ctx) {}

  std::string spell(Expr *E);

  Stmt **Index = nullptr;

private:
  std::string spellMember(MemberExpr &Member);
  std::string spellSubscript(Expr *Base, Stmt *&Subscript);
  std::string print(const Expr &E) const;

  const ASTContext &Ctx;
};

std::string Speller::print(const Expr &E) const {
  PrintingPolicy Policy = Ctx.getPrintingPolicy();
  Policy.SuppressImplicitBase = true;
  Policy.TerseOutput = true;
  std::string Text;
  llvm::raw_string_ostream Stream(Text);
  E.printPretty(Stream, nullptr, Policy, 0, " ");
  SmallVector<StringRef> Words;
  llvm::SplitString(Text, Words);
  return llvm::join(Words, " ");
}

std::string Speller::spellMember(MemberExpr &Member) {
  const ValueDecl &Field = *Member.getMemberDecl();
  MemberExpr *Access = &Member;
  while (auto *Outer =
             dyn_cast<MemberExpr>(Access->getBase()->IgnoreParenCasts())) {
    if (Outer->getMemberDecl()->getDeclName())
      break;
    Access = Outer;
  }
  Expr *Base = Access->getBase()->IgnoreParenCasts();
  bool IsArrow = Access->isArrow();
  // Macros often expand to `(&x)->mu` or `(*p).mu`, which are spelled as `x.mu`
  // and `p->mu`.
  if (Expr *Inner = operandOf(Base, IsArrow ? OO_Amp : OO_Star)) {
    Base = Inner->IgnoreParenCasts();
    IsArrow = !IsArrow;
  }
  if (isa<CXXThisExpr>(Base))
    return shortName(Field);
  return spell(Base) + (IsArrow ? "->" : ".") + Field.getNameAsString();
}

std::string Speller::spellSubscript(Expr *Base, Stmt *&Subscript) {
  const Expr &Value = *cast<Expr>(Subscript);
  const QualType Type = Value.getType();
  std::string Text;
  if (Expr::EvalResult Constant; Value.EvaluateAsInt(Constant, Ctx)) {
    Text = toString(Constant.Val.getInt(), 10);
  } else if (!Index && Value.isPRValue() && Type->isBuiltinType() &&
             Type->isIntegerType() && !Type->isBooleanType() &&
             Ctx.getTypeSize(Type) <= 64) {
    Index = &Subscript;
    Text = abi::IndexPlaceholder;
  } else {
    Text = print(Value);
  }
  return spell(Base) + "[" + Text + "]";
}

std::string Speller::spell(Expr *E) {
  E = E->IgnoreParenCasts();
  if (auto *Name = dyn_cast<DeclRefExpr>(E))
    return shortName(*Name->getDecl());
  if (auto *Member = dyn_cast<MemberExpr>(E))
    return spellMember(*Member);
  if (auto *This = dyn_cast<CXXThisExpr>(E))
    return This->getType()->getPointeeCXXRecordDecl()->getNameAsString();
  if (auto *Element = dyn_cast<ArraySubscriptExpr>(E))
    return spellSubscript(Element->getBase(),
                          *llvm::find(Element->children(), Element->getIdx()));
  if (auto *Call = dyn_cast<CXXOperatorCallExpr>(E);
      Call && Call->getOperator() == OO_Subscript && Call->getNumArgs() == 2)
    return spellSubscript(Call->getArg(0),
                          *llvm::find(Call->children(), Call->getArg(1)));
  if (Expr *Pointer = operandOf(E, OO_Arrow))
    return spell(Pointer);
  if (Expr *Pointer = operandOf(E, OO_Star))
    return "(*" + spell(Pointer) + ")";
  return isa<CallExpr>(E) ? print(*E) : "(" + print(*E) + ")";
}

} // namespace

LockSpelling tmdb::spellLock(const ASTContext &Ctx, Expr &Lock) {
  Expr *E = Lock.IgnoreParenCasts();
  for (;;) {
    Expr *Inner = operandOf(E, OO_Amp);
    if (!Inner)
      Inner = operandOf(E, OO_Star);
    if (!Inner)
      break;
    E = Inner->IgnoreParenCasts();
  }
  Speller Names(Ctx);
  std::string Text = Names.spell(E);
  return {std::move(Text), Names.Index};
}
