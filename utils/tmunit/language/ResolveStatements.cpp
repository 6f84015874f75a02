// Resolves a transaction's statements, labels and jumps.

#include "utils/tmunit/language/Resolver.h"

namespace tmunit {

/// `W(x)` with no value writes a random one, from 1 up to this. Its purpose is
/// to conflict, and an STM that validates by value would see no conflict if the
/// same value were written each time.
static constexpr int64_t MaxUnstatedValue = 999'999;

static Expr unstatedValue(Position At) {
  return {.Kind = Expr::Random,
          .At = At,
          .Operands = {{.Value = 1, .At = At},
                       {.Value = MaxUnstatedValue, .At = At}}};
}

unsigned Resolver::label(const Node &Name, unsigned Owner) {
  std::vector<Label> &Labels = Result.Transactions[Owner].Labels;
  const auto [Entry, IsNew] =
      Scopes[Owner].Labels.try_emplace(Name.Text, Labels.size());
  if (IsNew) {
    Labels.push_back({Name.Text});
    Flow.LoopOfLabel.push_back(None);
  }
  return Entry->second;
}

/// Resolves the condition of an assertion, a loop or a first arm. If it starts
/// with `R(x,_v)`, that read is added to Before as a statement of its own, and
/// the condition uses `_v`.
Expr Resolver::testedCondition(const Node &Tree, unsigned Owner,
                               std::vector<Stmt> &Before) {
  Node Copy = Tree;
  Node *First = &Copy;
  while (First->Kind == Node::Operator)
    First = &First->Parts.front();
  if (First->Kind == Node::Read && First->Parts.size() > 1 &&
      First->Parts[1].Parts.empty()) {
    statement(*First, Owner, Before);
    *First = Node(First->Parts[1]);
  }
  return expression(Copy, {Context::Transaction, Owner});
}

void Resolver::statement(const Node &Tree, unsigned Owner,
                         std::vector<Stmt> &Into) {
  if (Report.Error)
    return;
  const Context Where = {Context::Transaction, Owner};
  const std::vector<Node> &Parts = Tree.Parts;
  Transaction &Home = Result.Transactions[Owner];
  Stmt New = {.At = Tree.At};
  std::vector<Expr> &Operands = New.Operands;
  switch (Tree.Kind) {
  case Node::Read:
    if (Parts.size() > 1) {
      New.Kind = Stmt::Assign;
      Operands.push_back(target(Parts[1], Where));
    }
    Operands.push_back(read(Tree, Where));
    break;
  case Node::Write:
    New.Kind = Stmt::Write;
    Home.IsReadOnly = false;
    Operands.push_back(sharedPlace(Parts[0], Where));
    Operands.push_back(Parts.size() > 1 ? expression(Parts[1], Where)
                                        : unstatedValue(Tree.At));
    break;
  case Node::Assign:
    New.Kind = Stmt::Assign;
    Operands.push_back(target(Parts[0], Where));
    Operands.push_back(expression(Parts[1], Where));
    break;
  case Node::Abort:
  case Node::Delay:
    New.Kind = Tree.Kind == Node::Abort ? Stmt::Abort : Stmt::Delay;
    if (!Parts.empty())
      Operands.push_back(expression(Parts[0], Where));
    break;
  case Node::Label:
    New.Kind = Stmt::Label;
    New.Target = label(Tree, Owner);
    if (Flow.LoopOfLabel[New.Target] != None)
      Report.error(Tree.At,
                   "the label " + quote(Tree.Text) +
                       " is already defined, in line " +
                       std::to_string(Home.Labels[New.Target].At.Line));
    Flow.LoopOfLabel[New.Target] = Flow.Loop;
    Home.Labels[New.Target].At = Tree.At;
    break;
  case Node::Jump:
    New.Kind = Stmt::Jump;
    New.Target = label(Tree, Owner);
    Home.Labels[New.Target].IsJumpTarget = true;
    Flow.Jumps.emplace_back(&Tree, Flow.Loop);
    break;
  case Node::Assert:
    New.Kind = Stmt::Assert;
    New.Text = Tree.Text;
    Operands.push_back(testedCondition(Parts[0], Owner, Into));
    break;
  case Node::For: {
    New.Kind = Stmt::For;
    if (Parts[0].Text.empty()) {
      const unsigned Var = addLocal(
          {.Name = "_", .Owner = Owner, .IsAssigned = true, .At = Tree.At});
      Operands.push_back(
          {Expr::Local, Var, Result.Variables[Var].Offset, Tree.At});
    } else {
      Operands.push_back(target(Parts[0], Where));
    }
    Operands.push_back(expression(Parts[1], Where));
    Operands.push_back(expression(Parts[2], Where));
    const unsigned Outer = std::exchange(Flow.Loop, Flow.LastInside.size());
    Flow.LastInside.push_back(None);
    statement(Parts[3], Owner, New.Body);
    Flow.LastInside[Flow.Loop] = Flow.LastInside.size() - 1;
    Flow.Loop = Outer;
    break;
  }
  case Node::While: {
    New.Kind = Stmt::While;
    std::vector<Stmt> Before;
    Operands.push_back(testedCondition(Parts[0], Owner, Before));
    statement(Parts[1], Owner, New.Body);
    // The read must come before the first test, and again before each later
    // one.
    for (const Stmt &Read : Before) {
      Into.push_back(Read);
      New.Body.push_back(Read);
    }
    break;
  }
  case Node::If:
    New.Kind = Stmt::If;
    for (size_t Index = 0; Index < Parts.size(); Index += 2) {
      New.Arms.push_back({Index ? expression(Parts[Index], Where)
                                : testedCondition(Parts[Index], Owner, Into),
                          {}});
      statement(Parts[Index + 1], Owner, New.Arms.back().Body);
    }
    break;
  default:
    for (const Node &Part : Parts)
      statement(Part, Owner, Into);
    return;
  }
  Into.push_back(std::move(New));
}

void Resolver::transaction(const Node &Body, unsigned Owner) {
  Transaction &Home = Result.Transactions[Owner];
  Scope &Names = Scopes[Owner];
  for (const auto &[Key, Sources] : Names.Declared)
    local(Sources.front()->Name, Owner);
  Flow = {};
  statement(Body, Owner, Home.Body);

  for (const auto &[Jump, From] : Flow.Jumps) {
    if (Report.Error)
      return;
    const unsigned To = Flow.LoopOfLabel[Names.Labels[Jump->Text]];
    if (To == None)
      Report.error(Jump->At, quote(Home.Name) + " has no label named " +
                                 quote(Jump->Text) +
                                 suggest(Jump->Text, keysOf(Names.Labels)));
    else if (From < To || From > Flow.LastInside[To])
      Report.error(Jump->At, "a jump cannot enter a counted loop");
  }
}

} // namespace tmunit
