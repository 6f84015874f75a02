// The recursive-descent parser, whose parts are in Parse*.cpp. A function that
// is named after a piece of the grammar consumes that piece and returns its
// Node. A function named at... only looks ahead.
//
// A file is a list of items: properties, definitions, rules and invariants. The
// headers of sections and many separators are optional, so the parser often has
// to tell from line breaks and from the next tokens what an item is and where
// it ends. ParseItems.cpp has most of that logic.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_PARSER_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_PARSER_H

#include "utils/tmunit/language/Syntax.h"

#include <algorithm>
#include <set>

namespace tmunit {

enum class Section {
  /// Before the first header.
  Unnamed,
  Properties,
  Definitions,
  Transactions,
  Threads,
  Schedules,
  Invariants,
};

class Parser {
public:
  Parser(const std::vector<Token> &Tokens, Syntax &File, Diagnostics &Report)
      : Tokens(Tokens), File(File), Report(Report) {}

  void file();
  void applyOverride();

private:
  /// After an error this always returns the End token, which stops every loop.
  const Token &peek(size_t Ahead = 0) const {
    return Report.Error ? Tokens.back()
                        : Tokens[std::min(Next + Ahead, Tokens.size() - 1)];
  }
  bool atEnd() const { return peek().Kind == Token::End; }
  const Token &take() {
    const Token &Taken = peek();
    Next += !atEnd();
    return Taken;
  }
  bool accept(std::string_view Spelling) {
    const bool Found = peek().is(Spelling);
    Next += Found;
    return Found;
  }
  bool acceptWord(std::string_view Word) {
    const bool Found = peek().isWord(Word);
    Next += Found;
    return Found;
  }
  template <typename... Nodes>
  Node make(Node::Kinds Kind, Position At, Nodes... Parts) {
    Node Result = {.Kind = Kind, .At = At};
    Result.Parts.reserve(sizeof...(Parts));
    (add(Result, std::move(Parts)), ...);
    return Result;
  }

  // ParseExpressions.cpp
  /// Reports the error `expected WANTED, but found ...`.
  void expected(const std::string &Wanted, const std::string &Hint = "");
  void expect(std::string_view Spelling);
  void add(Node &Parent, Node Part);
  /// The source text of the tokens from index First up to the next one.
  std::string spellingFrom(size_t First) const;
  /// Whether the next tokens are Word or its first letter, and then `(`.
  bool atCall(std::string_view Word) const;
  Node name(const std::string &Wanted);
  /// A variable, with any index.
  Node place();
  Node read();
  Node number();
  Node operand();
  Node binary(unsigned LeastPrecedence);
  Node expression() { return binary(0); }
  /// An expression with no comparison, so that a `>` after it can close a range
  /// or a choice.
  Node sum();
  Node operation(Expr::Kinds Op, Position At, Node Left,
                 std::optional<Node> Right = {});
  /// An expression, or `No-abort` in any of its spellings.
  Node condition();
  Node assertion();

  // ParseStatements.cpp
  /// Consumes any separators, and returns whether the list has another element.
  /// IsNested means that the list is inside brackets of some kind.
  bool continuesList(bool IsNested);
  /// First is the first statement, if the caller has parsed that already.
  Node statements(bool IsNested, std::optional<Node> First = {});
  Node statement();
  Node callWithArgument(Node::Kinds Kind);
  Node label(Node::Kinds Kind, Position At);
  Node assignment();
  Node loop(Position At);
  Node conditional(Position At);
  Node steps();
  Node alternatives(bool IsNested);
  Node weight();
  Node pattern();

  // ParseItems.cpp
  std::optional<Section> sectionHeader() const;
  /// Whether the next tokens are `NAME, ... :=`.
  bool atRule() const;
  bool atNewItem() const;
  Section sectionOfRule() const;
  void item();
  void rule();
  void property();
  void definition();
  void invariant();

  const std::vector<Token> &Tokens;
  Syntax &File;
  Diagnostics &Report;
  size_t Next = 0;
  unsigned Depth = 0;
  Section Current = Section::Unnamed;
  /// Every name in the file that stands just before a `:=`.
  std::set<std::string_view> RuleNames;
};

} // namespace tmunit

#endif
