// Prints a Spec: a shared word as `m3`, a slot as `T.3`, an operation in
// brackets.

#include "test/tmunit/language/Inputs/Printer.h"

#include <algorithm>
#include <cstdlib>
#include <iostream>

namespace tmunit {

static void require(bool Holds, const char *Promise) {
  if (Holds)
    return;
  std::cerr << "broken promise: " << Promise << '\n';
  std::abort();
}

namespace {
struct Printer {
  /// The kinds of place that an expression may have.
  enum Places { Nothing, Locals, Unprotected, All };

  void place(const Expr &Place, Places Allowed) {
    const Variable &Var = Whole.Variables.at(Place.Var);
    require(Allowed > Place.Kind - Expr::Local, "allowed place");
    require((Place.Kind == Expr::Local) == (Var.Owner != None), "place's kind");
    require(Var.Owner == None || Owner == None || Var.Owner == Owner,
            "own frame");
    require(Place.Value >= Var.Offset && Place.Value < Var.Offset + Var.size(),
            "place in its variable");
    Out << (Place.Kind == Expr::Read ? "R:" : "");
    if (!Place.Operands.empty()) {
      Out << Var.Name << '[';
      expression(Place.Operands[0], Allowed);
      Out << ']';
    } else if (Var.Owner == None) {
      Out << 'm' << Place.Value;
    } else {
      Out << Whole.Transactions.at(Var.Owner).Name << '.' << Place.Value;
    }
  }

  void expression(const Expr &Tree, Places Allowed) {
    static constexpr const char *Signs[] = {
        "..", "-",  "!", "+",  "-", "*",  "/",  "%",
        "==", "!=", "<", "<=", ">", ">=", "&&", "||"};
    if (Tree.Kind == Expr::Number) {
      Out << Tree.Value;
      return;
    }
    if (Tree.Kind < Expr::Random)
      return place(Tree, Allowed);
    Out << '(';
    if (Tree.Kind != Expr::Negate && Tree.Kind != Expr::Not)
      expression(Tree.Operands.at(Tree.Operands.size() - 2), Allowed);
    Out << Signs[Tree.Kind - Expr::Random];
    expression(Tree.Operands.back(), Allowed);
    Out << ')';
  }

  void operands(const std::vector<Expr> &Operands, Places Allowed) {
    for (const Expr &Each : Operands) {
      Out << ' ';
      expression(Each, Allowed);
    }
  }

  void block(const std::vector<Stmt> &Body, Places Allowed) {
    static constexpr const char *Names[] = {"read",  "write", "set",  "abort",
                                            "delay", "label", "jump", "assert",
                                            "for",   "while", "if"};
    const Transaction &Home = Whole.Transactions[Owner];
    Out << " {";
    for (const Stmt &Each : Body) {
      Out << (&Each == Body.data() ? "" : "; ") << Names[Each.Kind];
      operands(Each.Operands, Allowed);
      require(Each.Kind != Stmt::Write || !Home.IsReadOnly, "read-only");
      if (Each.Kind == Stmt::Assign || Each.Kind == Stmt::For) {
        const Expr &Target = Each.Operands.at(0);
        require(Target.Kind == Expr::Local ||
                    (Target.Kind == Expr::Shared && Each.Kind == Stmt::Assign),
                "target");
        require(Target.Kind == Expr::Shared || Allowed == Locals ||
                    Whole.Variables[Target.Var].IsAssigned,
                "assigned");
      }
      if (Each.Kind == Stmt::Label || Each.Kind == Stmt::Jump)
        Out << ' ' << Home.Labels.at(Each.Target).Name;
      if (Each.Kind == Stmt::For || Each.Kind == Stmt::While)
        block(Each.Body, Allowed);
      for (const Arm &Branch : Each.Arms) {
        Out << ' ';
        expression(Branch.Condition, Allowed);
        block(Branch.Body, Allowed);
      }
    }
    Out << '}';
  }

  void memory(int64_t Size, const std::vector<Initializer> &Initializers) {
    for (const Variable &Var : Whole.Variables) {
      if (Var.Owner != Owner)
        continue;
      require(Var.Offset >= 0 && Var.Offset + Var.size() <= Size, "in memory");
      Out << ' ' << Var.Name;
      if (Var.IsArray)
        Out << '[' << Var.Low << ".." << Var.High << ']';
      Out << '@' << Var.Offset;
    }
    for (const Initializer &Each : Initializers) {
      require(Each.Offset >= 0 && Each.Count > 0 &&
                  Each.Offset + Each.Count <= Size,
              "initializer in memory");
      Out << " init " << Each.Offset << '+' << Each.Count << '=';
      expression(Each.Value, Nothing);
    }
  }

  void pattern(const Pattern &Tree) {
    static constexpr const char *Names[] = {"",       "delay",  "sequence",
                                            "choice", "repeat", "forever"};
    if (Tree.Kind == Pattern::Run) {
      Out << Whole.Transactions.at(Tree.Target).Name;
      return;
    }
    Out << '(' << Names[Tree.Kind];
    if (Tree.Kind == Pattern::Delay || Tree.Kind == Pattern::Repeat)
      operands({Tree.Count}, Nothing);
    uint64_t Total = 0;
    for (const Pattern &Part : Tree.Parts) {
      Out << ' ';
      pattern(Part);
      Total += Part.Weight;
      if (Tree.Kind == Pattern::Choice)
        Out << ':' << Part.Weight;
    }
    require(Tree.Kind != Pattern::Choice || Total == WeightTotal, "weights");
    Out << ')';
  }

  void check(const Check &Each) {
    static constexpr const char *Names[] = {"direct", "anonymous", "inside",
                                            "no-abort"};
    require(
        std::ranges::all_of(
            Each.Text, [](char Byte) { return Byte >= ' ' && Byte <= '~'; }),
        "printable text");
    Out << Each.Text << ' ' << Names[Each.Kind];
    if (Each.Target != None || Each.Kind == Check::Inside)
      Out << ' ' << Whole.Transactions.at(Each.Target).Name;
    if (Each.Kind != Check::NoAbort)
      operands({Each.Condition},
               Each.Kind == Check::Direct ? Unprotected : All);
  }

  void schedule(const Schedule &Steps) {
    Out << "schedule " << Steps.Name << ':';
    for (const Step &Each : Steps.Steps) {
      Out << ' ';
      if (Each.Kind == Step::Assert) {
        check(Each.Assertion);
      } else if (Each.Kind == Step::Run) {
        const Transaction &Target = Whole.Transactions.at(Each.Target);
        Out << Target.Name;
        if (Each.Until != None)
          Out << '@' << Target.Labels.at(Each.Until).Name;
      } else {
        Out << Each.Text;
        operands(Each.Operands, Unprotected);
      }
      Out << ';';
    }
    Out << '\n';
  }

  const Spec &Whole;
  std::ostream &Out;
  unsigned Owner = None;
};
} // namespace

void print(const Spec &Whole, std::ostream &Out) {
  const Properties &Set = Whole.Settings;
  Out << "properties:";
  for (const std::optional<int64_t> &Each :
       {Set.RandomSeed, Set.ReadOnlyHint, Set.Timeout, Set.WaitForTimeOut,
        Set.DelayUnit, Set.EnableTrace, Set.TraceOnly, Set.ParseOnly})
    Out << ' ' << (Each ? std::to_string(*Each) : "-");
  Printer Print = {Whole, Out};
  Out << "\nmemory " << Whole.SharedWords << ':';
  Print.memory(Whole.SharedWords, Whole.Initializers);
  Out << '\n';
  for (const Transaction &Each : Whole.Transactions) {
    Print.Owner = &Each - Whole.Transactions.data();
    Out << (Each.IsReadOnly ? "reader " : "writer ") << Each.Name << ':';
    Print.memory(Each.FrameSize, Each.Initializers);
    if (!Each.Draws.empty())
      Print.block(Each.Draws, Printer::Locals);
    Print.block(Each.Body, Printer::All);
    Out << '\n';
  }
  Print.Owner = None;
  for (const Thread &Each : Whole.Threads) {
    Out << "thread " << Each.Name << ": ";
    Print.pattern(Whole.Patterns.at(Each.Body));
    Out << '\n';
  }
  for (const Schedule &Each : Whole.Schedules)
    Print.schedule(Each);
  for (const Check &Each : Whole.Invariants) {
    Out << "invariant ";
    Print.check(Each);
    Out << '\n';
  }
}

} // namespace tmunit
