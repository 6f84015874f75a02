// The parser's output and the resolver's input: a specification as it was
// written, in which names are still only text.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_SYNTAX_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_SYNTAX_H

#include "utils/tmunit/language/Lexer.h"

namespace tmunit {

/// A node of any syntax tree. The comment beside each kind names the fields
/// that it uses and, in lower case or by their kinds, its Parts. A `?` marks a
/// part that may be missing.
struct Node {
  enum Kinds : uint8_t {
    // Expressions.
    Number,    // Value
    Name,      // Text; index?
    Qualified, // Text is a transaction; operand
    Operator,  // Op; operands
    Read,      // place, target?
    NoAbort,   // Text is a transaction, or empty
    // Statements and steps.
    Write,  // place, value?
    Assign, // place, value
    Abort,  // count?
    Delay,  // units
    Label,  // Text
    Jump,   // Text
    Assert, // condition
    For,    // variable (its Text may be empty), first, last, Block
    While,  // condition, Block
    If,     // condition, Block, condition, Block...
    Block,  // statements, steps or patterns
    // Steps and patterns.
    Run,      // Text; Label?
    Choice,   // Weighted...
    Weighted, // Block, (Fraction or expression)?
    Fraction, // Value is a share of WeightTotal
    Repeat,   // pattern, count
    Forever,  // pattern
  };

  Kinds Kind = Number;
  Expr::Kinds Op = Expr::Number;
  /// The number of levels in this subtree, which MaxNesting limits.
  unsigned Height = 1;
  Position At = {};
  int64_t Value = 0;
  /// A name. For an Assert, and for a step other than a Run, the source text.
  std::string Text = {};
  std::vector<Node> Parts = {};
};

/// `Owner:Name[First..Last] at Offset align Alignment pad Padding = Value`.
struct Definition {
  bool isPlaced() const { return Offset || Alignment || Padding; }

  Node Name;
  std::optional<Node> Owner = {};
  /// `[First..Last]` or `[First]`.
  std::optional<Node> First = {}, Last = {};
  std::optional<Node> Offset = {}, Alignment = {}, Padding = {};
  std::optional<Node> Value = {};
};

/// `Names := Body`, which defines a transaction, a schedule or some threads.
struct Rule {
  std::vector<Node> Names;
  Node Body;
};

struct PropertyName {
  std::string_view Name;
  std::optional<int64_t> Properties::*Member;
};

struct Setting {
  const PropertyName *Property;
  Node Value;
};

struct Syntax {
  std::vector<Setting> Settings;
  std::vector<Definition> Definitions;
  std::vector<Rule> Transactions, Threads, Schedules;
  std::vector<Node> Invariants;
};

/// Ignores case. Returns null if there is no such property.
const PropertyName *findProperty(std::string_view Name);
std::vector<std::string_view> propertyNames();
/// Whether the name has a capital and no small letter, as a constant's does.
bool isInCapitals(std::string_view Name);

Syntax parseFile(const std::vector<Token> &Tokens, Diagnostics &Report);
/// Reads `NAME=EXPRESSION`, and replaces that constant or property in File.
void parseOverride(const std::vector<Token> &Tokens, Syntax &File,
                   Diagnostics &Report);
Spec resolve(const Syntax &File, Diagnostics &Report);

} // namespace tmunit

#endif
