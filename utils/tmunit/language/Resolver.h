// Turns a Syntax into a Spec: binds names, folds constants and lays out memory.
// Resolver::run, in Resolve.cpp, shows the order of the work.
//
// Most variables need no definition, so the resolver first collects how each
// name is used, and makes a variable at its first use. Throughout, Owner is the
// index of a transaction, or None for what belongs to no transaction.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_RESOLVER_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_RESOLVER_H

#include "utils/tmunit/language/Syntax.h"

#include <map>
#include <set>
#include <utility>

namespace tmunit {

template <typename T> using NameMap = std::map<std::string, T, std::less<>>;

template <typename T>
std::vector<std::string_view> keysOf(const NameMap<T> &Map) {
  std::vector<std::string_view> Keys;
  Keys.reserve(Map.size());
  for (const auto &Entry : Map)
    Keys.push_back(Entry.first);
  return Keys;
}

/// `v` and `_v` name the same local. This returns the form with the underscore.
inline std::string localName(const std::string &Name) {
  return Name.starts_with('_') ? Name : "_" + Name;
}

class Resolver {
public:
  Resolver(const Syntax &File, Diagnostics &Report)
      : File(File), Report(Report) {}

  Spec run();

private:
  struct Constant {
    const Definition *Source = nullptr;
    unsigned Owner = None;
    enum { Unevaluated, BeingEvaluated, Fixed, Random } State = Unevaluated;
    /// Valid if State is Fixed.
    int64_t Value = 0;
  };

  /// What the file defines for one transaction, or for all.
  struct Declarations {
    NameMap<Constant> Constants;
    /// The definitions of each local, by localName.
    NameMap<std::vector<const Definition *>> Declared;
  };

  /// What is known of one transaction.
  struct Scope : Declarations {
    /// Each local's index in Variables, by localName. It is made on first use.
    NameMap<unsigned> Locals;
    /// For each random constant that it uses, the local that holds the value.
    std::map<const Constant *, unsigned> Drawn;
    /// The localName of each local that the body assigns.
    std::set<std::string> Assigned;
    /// Names without an underscore that are locals here.
    std::set<std::string> PlainLocals;
    NameMap<unsigned> Labels;
  };

  /// Where the expression being resolved stands.
  struct Context {
    enum {
      /// In a definition, a property or a pattern. Variables are not allowed,
      /// and
      /// a random constant is replaced by its definition.
      Definition,
      /// In the value of a random constant that Owner draws. Variables are not
      /// allowed, and any other random constant is a local of Owner.
      Draw,
      /// In the body of Owner.
      Transaction,
      /// In a schedule or an invariant. Owner is that of an enclosing `T:`.
      Outside,
    } Kind = Definition;
    unsigned Owner = None;
    /// The transaction whose own constants hide those of the whole file.
    unsigned ConstantsOwner = Owner;
  };

  /// What has been seen so far in one invariant or one step of a schedule.
  struct OutsideUses {
    /// The transaction of the first `T:`. A later local with no prefix is its.
    unsigned FirstOwner = None;
    /// The transaction in which the reads take place.
    unsigned Reader = None;
    bool HasRead = false;
  };

  /// What is needed to check that no jump enters a counted loop. The counted
  /// loops of a transaction are numbered from 1 in the order in which they
  /// open, and 0 stands for the whole body. So the loops inside loop N are
  /// those from N + 1 to LastInside[N].
  struct JumpState {
    /// The innermost loop that is open.
    unsigned Loop = 0;
    std::vector<unsigned> LastInside = {None};
    /// The loop that each label is in, or None until the label is defined.
    std::vector<unsigned> LoopOfLabel;
    /// Each jump, and the loop that it is in.
    std::vector<std::pair<const Node *, unsigned>> Jumps;
  };

  // ResolveDefinitions.cpp
  void collectDefinitions();
  void collectUses(const Node &Tree, unsigned Owner);
  /// Evaluates an expression that may not be random. Errors call it What.
  int64_t fixedValue(const Node &Tree, unsigned Owner, const std::string &What);
  int64_t fixedValueWithin(const Node &Tree, const std::string &What,
                           int64_t Least, int64_t Most);
  /// Evaluates the bounds of a variable that may have at most Most words.
  Variable unplacedVariable(const Definition &Source, unsigned Owner,
                            int64_t Most);
  void initialize(unsigned Var, const Definition &Source, bool IsFirst);
  unsigned defineShared(const Definition &Source);
  unsigned addLocal(Variable Local);
  /// These two return an index in Variables, and make the variable if need be.
  unsigned local(const Node &Name, unsigned Owner);
  unsigned shared(const Node &Name);

  // ResolveExpressions.cpp
  Constant *findConstant(const std::string &Name, unsigned Owner);
  void evaluateConstant(Constant &Named);
  Expr constant(Constant &Named, Position At, Context Where);
  bool isLocalOf(const std::string &Name, unsigned Owner) const;
  unsigned ownerOutside(const Node &Name, Context Where);
  std::string suggestName(const std::string &Name, unsigned Owner) const;
  Expr element(Expr::Kinds Kind, unsigned Var, const Node &Name, Context Where);
  Expr variable(const Node &Name, Context Where);
  Expr sharedPlace(const Node &Name, Context Where);
  Expr target(const Node &Tree, Context Where);
  Expr qualified(const Node &Tree, Context Where);
  Expr read(const Node &Tree, Context Where);
  Expr fold(Expr Operation);
  Expr expression(const Node &Tree, Context Where);

  // ResolveStatements.cpp
  unsigned label(const Node &Name, unsigned Owner);
  Expr testedCondition(const Node &Tree, unsigned Owner,
                       std::vector<Stmt> &Before);
  void statement(const Node &Tree, unsigned Owner, std::vector<Stmt> &Into);
  void transaction(const Node &Body, unsigned Owner);

  // Resolve.cpp
  unsigned findTransaction(const Node &Name);
  void addUniqueName(NameMap<unsigned> &Names, const Node &Name,
                     const char *What);
  void setWeights(const Node &Tree, Pattern &Choice);
  Pattern pattern(const Node &Tree);
  Check check(const Node &Assert);
  Step step(const Node &Tree);

  const Syntax &File;
  Diagnostics &Report;
  Spec Result;
  NameMap<unsigned> Transactions, Shared;
  Declarations Common;
  std::vector<Scope> Scopes;
  /// The transactions that have each local, by localName.
  NameMap<std::vector<unsigned>> Owners;
  /// Names that R, W or an assignment shows to be shared.
  std::set<std::string> Accessed;
  /// For the offset of each shared variable: where its padding ends, and its
  /// index in Variables.
  std::map<int64_t, std::pair<int64_t, unsigned>> Extents;
  int64_t NextOffset = 0, LocalWords = 0;
  unsigned Depth = 0;
  /// A random constant's or a local's definition is resolved again wherever it
  /// is used. These count how many such expansions are under way, and the terms
  /// that all of them have produced.
  unsigned ExpansionDepth = 0;
  size_t ExpandedTerms = 0;
  OutsideUses OutsideSeen;
  JumpState Flow;
};

} // namespace tmunit

#endif
