// Parses expressions and assertions.

#include "utils/tmunit/language/Parser.h"

#include <charconv>

namespace tmunit {

namespace {
struct BinaryOperator {
  std::string_view Spelling;
  Expr::Kinds Op;
  unsigned Precedence;
};
} // namespace

static constexpr unsigned SumPrecedence = 4;
static constexpr BinaryOperator BinaryOperators[] = {
    {"||", Expr::Or, 0},       {"&&", Expr::And, 1},
    {"==", Expr::Equal, 2},    {"!=", Expr::NotEqual, 2},
    {"<", Expr::Less, 3},      {"<=", Expr::LessEqual, 3},
    {">", Expr::Greater, 3},   {">=", Expr::GreaterEqual, 3},
    {"+", Expr::Add, 4},       {"-", Expr::Subtract, 4},
    {"*", Expr::Multiply, 5},  {"/", Expr::Divide, 5},
    {"%", Expr::Remainder, 5},
};

void Parser::expected(const std::string &Wanted, const std::string &Hint) {
  Report.error(peek().At,
               "expected " + Wanted + ", but found " +
                   (atEnd() ? "the end of the text" : quote(peek().Text)) +
                   Hint);
}

void Parser::expect(std::string_view Spelling) {
  if (!accept(Spelling))
    expected(quote(Spelling),
             Spelling == "]" && peek().is("=") ? "; did you mean '=='?" : "");
}

void Parser::add(Node &Parent, Node Part) {
  Parent.Height = std::max(Parent.Height, Part.Height + 1);
  // A chain such as `a+b+c` makes a deep tree although the parser does not
  // recurse, so limiting the parser's own depth is not enough.
  Nesting::check(Parent.Height, Report, Parent.At);
  Parent.Parts.push_back(std::move(Part));
}

std::string Parser::spellingFrom(size_t First) const {
  std::string Text;
  for (size_t Index = First; Index < Next; ++Index) {
    if (Index != First && Tokens[Index].FollowsSpace)
      Text += ' ';
    Text += Tokens[Index].Text;
  }
  return Text;
}

bool Parser::atCall(std::string_view Word) const {
  return peek(1).is("(") &&
         (peek().isWord(Word) || peek().isWord(Word.substr(0, 1)));
}

Node Parser::name(const std::string &Wanted) {
  if (peek().Kind != Token::Name)
    expected(Wanted);
  const Token &Word = take();
  return {.Kind = Node::Name, .At = Word.At, .Text = std::string(Word.Text)};
}

Node Parser::place() {
  Node Place = name("a variable");
  if (!peek().StartsLine && accept("[")) {
    add(Place, expression());
    expect("]");
  }
  return Place;
}

Node Parser::read() {
  const Position At = take().At;
  expect("(");
  Node Read = make(Node::Read, At, place());
  if (accept(","))
    add(Read, place());
  expect(")");
  return Read;
}

Node Parser::number() {
  const Token &Word = take();
  std::string_view Digits = Word.Text;
  const bool IsHex = equalsInAnyCase(Digits.substr(0, 2), "0x");
  Digits.remove_prefix(IsHex ? 2 : 0);
  uint64_t Value = 0;
  const char *Begin = Digits.data(), *End = Begin + Digits.size();
  const auto [Stop, Failure] =
      std::from_chars(Begin, End, Value, IsHex ? 16 : 10);
  if (Failure == std::errc::result_out_of_range)
    Report.error(Word.At, quote(Word.Text) + " does not fit in 64 bits");
  else if (Stop != End || Digits.empty())
    Report.error(Word.At, quote(Word.Text) + " is not a whole number");
  return {.At = Word.At, .Value = static_cast<int64_t>(Value)};
}

Node Parser::operation(Expr::Kinds Op, Position At, Node Left,
                       std::optional<Node> Right) {
  Node Result =
      Right ? make(Node::Operator, At, std::move(Left), std::move(*Right))
            : make(Node::Operator, At, std::move(Left));
  Result.Op = Op;
  return Result;
}

Node Parser::operand() {
  const Position At = peek().At;
  const Nesting Level(Depth, Report, At);
  if (peek().Kind == Token::Number)
    return number();
  if (accept("+"))
    return operand();
  if (accept("-"))
    return operation(Expr::Negate, At, operand());
  if (accept("!"))
    return operation(Expr::Not, At, operand());
  if (accept("(")) {
    Node Inner = expression();
    expect(")");
    return Inner;
  }
  if (accept("<")) {
    Node Low = sum();
    expect("..");
    Node High = sum();
    expect(">");
    return operation(Expr::Random, At, std::move(Low), std::move(High));
  }
  if (atCall("read"))
    return read();
  if (peek().isWord("true") || peek().isWord("false"))
    return {.At = At, .Value = take().isWord("true")};
  if (peek().Kind != Token::Name || sectionHeader()) {
    expected("an expression");
    return {};
  }
  if (!peek(1).is(":"))
    return place();
  const std::string_view Owner = take().Text;
  take();
  Node Qualified = make(Node::Qualified, At, operand());
  Qualified.Text = Owner;
  return Qualified;
}

Node Parser::binary(unsigned LeastPrecedence) {
  Node Left = operand();
  for (;;) {
    const BinaryOperator *Found = std::ranges::find(
        BinaryOperators, peek().Text, &BinaryOperator::Spelling);
    if (Found == std::end(BinaryOperators) ||
        Found->Precedence < LeastPrecedence)
      return Left;
    // A `%` with no operand after it is the percent sign of a weight.
    const Token &After = peek(1);
    if (peek().is("%") && (After.is("|") || After.is(">") || After.is(")") ||
                           After.is(";") || After.Kind == Token::End ||
                           (After.StartsLine && Current == Section::Threads)))
      return Left;
    const Position At = take().At;
    Left = operation(Found->Op, At, std::move(Left),
                     binary(Found->Precedence + 1));
  }
}

Node Parser::sum() { return binary(SumPrecedence); }

Node Parser::condition() {
  const Position At = peek().At;
  const bool HasOwner = peek().Kind == Token::Name && peek(1).is(":");
  const size_t First = HasOwner ? 2 : 0;
  size_t Length = 0;
  if (peek(First).isWord("NoAbort") || peek(First).isWord("No_abort"))
    Length = 1;
  const size_t Gap = peek(First + 1).is("-") ? 2 : 1;
  if (peek(First).isWord("no") &&
      (peek(First + Gap).isWord("abort") || peek(First + Gap).isWord("aborts")))
    Length = Gap + 1;
  if (!Length)
    return expression();
  Node Result = make(Node::NoAbort, At);
  if (HasOwner)
    Result.Text = peek().Text;
  Next += First + Length;
  return Result;
}

Node Parser::assertion() {
  const size_t First = Next;
  const Position At = peek().At;
  expect("[");
  Node Assert = make(Node::Assert, At, condition());
  expect("]");
  Assert.Text = spellingFrom(First);
  return Assert;
}

} // namespace tmunit
