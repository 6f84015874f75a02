// Binds the names in expressions and folds their constants.

#include "utils/tmunit/language/Resolver.h"

namespace tmunit {

using std::to_string;

/// Without a limit, a chain of random constants that each use the one before
/// twice would expand exponentially, and fill the memory.
static constexpr size_t MaxExpanded = 1'000'000;

Resolver::Constant *Resolver::findConstant(const std::string &Name,
                                           unsigned Owner) {
  Declarations &Home = Owner != None && Scopes[Owner].Constants.contains(Name)
                           ? Scopes[Owner]
                           : Common;
  const auto Found = Home.Constants.find(Name);
  return Found == Home.Constants.end() ? nullptr : &Found->second;
}

void Resolver::evaluateConstant(Constant &Named) {
  if (Named.State != Constant::Unevaluated)
    return;
  Named.State = Constant::BeingEvaluated;
  const Expr Value =
      expression(*Named.Source->Value, {Context::Definition, Named.Owner});
  Named.State = Value.Kind == Expr::Number ? Constant::Fixed : Constant::Random;
  Named.Value = Value.Value;
}

/// A fixed constant becomes a Number. In a transaction, a random one becomes a
/// local, which the transaction's Draws assign. Elsewhere it is replaced by its
/// definition, so that each use draws again.
Expr Resolver::constant(Constant &Named, Position At, Context Where) {
  const std::string &Name = Named.Source->Name.Text;
  evaluateConstant(Named);
  if (Named.State == Constant::BeingEvaluated)
    Report.error(At, quote(Name) + " is defined in terms of itself");
  if (Named.State != Constant::Random)
    return {.Value = Named.Value, .At = At};

  const bool IsInFrame =
      Where.Kind != Context::Definition && Where.Owner != None;
  const unsigned Owner = Where.Owner;
  if (!IsInFrame || !Scopes[Owner].Drawn.contains(&Named)) {
    ++ExpansionDepth;
    Expr Value =
        expression(*Named.Source->Value,
                   IsInFrame ? Context{Context::Draw, Owner, Named.Owner}
                             : Context{Context::Definition, Named.Owner});
    --ExpansionDepth;
    if (!IsInFrame)
      return Value;
    const Position Defined = Named.Source->Name.At;
    const unsigned Var = Scopes[Owner].Drawn[&Named] =
        addLocal({.Name = Name, .Owner = Owner, .At = Defined});
    Stmt Draw = {.Kind = Stmt::Assign, .At = Defined};
    Draw.Operands.push_back(
        {Expr::Local, Var, Result.Variables[Var].Offset, Defined});
    Draw.Operands.push_back(std::move(Value));
    Result.Transactions[Owner].Draws.push_back(std::move(Draw));
  }
  const unsigned Var = Scopes[Owner].Drawn[&Named];
  return {Expr::Local, Var, Result.Variables[Var].Offset, At};
}

bool Resolver::isLocalOf(const std::string &Name, unsigned Owner) const {
  const Scope &Home = Scopes[Owner];
  if (Home.PlainLocals.contains(Name))
    return true;
  if (!Name.starts_with('_') &&
      (Shared.contains(Name) || Accessed.contains(Name)))
    return false;
  const std::string Key = localName(Name);
  return Home.Assigned.contains(Key) || Home.Locals.contains(Key) ||
         Home.Declared.contains(Key) || Common.Declared.contains(Key);
}

/// For a name in a schedule or an invariant, returns the transaction whose
/// local it is, or None if it is not a local.
unsigned Resolver::ownerOutside(const Node &Name, Context Where) {
  const std::string &Text = Name.Text;
  if (Where.Owner != None)
    return isLocalOf(Text, Where.Owner) ? Where.Owner : None;
  if (Shared.contains(Text) ||
      (!Text.starts_with('_') && Accessed.contains(Text)))
    return None;
  const auto Found = Owners.find(localName(Text));
  if (OutsideSeen.FirstOwner != None &&
      isLocalOf(Text, OutsideSeen.FirstOwner) &&
      (Found == Owners.end() ||
       Scopes[OutsideSeen.FirstOwner].Locals.contains(Found->first)))
    return OutsideSeen.FirstOwner;
  if (Found == Owners.end())
    return None;
  const unsigned First = Found->second.front();
  if (Found->second.size() > 1)
    Report.error(Name.At,
                 "several transactions have a local " + quote(Text) +
                     "; say whose, as in " +
                     quote(Result.Transactions[First].Name + ":" + Text));
  return First;
}

std::string Resolver::suggestName(const std::string &Name,
                                  unsigned Owner) const {
  if (Report.Error)
    return "";
  std::vector<std::string_view> Names = keysOf(Shared);
  const auto Add = [&](const auto &More) {
    Names.insert(Names.end(), More.begin(), More.end());
  };
  Add(keysOf(Common.Constants));
  Add(keysOf(Common.Declared));
  Add(Accessed);
  if (Owner == None) {
    Add(keysOf(Owners));
  } else {
    Add(Scopes[Owner].Assigned);
    Add(keysOf(Scopes[Owner].Declared));
  }
  return suggest(Name, Names);
}

Expr Resolver::element(Expr::Kinds Kind, unsigned Index, const Node &Name,
                       Context Where) {
  Expr Place = {Kind, Index, Result.Variables[Index].Offset, Name.At};
  if (Result.Variables[Index].IsArray == Name.Parts.empty())
    Report.error(Name.At,
                 quote(Name.Text) + (Name.Parts.empty()
                                         ? " is an array, and needs an index"
                                         : " is not an array"));
  if (Name.Parts.empty())
    return Place;
  Expr Subscript = expression(Name.Parts[0], Where);
  const Variable &Var = Result.Variables[Index];
  if (Subscript.Kind != Expr::Number)
    Place.Operands.push_back(std::move(Subscript));
  else if (Subscript.Value >= Var.Low && Subscript.Value <= Var.High)
    Place.Value += Subscript.Value - Var.Low;
  else
    Report.error(Name.Parts[0].At,
                 "index " + to_string(Subscript.Value) + " is outside " +
                     quote(Name.Text) + ", whose range is " +
                     to_string(Var.Low) + ".." + to_string(Var.High));
  return Place;
}

Expr Resolver::variable(const Node &Name, Context Where) {
  const std::string &Text = Name.Text;
  if (Constant *Named = findConstant(Text, Where.ConstantsOwner)) {
    if (!Name.Parts.empty())
      Report.error(Name.At, quote(Text) + " is a constant, not an array");
    return constant(*Named, Name.At, Where);
  }
  const bool HasUnderscore = Text.starts_with('_');
  if (Where.Kind == Context::Transaction &&
      (isLocalOf(Text, Where.Owner) || (HasUnderscore && !isInCapitals(Text))))
    return element(Expr::Local, local(Name, Where.Owner), Name, Where);
  if (Where.Kind == Context::Outside)
    if (const unsigned Owner = ownerOutside(Name, Where); Owner != None)
      return element(Expr::Local, local(Name, Owner), Name, Where);

  const bool IsKnown = Shared.contains(Text) || Accessed.contains(Text);
  std::string Problem;
  if (Where.Kind == Context::Definition || Where.Kind == Context::Draw ||
      (!IsKnown && isInCapitals(Text)))
    Problem = IsKnown ? "only a constant can stand here, not the variable "
                      : "there is no constant named ";
  else if (HasUnderscore)
    Problem = Where.Owner == None
                  ? "no transaction has a local named "
                  : quote(Result.Transactions[Where.Owner].Name) +
                        " has no local named ";
  if (!Problem.empty()) {
    Report.error(Name.At, Problem + quote(Text) +
                              (IsKnown ? "" : suggestName(Text, Where.Owner)));
    return {};
  }
  if (!IsKnown && Name.Parts.empty() && Report.wantsWarnings())
    Report.warn(Name.At, quote(Text) +
                             " is neither defined nor written, so it is 0" +
                             suggestName(Text, Where.Owner));
  return element(Expr::Shared, shared(Name), Name, Where);
}

Expr Resolver::sharedPlace(const Node &Name, Context Where) {
  if (findConstant(Name.Text, Where.Owner))
    Report.error(Name.At, "R and W take a shared variable, but " +
                              quote(Name.Text) +
                              " is a constant, being in capitals");
  else if (Name.Text.starts_with('_'))
    Report.error(Name.At, "R and W take a shared variable, but " +
                              quote(Name.Text) + " is a local");
  return element(Expr::Shared, shared(Name), Name, Where);
}

Expr Resolver::target(const Node &Tree, Context Where) {
  const bool IsQualified = Tree.Kind == Node::Qualified;
  const Node &Name = IsQualified ? Tree.Parts[0] : Tree;
  if (Name.Kind != Node::Name)
    Report.error(Name.At, "only a variable can be assigned");
  else if (findConstant(Name.Text,
                        IsQualified ? findTransaction(Tree) : Where.Owner))
    Report.error(Name.At,
                 quote(Name.Text) + " is a constant, and cannot be assigned");
  Expr Place = expression(Tree, Where);
  if (Place.Kind == Expr::Local && Where.Kind == Context::Transaction)
    Result.Variables[Place.Var].IsAssigned = true;
  return Place;
}

Expr Resolver::qualified(const Node &Tree, Context Where) {
  const unsigned Owner = findTransaction(Tree);
  if (Where.Kind != Context::Outside && Owner != Where.Owner)
    Report.error(Tree.At, "only a schedule or an invariant can look into "
                          "another transaction");
  if (Report.Error)
    return {};
  if (OutsideSeen.FirstOwner == None)
    OutsideSeen.FirstOwner = Owner;
  Expr Value = expression(Tree.Parts[0], {Where.Kind, Owner});
  // In `[T: x == R(x)]` the prefix binds only to `x`, where it means nothing
  // because `x` is shared. So it is taken to be meant for the read.
  if (OutsideSeen.Reader == None && Tree.Parts[0].Height == 1 &&
      Value.Kind != Expr::Local)
    OutsideSeen.Reader = Owner;
  return Value;
}

Expr Resolver::read(const Node &Tree, Context Where) {
  if (Where.Kind == Context::Definition || Where.Kind == Context::Draw)
    Report.error(Tree.At, "only a constant can stand here, not a read");
  if (Report.Error)
    return {};
  if (Where.Kind == Context::Outside && Where.Owner != None) {
    if (OutsideSeen.Reader != None && OutsideSeen.Reader != Where.Owner)
      Report.error(Tree.At, "one assertion cannot read in two transactions");
    OutsideSeen.Reader = Where.Owner;
  }
  OutsideSeen.HasRead = true;
  Expr Place = sharedPlace(Tree.Parts[0], Where);
  Place.Kind = Expr::Read;
  return Place;
}

static int64_t apply(Expr::Kinds Op, int64_t Left, int64_t Right) {
  const uint64_t Bits = Left;
  switch (Op) {
  case Expr::Negate:
    return -Bits;
  case Expr::Not:
    return !Left;
  case Expr::Add:
    return Bits + Right;
  case Expr::Subtract:
    return Bits - Right;
  case Expr::Multiply:
    return Bits * Right;
  case Expr::Divide:
    return Right == -1 ? -Bits : Left / Right;
  case Expr::Remainder:
    return Right == -1 ? 0 : Left % Right;
  case Expr::Equal:
    return Left == Right;
  case Expr::NotEqual:
    return Left != Right;
  case Expr::Less:
    return Left < Right;
  case Expr::LessEqual:
    return Left <= Right;
  case Expr::Greater:
    return Left > Right;
  case Expr::GreaterEqual:
    return Left >= Right;
  case Expr::And:
    return Left && Right;
  default:
    return Left || Right;
  }
}

Expr Resolver::fold(Expr Operation) {
  const Expr::Kinds Op = Operation.Kind;
  const Expr &Left = Operation.Operands.front();
  const Expr &Right = Operation.Operands.back();
  if (Right.Kind != Expr::Number)
    return Operation;
  if ((Op == Expr::Divide || Op == Expr::Remainder) && !Right.Value)
    Report.error(Operation.At, "division by zero");
  if (Left.Kind != Expr::Number || Report.Error)
    return Operation;
  if (Op != Expr::Random)
    return {.Value = apply(Op, Left.Value, Right.Value), .At = Operation.At};
  if (Left.Value > Right.Value)
    Report.error(Operation.At, "the range " + to_string(Left.Value) + ".." +
                                   to_string(Right.Value) + " is empty");
  return Operation;
}

Expr Resolver::expression(const Node &Tree, Context Where) {
  const Nesting Level(Depth, Report, Tree.At);
  if (ExpansionDepth && ++ExpandedTerms > MaxExpanded)
    Report.error(Tree.At, "the definitions grow too large where they are "
                          "used; the limit is " +
                              to_string(MaxExpanded) + " terms");
  if (Report.Error)
    return {};
  switch (Tree.Kind) {
  case Node::Name:
    return variable(Tree, Where);
  case Node::Qualified:
    return qualified(Tree, Where);
  case Node::Read:
    if (Tree.Parts.size() > 1)
      Report.error(Tree.Parts[1].At,
                   "this read cannot keep its value here; make it an "
                   "operation of its own");
    return read(Tree, Where);
  case Node::NoAbort:
    Report.error(Tree.At, "No-abort belongs in an invariant or a schedule");
    return {};
  case Node::Operator: {
    Expr Operation = {.Kind = Tree.Op, .At = Tree.At};
    Operation.Operands.reserve(Tree.Parts.size());
    for (const Node &Part : Tree.Parts)
      Operation.Operands.push_back(expression(Part, Where));
    return fold(std::move(Operation));
  }
  default:
    return {.Value = Tree.Value, .At = Tree.At};
  }
}

} // namespace tmunit
