// Turns definitions and first uses into variables, and lays them out.

#include "utils/tmunit/language/Resolver.h"

namespace tmunit {

using std::to_string;

void Resolver::collectDefinitions() {
  std::vector<const Definition *> SharedDefinitions;
  std::vector<Constant *> Constants;
  for (const Definition &Each : File.Definitions) {
    const std::string &Name = Each.Name.Text;
    const unsigned Owner = Each.Owner ? findTransaction(*Each.Owner) : None;
    Declarations &Home = Owner == None ? Common : Scopes[Owner];
    const bool IsConstant = isInCapitals(Name) && !Each.First && Each.Value;
    if (!IsConstant && Owner == None && !Name.starts_with('_')) {
      SharedDefinitions.push_back(&Each);
      continue;
    }
    if (Each.isPlaced())
      Report.error(Each.Name.At,
                   "only a shared variable has a place in memory");
    if (!IsConstant) {
      Home.Declared[localName(Name)].push_back(&Each);
      if (Owner != None && !Name.starts_with('_'))
        Scopes[Owner].PlainLocals.insert(Name);
      continue;
    }
    Constant &Named = Home.Constants[Name];
    if (Named.Source)
      Report.warn(Each.Name.At, quote(Name) + " is defined again; this "
                                              "definition counts");
    Named = {&Each, Owner};
    Constants.push_back(&Named);
  }
  // In the file's order, a constant mostly finds those that it uses evaluated
  // already. So a long chain of constants does not exceed MaxNesting.
  for (Constant *Named : Constants)
    evaluateConstant(*Named);
  // A local that no transaction uses must still be well defined.
  for (const auto &[Key, Sources] : Common.Declared) {
    unplacedVariable(*Sources.front(), None, MaxLocalWords);
    for (const Definition *Each : Sources)
      if (Each->Value)
        expression(*Each->Value, {});
  }

  for (const Definition *Each : SharedDefinitions) {
    if (Common.Constants.contains(Each->Name.Text))
      Report.error(Each->Name.At,
                   quote(Each->Name.Text) + " is already a constant");
    if (Report.Error)
      return;
    const auto [Entry, IsFirst] = Shared.try_emplace(Each->Name.Text);
    if (IsFirst)
      Entry->second = defineShared(*Each);
    initialize(Entry->second, *Each, IsFirst);
  }
  NextOffset = Result.SharedWords;
}

/// Notes which names the tree uses as shared variables, and which as Owner's
/// locals. Owner is None for a schedule.
void Resolver::collectUses(const Node &Tree, unsigned Owner) {
  if (Tree.Kind == Node::Read || Tree.Kind == Node::Write)
    Accessed.insert(Tree.Parts[0].Text);
  if (Tree.Kind == Node::Assign) {
    const Node &Target = Tree.Parts[0];
    const bool IsQualified = Target.Kind == Node::Qualified;
    const std::string &Name = IsQualified ? Target.Parts[0].Text : Target.Text;
    if (!IsQualified && !Name.starts_with('_')) {
      if (Owner == None || !Scopes[Owner].PlainLocals.contains(Name))
        Accessed.insert(Name);
    } else if (Owner != None) {
      Scopes[Owner].Assigned.insert(localName(Name));
    }
  }
  const Node *Bound = Tree.Kind == Node::For ? &Tree.Parts[0]
                      : Tree.Kind == Node::Read && Tree.Parts.size() > 1
                          ? &Tree.Parts[1]
                          : nullptr;
  if (Bound && Owner != None && !Bound->Text.empty()) {
    const std::string &Name = Bound->Text;
    Scopes[Owner].Assigned.insert(localName(Name));
    if (!Name.starts_with('_') &&
        Scopes[Owner].PlainLocals.insert(Name).second && Shared.contains(Name))
      Report.warn(Bound->At, "in this transaction " + quote(Name) +
                                 " is a local, except as what R and W access");
  }
  for (const Node &Part : Tree.Parts)
    collectUses(Part, Owner);
}

int64_t Resolver::fixedValue(const Node &Tree, unsigned Owner,
                             const std::string &What) {
  const Expr Value = expression(Tree, {Context::Definition, Owner});
  if (Value.Kind != Expr::Number)
    Report.error(Tree.At, What + " cannot be random");
  return Report.Error ? 0 : Value.Value;
}

int64_t Resolver::fixedValueWithin(const Node &Tree, const std::string &What,
                                   int64_t Least, int64_t Most) {
  const int64_t Value = fixedValue(Tree, None, What);
  if (Value < Least || Value > Most)
    Report.error(Tree.At, What + " must be from " + to_string(Least) + " to " +
                              to_string(Most) + ", not " + to_string(Value));
  return Report.Error ? Least : Value;
}

Variable Resolver::unplacedVariable(const Definition &Source, unsigned Owner,
                                    int64_t Most) {
  Variable Var = {
      .Name = Source.Name.Text, .Owner = Owner, .At = Source.Name.At};
  if (!Source.First)
    return Var;
  Var.IsArray = true;
  int64_t Low = 0, High = fixedValue(*Source.First, Owner, "an array's bound");
  if (Source.Last)
    Low = std::exchange(High,
                        fixedValue(*Source.Last, Owner, "an array's bound"));
  else
    High = std::max<int64_t>(High, 0) - 1;

  if (High < Low)
    Report.error(Source.First->At, "the array " + quote(Var.Name) +
                                       " has no elements: its range is " +
                                       to_string(Low) + ".." + to_string(High));
  else if (static_cast<uint64_t>(High) - Low >= static_cast<uint64_t>(Most))
    Report.error(Source.First->At, "the array " + quote(Var.Name) +
                                       " is too large; the limit is " +
                                       to_string(Most) + " words");
  if (!Report.Error)
    std::tie(Var.Low, Var.High) = std::pair(Low, High);
  return Var;
}

/// Adds the definition's value to the initializers. IsFirst is false if the
/// variable was defined before: such a definition may set some of an array's
/// elements, but may not change the variable's size or place.
void Resolver::initialize(unsigned Index, const Definition &Source,
                          bool IsFirst) {
  const Variable Var = Result.Variables[Index];
  const Position At = Source.Name.At;
  int64_t Low = Var.Low, High = Var.High;
  if (!IsFirst) {
    if (Source.isPlaced() || (Source.First && !Var.IsArray))
      Report.error(At, quote(Var.Name) + " is already defined, in line " +
                           to_string(Var.At.Line));
    else if (!Var.IsArray)
      Report.warn(At, quote(Var.Name) +
                          " is defined again; this definition counts");
    if (Source.First) {
      Low = fixedValue(*Source.First, Var.Owner, "an index here");
      High = Source.Last ? fixedValue(*Source.Last, Var.Owner, "an index here")
                         : Low;
      if (Low < Var.Low || High < Low || High > Var.High)
        Report.error(Source.First->At, "this is not within " + quote(Var.Name) +
                                           ", whose range is " +
                                           to_string(Var.Low) + ".." +
                                           to_string(Var.High));
    }
  }
  if (!Source.Value)
    return;
  Expr Value = expression(*Source.Value, {Context::Definition, Var.Owner});
  if (Report.Error || (IsFirst && Value.Kind == Expr::Number && !Value.Value))
    return;
  (Var.Owner == None ? Result.Initializers
                     : Result.Transactions[Var.Owner].Initializers)
      .push_back(
          {Var.Offset + (Low - Var.Low), High - Low + 1, std::move(Value)});
}

unsigned Resolver::defineShared(const Definition &Source) {
  Variable Var = unplacedVariable(Source, None, MaxSharedWords);
  int64_t Alignment = 1, Padding = 0;
  if (Source.Alignment) {
    Alignment =
        fixedValueWithin(*Source.Alignment, "an alignment", 1, MaxAlignment);
    if (MaxAlignment % Alignment)
      Report.error(Source.Alignment->At, "an alignment must be a power of two");
  }
  if (Source.Padding)
    Padding = fixedValueWithin(*Source.Padding, "padding", 0, MaxSharedWords);
  Var.Offset = (NextOffset + Alignment - 1) / Alignment * Alignment;
  if (Source.Offset) {
    Var.Offset =
        fixedValueWithin(*Source.Offset, "an offset", 0, MaxSharedWords - 1);
    if (Var.Offset % Alignment)
      Report.error(Source.Offset->At,
                   "this offset is not a multiple of the alignment");
  }
  NextOffset = Var.Offset + Var.size() + Padding;
  if (NextOffset > MaxSharedWords)
    Report.error(Var.At, "there is no room for " + quote(Var.Name) +
                             "; the limit for shared memory is " +
                             to_string(MaxSharedWords) + " words");
  if (auto Before = Extents.lower_bound(NextOffset);
      Before != Extents.begin()) {
    const auto [End, Other] = (--Before)->second;
    if (End > Var.Offset)
      Report.error(Var.At, quote(Var.Name) + " overlaps " +
                               quote(Result.Variables[Other].Name) +
                               " at word " +
                               to_string(std::max(Before->first, Var.Offset)));
  }
  const unsigned Index = Result.Variables.size();
  Extents[Var.Offset] = {NextOffset, Index};
  Result.SharedWords = std::max(Result.SharedWords, NextOffset);
  Result.Variables.push_back(std::move(Var));
  return Index;
}

unsigned Resolver::addLocal(Variable Local) {
  int64_t &FrameSize = Result.Transactions[Local.Owner].FrameSize;
  Local.Offset = FrameSize;
  FrameSize += Local.size();
  if ((LocalWords += Local.size()) > MaxLocalWords)
    Report.error(Local.At, "there is no room for " + quote(Local.Name) +
                               "; the limit for all locals together is " +
                               to_string(MaxLocalWords) + " words");
  Result.Variables.push_back(std::move(Local));
  return Result.Variables.size() - 1;
}

unsigned Resolver::local(const Node &Name, unsigned Owner) {
  Scope &Home = Scopes[Owner];
  const std::string Key = localName(Name.Text);
  if (const auto Found = Home.Locals.find(Key); Found != Home.Locals.end())
    return Found->second;

  const Declarations &From = Home.Declared.contains(Key) ? Home : Common;
  const auto Declared = From.Declared.find(Key);
  const bool IsDeclared = Declared != From.Declared.end();
  if (!IsDeclared && !Name.Parts.empty())
    Report.error(Name.At, "there is no array named " + quote(Name.Text) +
                              suggestName(Name.Text, Owner));
  else if (!IsDeclared && !Home.Assigned.contains(Key) &&
           Report.wantsWarnings())
    Report.warn(Name.At,
                quote(Name.Text) +
                    " is neither defined nor assigned here, so it is 0" +
                    suggestName(Name.Text, Owner));

  // A definition for all transactions is resolved again for each of them.
  ++ExpansionDepth;
  Variable Local =
      IsDeclared
          ? unplacedVariable(*Declared->second.front(), Owner, MaxLocalWords)
          : Variable{.Name = Key, .Owner = Owner, .At = Name.At};
  Local.Name = Key;
  const unsigned Index = addLocal(std::move(Local));
  if (IsDeclared && !Report.Error) {
    ExpandedTerms += Declared->second.size();
    for (const Definition *Each : Declared->second)
      initialize(Index, *Each, Each == Declared->second.front());
  }
  --ExpansionDepth;
  Owners[Key].push_back(Owner);
  return Home.Locals[Key] = Index;
}

unsigned Resolver::shared(const Node &Name) {
  if (const auto Found = Shared.find(Name.Text); Found != Shared.end())
    return Found->second;
  if (!Name.Parts.empty())
    Report.error(Name.At, "there is no array named " + quote(Name.Text) +
                              suggestName(Name.Text, None));
  const Node Plain = {.Kind = Node::Name, .At = Name.At, .Text = Name.Text};
  return Shared[Name.Text] = defineShared({Plain});
}

} // namespace tmunit
