// Writes expressions in C. Arithmetic that C leaves undefined goes through the
// functions of Operations.h.

#include "utils/tmunit/emit/Expressions.h"
#include "utils/tmunit/language/TreeSearch.h"

#include <algorithm>

namespace tmunit::c {

static bool isDivision(const Expr &E) {
  return E.Kind == Expr::Divide || E.Kind == Expr::Remainder;
}

static bool isSafeDivision(const Expr &E) {
  return isDivision(E) && E.Operands[1].Kind == Expr::Number &&
         E.Operands[1].Value > 0;
}

bool hasEffect(const Expr &E) {
  return anyExpr(E, [](const Expr &Each) {
    return Each.Kind == Expr::Shared || Each.Kind == Expr::Read ||
           Each.Kind == Expr::Random ||
           (Each.Kind == Expr::Local && !Each.Operands.empty()) ||
           (isDivision(Each) && !isSafeDivision(Each));
  });
}

/// Returns the operator of C that has exactly E's meaning, or null if none has.
static const char *infixOf(const Expr &E) {
  switch (E.Kind) {
  case Expr::Divide:
    return isSafeDivision(E) ? " / " : nullptr;
  case Expr::Remainder:
    return isSafeDivision(E) ? " % " : nullptr;
  case Expr::Equal:
    return " == ";
  case Expr::NotEqual:
    return " != ";
  case Expr::Less:
    return " < ";
  case Expr::LessEqual:
    return " <= ";
  case Expr::Greater:
    return " > ";
  case Expr::GreaterEqual:
    return " >= ";
  case Expr::And:
    return " && ";
  case Expr::Or:
    return " || ";
  default:
    return nullptr;
  }
}

std::string ExpressionWriter::temporary() {
  Temporaries = std::max(Temporaries, ++InUse);
  return join("Temp", InUse);
}

std::string ExpressionWriter::site(const Expr &Fallible) {
  Output.Sites.push_back(Output.Layout.siteOf(Fallible));
  return join("&Sites[", Output.Sites.size() - 1, "]");
}

std::string ExpressionWriter::offset(const Expr &Place) {
  const std::string &First = Output.Offsets[Place.Var];
  if (!Place.Operands.empty()) {
    const std::string Index = value(Place.Operands[0]);
    return join(First, " + ", call("element", Index, site(Place)));
  }
  const int64_t Distance =
      Output.Layout.offsetOf(Place) - Output.Layout.offsetOf(Place.Var);
  return Distance ? join(First, " + ", Distance) : First;
}

std::string ExpressionWriter::word(const Expr &Place,
                                   const std::string &Offset) const {
  const unsigned Owner = Output.Layout.spec().Variables[Place.Var].Owner;
  return join(Owner == None ? "Memory"
              : Source.Context == Routine::InThread
                  ? "Locals"
                  : call("tmunitLocalsOf", "Self", Owner),
              "[", Offset, "]");
}

std::string ExpressionWriter::operand(const Expr &E) {
  return infixOf(E) || E.Kind == Expr::Not ? join("(", value(E), ")")
                                           : value(E);
}

std::string ExpressionWriter::binary(const Expr &E) {
  const char *const Infix = infixOf(E);
  const auto Spell = [&](const Expr &Side) {
    return Infix ? operand(Side) : value(Side);
  };
  const Expr &First = E.Operands[0], &Second = E.Operands[1];
  std::string Left = Spell(First), Earlier;
  // C does not fix the order of operands. If the order matters, the left one
  // goes into a temporary first.
  if (E.Kind != Expr::And && E.Kind != Expr::Or && hasEffect(First) &&
      hasEffect(Second)) {
    const std::string Kept = temporary();
    Earlier = join(Kept, " = ", Left);
    Left = Kept;
  }
  const std::string Right = Spell(Second);

  std::string Code;
  if (Infix)
    Code = join(Left, Infix, Right);
  else if (isDivision(E))
    Code = call(E.Kind == Expr::Divide ? "quotient" : "modulo", Left, Right,
                site(E));
  else if (E.Kind != Expr::Random)
    Code = call(E.Kind == Expr::Add        ? "plus"
                : E.Kind == Expr::Subtract ? "minus"
                                           : "product",
                Left, Right);
  else if (First.Kind == Expr::Number && Second.Kind == Expr::Number &&
           First.Value <= Second.Value)
    Code = call("draw", "Self", Left, Right);
  else
    Code = call("drawBetween", "Self", Left, Right, site(E));
  return Earlier.empty() ? Code : join("(", Earlier, ", ", Code, ")");
}

std::string ExpressionWriter::value(const Expr &E) {
  const auto Address = [&] { return '&' + word(E, offset(E)); };
  switch (E.Kind) {
  case Expr::Number:
    return spell(E.Value);
  case Expr::Local:
    if (E.Operands.empty() && CounterCopies.contains(Output.Layout.offsetOf(E)))
      return CounterCopies[Output.Layout.offsetOf(E)];
    return word(E, offset(E));
  case Expr::Shared:
    return call("tmunitLoad", "Self", Address());
  case Expr::Read:
    return Source.Context == Routine::InThread
               ? call("Self->Read", Address())
               : call("tmunitReadIn", "Self", Source.reader(), Address());
  case Expr::Negate:
    return call("minus", 0, value(E.Operands[0]));
  case Expr::Not:
    return '!' + operand(E.Operands[0]);
  default:
    return binary(E);
  }
}

} // namespace tmunit::c
