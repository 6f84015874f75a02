// Parses what follows a `:=`: statements, a schedule's steps, or a pattern.

#include "utils/tmunit/language/Parser.h"

#include <charconv>
#include <cmath>

namespace tmunit {

bool Parser::continuesList(bool IsNested) {
  const bool HadComma = peek().is(",");
  while (accept(",") || (IsNested && accept(";")))
    ;
  for (const std::string_view Closer : {";", "}", "|", ">", ")", ":"})
    if (peek().is(Closer))
      return false;
  if (atEnd() || (peek().StartsLine &&
                  (sectionHeader() || (!IsNested && peek(1).is(":=")))))
    return false;
  return IsNested || HadComma || !atNewItem();
}

Node Parser::statements(bool IsNested, std::optional<Node> First) {
  Node Block = make(Node::Block, peek().At);
  if (First)
    add(Block, std::move(*First));
  else if (!IsNested && !atEnd() && !peek().is(";") && !sectionHeader() &&
           !atRule())
    add(Block, statement());
  while (continuesList(IsNested))
    add(Block, statement());
  return Block;
}

Node Parser::callWithArgument(Node::Kinds Kind) {
  Node Call = make(Kind, take().At);
  expect("(");
  if (Kind != Node::Abort || !peek().is(")"))
    add(Call, expression());
  expect(")");
  return Call;
}

Node Parser::label(Node::Kinds Kind, Position At) {
  if (peek().Kind == Token::Punctuation || atEnd() ||
      peek().Text.find('.') != std::string_view::npos)
    expected("a label's name");
  return {.Kind = Kind, .At = At, .Text = std::string(take().Text)};
}

Node Parser::assignment() {
  const Position At = peek().At;
  Node Target = peek(1).is(":") ? operand() : place();
  if (!accept(":="))
    expect("=");
  return make(Node::Assign, At, std::move(Target), expression());
}

Node Parser::statement() {
  const Position At = peek().At;
  const Nesting Level(Depth, Report, At);
  if (atCall("read"))
    return read();
  if (atCall("write")) {
    Next += 2;
    Node Write = make(Node::Write, At, place());
    if (accept(","))
      add(Write, expression());
    expect(")");
    return Write;
  }
  if (atCall("abort"))
    return callWithArgument(Node::Abort);
  if (atCall("delay"))
    return callWithArgument(Node::Delay);
  if (atCall("jump")) {
    Next += 2;
    accept("@");
    Node Jump = label(Node::Jump, peek().At);
    expect(")");
    return Jump;
  }
  if (accept("@"))
    return label(Node::Label, At);
  if (peek().is("["))
    return assertion();
  if (accept("{")) {
    Node Inner = accept("#")   ? loop(At)
                 : accept("?") ? conditional(At)
                               : statements(/*IsNested=*/true);
    if (!accept("}"))
      expected("'}' to close the '{' of line " + std::to_string(At.Line));
    return Inner;
  }
  const Token &After = peek(1);
  if (peek().Kind == Token::Name &&
      (After.is("=") || After.is(":") || (After.is(":=") && Depth > 1) ||
       (After.is("[") && !After.FollowsSpace)))
    return assignment();
  if (accept("A") || acceptWord("abort"))
    return make(Node::Abort, At);
  expected("an operation such as R(x) or W(x,1)",
           atRule() ? "; is a ';' missing before it?" : "");
  return {};
}

Node Parser::loop(Position At) {
  Node Counter = {.Kind = Node::Name, .At = At};
  if (peek().Kind == Token::Name &&
      (peek(1).is("=") || peek(1).is(":=") || peek(1).isWord("in"))) {
    Counter = name("a variable");
    take();
  }
  const bool IsWhile = Counter.Text.empty() && acceptWord("while");
  const bool HasKeyword =
      IsWhile || (Counter.Text.empty() && acceptWord("until"));
  expect("[");
  Node First = expression();
  Node Loop;
  if (!Counter.Text.empty() || (!HasKeyword && peek().is(".."))) {
    expect("..");
    Loop =
        make(Node::For, At, std::move(Counter), std::move(First), expression());
  } else {
    Loop = make(Node::While, At,
                IsWhile ? std::move(First)
                        : operation(Expr::Not, At, std::move(First)));
  }
  expect("]");
  accept(":");
  add(Loop, statements(/*IsNested=*/true));
  return Loop;
}

Node Parser::conditional(Position At) {
  Node If = make(Node::If, At);
  do {
    // In an arm after the first, `[e]` is the condition if a colon follows.
    // Otherwise it is an assertion, which starts an arm with no condition.
    std::optional<Node> Bracket;
    const bool MustTest = If.Parts.empty() || accept("?");
    if (MustTest || peek().is("["))
      Bracket = assertion();
    else
      acceptWord("else");
    if ((accept(":") || MustTest) && Bracket) {
      add(If, std::move(Bracket->Parts[0]));
      add(If, statements(/*IsNested=*/true));
      continue;
    }
    add(If, {.At = At, .Value = 1});
    add(If, statements(/*IsNested=*/true, std::move(Bracket)));
    if (peek().is("|"))
      Report.error(peek().At, "only the last arm may lack a condition");
  } while (accept("|"));
  return If;
}

Node Parser::steps() {
  Node Block = make(Node::Block, peek().At);
  if (peek().is(";"))
    return Block;
  do {
    const size_t First = Next;
    if (peek().is("[")) {
      add(Block, assertion());
    } else if (accept("{")) {
      while (continuesList(/*IsNested=*/true)) {
        const size_t Start = Next;
        add(Block, assignment());
        Block.Parts.back().Text = "{" + spellingFrom(Start) + "}";
      }
      expect("}");
    } else if (atCall("delay")) {
      add(Block, callWithArgument(Node::Delay));
      Block.Parts.back().Text = spellingFrom(First);
    } else {
      Node Run = name("a step such as T, T@L, {x = 1} or [x == 1]");
      Run.Kind = Node::Run;
      if (accept("@"))
        add(Run, label(Node::Label, peek().At));
      add(Block, std::move(Run));
    }
    // A new line with no comma before it starts another, unnamed, schedule.
  } while ((peek().is(",") || !peek().StartsLine) &&
           continuesList(/*IsNested=*/false));
  return Block;
}

Node Parser::weight() {
  const std::string_view Text = peek().Text;
  if (peek().Kind != Token::Number || Text.find('.') == Text.npos)
    return sum();
  double Percent = 0;
  const char *Begin = Text.data(), *End = Begin + Text.size();
  const auto [Stop, Failure] = std::from_chars(Begin, End, Percent);
  if (Failure != std::errc() || Stop != End || Percent > 100) {
    expected("a percentage from 0 to 100");
    return {};
  }
  return {.Kind = Node::Fraction,
          .At = take().At,
          .Value = std::llround(Percent * (WeightTotal / 100.0))};
}

Node Parser::alternatives(bool IsNested) {
  Node Choice = make(Node::Choice, peek().At);
  do {
    Node Sequence = make(Node::Block, peek().At);
    while (continuesList(IsNested))
      add(Sequence, pattern());
    const Position At = Sequence.At;
    Node Part = make(Node::Weighted, At, std::move(Sequence));
    if (accept(":")) {
      add(Part, weight());
      accept("%");
    }
    add(Choice, std::move(Part));
  } while (accept("|"));
  if (Choice.Parts.size() == 1 && Choice.Parts[0].Parts.size() == 1)
    return std::move(Choice.Parts[0].Parts[0]);
  return Choice;
}

Node Parser::pattern() {
  const Position At = peek().At;
  const Nesting Level(Depth, Report, At);
  Node Result;
  if (peek().is("(") || peek().is("<") || peek().is("{")) {
    const std::string_view Opener = take().Text;
    Result = alternatives(/*IsNested=*/true);
    expect(Opener == "(" ? ")" : Opener == "<" ? ">" : "}");
    if (peek().Kind == Token::Number) {
      const Position Count = peek().At;
      Result = make(Node::Repeat, Count, std::move(Result), number());
    }
  } else if (atCall("delay")) {
    Result = callWithArgument(Node::Delay);
  } else {
    Result = name("a transaction's name");
    Result.Kind = Node::Run;
  }
  for (;;) {
    const Position Suffix = peek().At;
    if (accept("*") || accept("+")) {
      Result = make(Node::Forever, Suffix, std::move(Result));
    } else if (accept("{")) {
      Node Count = expression();
      if (accept("..") || accept(","))
        Count = operation(Expr::Random, Suffix, std::move(Count), expression());
      expect("}");
      Result = make(Node::Repeat, Suffix, std::move(Result), std::move(Count));
    } else {
      return Result;
    }
  }
}

} // namespace tmunit
