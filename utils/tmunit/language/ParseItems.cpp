// Parses a file's sections and tells their items apart. It also parses and
// applies the overrides of -D.

#include "utils/tmunit/language/Parser.h"

namespace tmunit {

namespace {
struct SectionName {
  std::string_view Plural, Singular;
  Section Kind;
};
} // namespace

static constexpr SectionName SectionNames[] = {
    {"Properties", "Property", Section::Properties},
    {"Definitions", "Definition", Section::Definitions},
    {"Transactions", "Transaction", Section::Transactions},
    {"Threads", "Thread", Section::Threads},
    {"Schedules", "Schedule", Section::Schedules},
    {"Invariants", "Invariant", Section::Invariants},
};

static constexpr PropertyName PropertyNames[] = {
    {"RandomSeed", &Properties::RandomSeed},
    {"ReadOnlyHint", &Properties::ReadOnlyHint},
    {"Timeout", &Properties::Timeout},
    {"WaitForTimeOut", &Properties::WaitForTimeOut},
    {"DelayUnit", &Properties::DelayUnit},
    {"EnableTrace", &Properties::EnableTrace},
    {"TraceOnly", &Properties::TraceOnly},
    {"ParseOnly", &Properties::ParseOnly},
};

/// Bounds the look-ahead for `A, B, C :=`, which keeps parsing linear.
static constexpr size_t MaxNamesInRule = 1024;

const PropertyName *findProperty(std::string_view Name) {
  for (const PropertyName &Property : PropertyNames)
    if (equalsInAnyCase(Property.Name, Name))
      return &Property;
  return nullptr;
}

std::vector<std::string_view> propertyNames() {
  std::vector<std::string_view> Names;
  for (const PropertyName &Property : PropertyNames)
    Names.push_back(Property.Name);
  return Names;
}

bool isInCapitals(std::string_view Name) {
  const auto Has = [&](char First, char Last) {
    return std::ranges::any_of(
        Name, [&](char Letter) { return Letter >= First && Letter <= Last; });
  };
  return Has('A', 'Z') && !Has('a', 'z');
}

std::optional<Section> Parser::sectionHeader() const {
  // If a transaction is named `Thread`, then `Thread:_v` is its local, and not
  // a header.
  if (!peek(1).is(":") ||
      (RuleNames.contains(peek().Text) && !peek(2).StartsLine))
    return std::nullopt;
  for (const SectionName &Name : SectionNames)
    if (peek().isWord(Name.Plural) || peek().isWord(Name.Singular))
      return Name.Kind;
  return std::nullopt;
}

static bool holdsRules(Section Kind) {
  return Kind == Section::Transactions || Kind == Section::Threads ||
         Kind == Section::Schedules;
}

bool Parser::atRule() const {
  for (size_t Ahead = 0;
       Ahead < 2 * MaxNamesInRule && peek(Ahead).Kind == Token::Name;
       Ahead += 2)
    if (!peek(Ahead + 1).is(","))
      return peek(Ahead + 1).is(":=");
  return false;
}

/// Whether the next token clearly starts a new item, so that the last item may
/// do without its `;`.
bool Parser::atNewItem() const {
  if (!peek().StartsLine)
    return false;
  if (atEnd() || sectionHeader() || atRule())
    return true;
  const bool IsName = peek().Kind == Token::Name;
  if (IsName && peek(1).is(":") && peek(2).StartsLine && Depth == 0)
    return true;
  const Token &After = peek(1);
  return !holdsRules(Current) &&
         (peek().is("[") ||
          (IsName && (After.is("=") || After.is(":") || After.is("[") ||
                      (After.is("@") && !After.FollowsSpace))));
}

/// Decides what the rule defines whose body comes next. If no header says so,
/// this looks through the body. A body that names no other rule is a
/// transaction. One that does is a thread if it has a pattern's operators, and
/// otherwise a schedule.
Section Parser::sectionOfRule() const {
  if (holdsRules(Current))
    return Current;
  if (Current == Section::Invariants && peek().is("["))
    return Current;
  bool NamesRule = false, HasPattern = false;
  for (size_t Ahead = 0, Open = 0;; ++Ahead) {
    const Token &Here = peek(Ahead), &After = peek(Ahead + 1);
    if (Here.Kind == Token::End || Here.is(";") || Here.is(":=") ||
        (Ahead && Here.StartsLine && !Open && !peek(Ahead - 1).is(",")))
      break;
    // Skip what is inside a call's parentheses, braces or brackets, but look
    // inside the parentheses of a pattern's group. Open counts the nesting.
    const bool IsCall =
        Here.is("(") && Ahead && peek(Ahead - 1).Kind == Token::Name;
    if (Here.is("[") || Here.is("{") || IsCall || (Open && Here.is("("))) {
      HasPattern |= !Open && Here.is("{") && Ahead && !Here.FollowsSpace &&
                    !peek(Ahead - 1).is(",");
      ++Open;
    } else if (Open) {
      Open -= Here.is("]") || Here.is("}") || Here.is(")");
    } else if (Here.is("@") && Ahead && !Here.FollowsSpace &&
               RuleNames.contains(peek(Ahead - 1).Text)) {
      return Section::Schedules;
    } else {
      HasPattern |=
          Here.is("*") || Here.is("+") || Here.is("|") || Here.is("(");
      NamesRule |= RuleNames.contains(Here.Text) && !After.is("(") &&
                   !After.is(":=") && !(Ahead && peek(Ahead - 1).is("@")) &&
                   (!Here.is("A") || After.is("*") || After.is("+"));
    }
  }
  if (!NamesRule)
    return Section::Transactions;
  return HasPattern ? Section::Threads : Section::Schedules;
}

void Parser::rule() {
  Rule Result;
  do
    Result.Names.push_back(name("a name"));
  while (accept(","));
  if (!accept("="))
    expect(":=");
  switch (sectionOfRule()) {
  case Section::Invariants:
    return invariant();
  case Section::Threads:
    Result.Body = alternatives(/*IsNested=*/false);
    return File.Threads.push_back(std::move(Result));
  case Section::Schedules:
    if (Result.Names.size() > 1)
      Report.error(Result.Names[1].At, "a schedule has only one name");
    Result.Body = steps();
    return File.Schedules.push_back(std::move(Result));
  default:
    Result.Body = statements(/*IsNested=*/false);
    return File.Transactions.push_back(std::move(Result));
  }
}

void Parser::property() {
  const Node Name = name("a property");
  if (!accept(":="))
    expect("=");
  if (const PropertyName *Known = findProperty(Name.Text))
    return File.Settings.push_back({Known, expression()});
  Report.warn(Name.At, "ignoring the unknown property " + quote(Name.Text) +
                           suggest(Name.Text, propertyNames()));
  while (!peek().is(";") && !peek().is(",") && !peek().StartsLine)
    take();
}

void Parser::definition() {
  Definition Result = {name("a definition such as x = 0")};
  if (accept(":")) {
    Result.Owner = std::move(Result.Name);
    Result.Name = name("a local's name");
  }
  if (!peek().StartsLine && accept("[")) {
    Result.First = expression();
    if (accept(".."))
      Result.Last = expression();
    expect("]");
  }
  for (;;) {
    std::optional<Node> *Part = peek().is("=")           ? &Result.Value
                                : peek().StartsLine      ? nullptr
                                : peek().isWord("at")    ? &Result.Offset
                                : peek().isWord("align") ? &Result.Alignment
                                : peek().isWord("pad")   ? &Result.Padding
                                                         : nullptr;
    if (!Part || Part->has_value())
      break;
    take();
    *Part = expression();
  }
  File.Definitions.push_back(std::move(Result));
}

void Parser::invariant() {
  if (peek().is("["))
    return File.Invariants.push_back(assertion());
  const size_t First = Next;
  const Position At = peek().At;
  File.Invariants.push_back(make(Node::Assert, At, condition()));
  File.Invariants.back().Text = "[" + spellingFrom(First) + "]";
}

void Parser::item() {
  const bool IsName = peek().Kind == Token::Name;
  if (IsName && peek(1).is(":") &&
      (peek(2).StartsLine || holdsRules(Current))) {
    std::vector<std::string_view> Names;
    for (const SectionName &Name : SectionNames)
      Names.push_back(Name.Plural);
    const std::string Hint = suggest(peek().Text, Names);
    if (peek(2).StartsLine || !Hint.empty())
      return Report.error(peek().At, "there is no section named " +
                                         quote(peek().Text) + Hint);
  }
  const bool IsProperty =
      findProperty(peek().Text)
          ? Current == Section::Properties || Current == Section::Unnamed
          : Current == Section::Properties && peek(1).is("=");
  bool MayEndWithComma = true;
  if (IsProperty) {
    property();
  } else if (Current == Section::Transactions || Current == Section::Threads ||
             atRule() || (Current == Section::Schedules && peek(1).is("="))) {
    rule();
    MayEndWithComma = false;
  } else if (Current == Section::Schedules || (IsName && peek(1).is("@"))) {
    File.Schedules.push_back({{}, steps()});
    MayEndWithComma = false;
  } else if (Current == Section::Invariants || peek().is("[")) {
    invariant();
    if (peek().is("["))
      return;
  } else {
    definition();
  }
  if (accept(";") || (MayEndWithComma && (accept(",") || peek().StartsLine)))
    return;
  if (!atNewItem())
    expected("',' or ';'");
}

void Parser::file() {
  for (size_t Index = 1; Index < Tokens.size(); ++Index)
    if (Tokens[Index].is(":=") && Tokens[Index - 1].Kind == Token::Name)
      RuleNames.insert(Tokens[Index - 1].Text);
  while (!atEnd()) {
    if (const std::optional<Section> Kind = sectionHeader()) {
      Current = *Kind;
      Next += 2;
    } else if (!accept(";")) {
      item();
    }
  }
}

/// Positions on the command line mean nothing in the file, where the resolver
/// reports its errors. So an override takes the position of the definition that
/// it replaces, or line 0, which stands for the whole file.
static void relocate(Node &Tree, Position At) {
  Tree.At = At;
  for (Node &Part : Tree.Parts)
    relocate(Part, At);
}

static std::string_view withoutUnderscore(std::string_view Name) {
  return Name.substr(Name.starts_with('_'));
}

void Parser::applyOverride() {
  const Node Name = name("NAME=VALUE");
  expect("=");
  Node Value = expression();
  if (!atEnd())
    expected("nothing more");

  std::vector<Definition *> Constants;
  std::vector<std::string_view> Names = propertyNames();
  for (Definition &Each : File.Definitions)
    if (isInCapitals(Each.Name.Text) && !Each.First) {
      Constants.push_back(&Each);
      Names.push_back(Each.Name.Text);
    }
  // If no name matches exactly, `N` also matches `_N`, and the other way round.
  const bool HasExact = std::ranges::count(Names, Name.Text) != 0;
  bool Found = false;
  for (Definition *Each : Constants) {
    const std::string &Defined = Each->Name.Text;
    if (HasExact ? Defined != Name.Text
                 : withoutUnderscore(Defined) != withoutUnderscore(Name.Text))
      continue;
    relocate(Value, Each->Name.At);
    Each->Value = Value;
    Found = true;
  }
  if (Found)
    return;
  const PropertyName *Property = findProperty(Name.Text);
  if (!Property)
    return Report.error(Name.At, "there is no constant or property named " +
                                     quote(Name.Text) +
                                     suggest(Name.Text, Names));
  relocate(Value, {0, 0});
  File.Settings.push_back({Property, std::move(Value)});
}

Syntax parseFile(const std::vector<Token> &Tokens, Diagnostics &Report) {
  Syntax File;
  Parser(Tokens, File, Report).file();
  return File;
}

void parseOverride(const std::vector<Token> &Tokens, Syntax &File,
                   Diagnostics &Report) {
  Parser(Tokens, File, Report).applyOverride();
}

} // namespace tmunit
