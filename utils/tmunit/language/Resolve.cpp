// Resolves a whole file: its properties, threads, schedules and invariants.

#include "utils/tmunit/language/Resolver.h"

namespace tmunit {

unsigned Resolver::findTransaction(const Node &Name) {
  if (const auto Found = Transactions.find(Name.Text);
      Found != Transactions.end())
    return Found->second;
  if (Report.Error)
    return None;
  std::vector<std::string_view> Names = keysOf(Transactions);
  Names.insert(Names.end(), {"Definitions", "Properties", "Invariants"});
  Report.error(Name.At, "there is no transaction named " + quote(Name.Text) +
                            suggest(Name.Text, Names));
  return None;
}

void Resolver::addUniqueName(NameMap<unsigned> &Names, const Node &Name,
                             const char *What) {
  if (!Names.try_emplace(Name.Text, Names.size()).second)
    Report.error(Name.At, std::string("there is already a ") + What +
                              " named " + quote(Name.Text));
}

void Resolver::setWeights(const Node &Tree, Pattern &Choice) {
  constexpr uint64_t Percent = WeightTotal / 100;
  uint64_t Total = 0, Omitted = 0;
  for (size_t Index = 0; Index < Tree.Parts.size(); ++Index) {
    const std::vector<Node> &Parts = Tree.Parts[Index].Parts;
    if (Parts.size() == 1)
      ++Omitted;
    else
      Total += Choice.Parts[Index].Weight =
          Parts[1].Kind == Node::Fraction
              ? Parts[1].Value
              : fixedValueWithin(Parts[1], "a percentage", 0, 100) * Percent;
  }
  // Thirds and the like cannot be written exactly, so the sum may be off by 1%.
  if (Total > WeightTotal + Percent)
    return Report.error(Tree.At, "these weights add up to more than 100%");
  if (!Omitted && !Total)
    return Report.error(Tree.At, "these weights are all zero");
  if (!Omitted && Total < WeightTotal - Percent)
    Report.warn(Tree.At, "these weights add up to less than 100%, and are "
                         "scaled up in proportion");
  // The parts without a weight share what is left equally.
  const uint64_t Share = Omitted && Total < WeightTotal
                             ? (WeightTotal - Total + Omitted - 1) / Omitted
                             : 0;
  Total += Share * Omitted;
  // Scaling the running sum, rather than each weight, makes the rounded weights
  // add up to exactly WeightTotal.
  uint64_t Sum = 0, Given = 0;
  for (size_t Index = 0; Index < Tree.Parts.size(); ++Index) {
    uint32_t &Weight = Choice.Parts[Index].Weight;
    Sum += Tree.Parts[Index].Parts.size() == 1 ? Share : Weight;
    Weight = Sum * WeightTotal / Total - Given;
    Given += Weight;
  }
}

Pattern Resolver::pattern(const Node &Tree) {
  Pattern New = {.At = Tree.At};
  switch (Tree.Kind) {
  case Node::Run:
    New.Target = findTransaction(Tree);
    break;
  case Node::Delay:
    New.Kind = Pattern::Delay;
    New.Count = expression(Tree.Parts[0], {});
    break;
  case Node::Repeat:
    New.Kind = Pattern::Repeat;
    New.Parts.push_back(pattern(Tree.Parts[0]));
    New.Count = expression(Tree.Parts[1], {});
    if (New.Count.Kind == Expr::Number && New.Count.Value < 0)
      Report.error(Tree.Parts[1].At, "a count cannot be negative");
    break;
  case Node::Forever:
    New.Kind = Pattern::Forever;
    New.Parts.push_back(pattern(Tree.Parts[0]));
    break;
  case Node::Choice:
    New.Kind = Pattern::Choice;
    for (const Node &Part : Tree.Parts)
      New.Parts.push_back(pattern(Part.Parts[0]));
    setWeights(Tree, New);
    break;
  default:
    if (Tree.Parts.size() == 1)
      return pattern(Tree.Parts[0]);
    New.Kind = Pattern::Sequence;
    for (const Node &Part : Tree.Parts)
      New.Parts.push_back(pattern(Part));
  }
  return New;
}

Check Resolver::check(const Node &Assert) {
  Check New = {.At = Assert.At, .Text = Assert.Text};
  const Node &Condition = Assert.Parts[0];
  if (Condition.Kind == Node::NoAbort) {
    New.Kind = Check::NoAbort;
    if (!Condition.Text.empty())
      New.Target = findTransaction(Condition);
    return New;
  }
  OutsideSeen = {};
  New.Condition = expression(Condition, {Context::Outside});
  if (OutsideSeen.HasRead) {
    New.Kind = OutsideSeen.Reader == None ? Check::Anonymous : Check::Inside;
    New.Target = OutsideSeen.Reader;
  }
  return New;
}

Step Resolver::step(const Node &Tree) {
  Step New = {.At = Tree.At, .Text = Tree.Text};
  if (Tree.Kind == Node::Assert) {
    New.Kind = Step::Assert;
    New.Assertion = check(Tree);
  } else if (Tree.Kind == Node::Run) {
    New.Target = findTransaction(Tree);
    if (Tree.Parts.empty() || Report.Error)
      return New;
    const Node &Name = Tree.Parts[0];
    const NameMap<unsigned> &Labels = Scopes[New.Target].Labels;
    const auto Found = Labels.find(Name.Text);
    if (Found == Labels.end()) {
      Report.error(Name.At, quote(Tree.Text) + " has no label named " +
                                quote(Name.Text) +
                                suggest(Name.Text, keysOf(Labels)));
      return New;
    }
    New.Until = Found->second;
    New.Text += "@" + Name.Text;
    Result.Transactions[New.Target].Labels[New.Until].IsScheduled = true;
  } else {
    OutsideSeen = {};
    New.Kind = Tree.Kind == Node::Assign ? Step::Assign : Step::Delay;
    if (New.Kind == Step::Assign)
      New.Operands.push_back(target(Tree.Parts[0], {Context::Outside}));
    New.Operands.push_back(expression(Tree.Parts.back(), {Context::Outside}));
    if (OutsideSeen.HasRead)
      Report.error(Tree.At, "in a schedule, only an assertion can use R");
  }
  return New;
}

Spec Resolver::run() {
  std::vector<const Node *> Bodies;
  for (const Rule &Each : File.Transactions) {
    if (Each.Names.size() > 1)
      Report.error(Each.Names[1].At, "a transaction has only one name");
    addUniqueName(Transactions, Each.Names[0], "transaction");
    Result.Transactions.push_back({Each.Names[0].Text, Each.Names[0].At});
    Bodies.push_back(&Each.Body);
  }
  Scopes.resize(Bodies.size());
  collectDefinitions();
  for (const auto &[Property, Value] : File.Settings)
    Result.Settings.*Property->Member =
        fixedValueWithin(Value, std::string(Property->Name), 0, INT64_MAX);

  for (unsigned Owner = 0; Owner < Bodies.size(); ++Owner)
    collectUses(*Bodies[Owner], Owner);
  for (const Rule &Each : File.Schedules)
    collectUses(Each.Body, None);
  for (unsigned Owner = 0; Owner < Bodies.size() && !Report.Error; ++Owner)
    transaction(*Bodies[Owner], Owner);

  NameMap<unsigned> Threads, Schedules;
  for (const Rule &Each : File.Threads) {
    const unsigned Body = Result.Patterns.size();
    Result.Patterns.push_back(pattern(Each.Body));
    for (const Node &Name : Each.Names) {
      addUniqueName(Threads, Name, "thread");
      Result.Threads.push_back({Name.Text, Name.At, Body});
    }
  }
  for (const Rule &Each : File.Schedules) {
    Schedule New = {std::to_string(Result.Schedules.size() + 1), Each.Body.At};
    for (const Node &Name : Each.Names) {
      addUniqueName(Schedules, Name, "schedule");
      New = {Name.Text, Name.At};
    }
    for (const Node &Part : Each.Body.Parts)
      New.Steps.push_back(step(Part));
    Result.Schedules.push_back(std::move(New));
  }
  for (const Node &Assert : File.Invariants)
    Result.Invariants.push_back(check(Assert));
  return std::move(Result);
}

Spec resolve(const Syntax &File, Diagnostics &Report) {
  return Resolver(File, Report).run();
}

} // namespace tmunit
