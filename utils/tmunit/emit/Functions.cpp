// Writes a routine's statements as a C function, or a long one as several.

#include "utils/tmunit/emit/Expressions.h"
#include "utils/tmunit/language/TreeSearch.h"

namespace tmunit::c {

/// A transaction with more statements than this is split into several
/// functions, called parts. A C compiler's time grows faster than a function's
/// length, above all if the function has many gotos.
static constexpr size_t StatementsPerPart = 256;

namespace {
class FunctionWriter {
public:
  FunctionWriter(const Routine &Source, ProgramText &Output)
      : Source(Source), Output(Output), Exprs(Source, Output) {}

  std::string write();

private:
  void line(const auto &...Pieces) {
    Code += join(std::string(2 * Depth, ' '), Pieces..., "\n");
  }
  void block(std::span<const Stmt> Body);
  void finishFunction(const std::string &Head);
  std::string labelName(unsigned Label) const {
    return "label_" + Source.Attempted->Labels[Label].Name;
  }

  void store(const Stmt &S);
  void countedLoop(const Stmt &Loop);
  void assertion(const std::string &Holds, Position At,
                 const std::string &Text);
  void statement(const Stmt &S);
  void initialize(const Initializer &Words);
  void startAttempt();
  std::vector<std::span<const Stmt>> splitIntoParts();
  void writeParts(const std::vector<std::span<const Stmt>> &Parts);
  std::string condition(const Check &Tested);

  const Routine &Source;
  ProgramText &Output;
  ExpressionWriter Exprs;
  /// The body of the function that is being written.
  std::string Code;
  unsigned Depth = 1, Loops = 0;
  /// For each label, the part that has it.
  std::vector<size_t> PartOf;
  size_t ThisPart = 0;
};
} // namespace

void FunctionWriter::block(std::span<const Stmt> Body) {
  ++Depth;
  for (const Stmt &Each : Body)
    statement(Each);
  --Depth;
}

void FunctionWriter::finishFunction(const std::string &Head) {
  std::string &Out = Output.Functions;
  Out += join("\nstatic ", Head, " {\n");
  for (const char *Name : {"Memory", "Locals"})
    if (Code.find(Name) != std::string::npos)
      Out += join("  TmunitWord *const ", Name, " = Self->", Name, ";\n");
  for (unsigned I = 1, Last = Exprs.takeTemporaries(); I <= Last; ++I)
    Out += join("  TmunitWord Temp", I, ";\n");
  Out += join(std::exchange(Code, ""), "}\n");
}

void FunctionWriter::store(const Stmt &S) {
  const Expr &Place = S.Operands[0];
  std::string Offset = Exprs.offset(Place);
  // The place's index must be evaluated before the value.
  if (!Place.Operands.empty() && hasEffect(S.Operands[1])) {
    const std::string Kept = Exprs.temporary();
    line(Kept, " = ", Offset, ";");
    Offset = Kept;
  }
  const std::string Word = Exprs.word(Place, Offset);
  const std::string Value = Exprs.value(S.Operands[1]);
  if (S.Kind == Stmt::Write)
    line(call("Self->Write", '&' + Word, Value), ";");
  else if (Place.Kind == Expr::Shared)
    line(call("tmunitStore", "Self", '&' + Word, Value), ";");
  else
    line(Word, " = ", Value, ";");
}

void FunctionWriter::countedLoop(const Stmt &Loop) {
  const Expr &Counter = Loop.Operands[0];
  const std::string Word = Exprs.word(Counter, Exprs.offset(Counter));
  const std::string Count = join("Count", ++Loops), Last = join("Last", Loops);
  // A schedule may assign to the counter while it holds the thread at a label.
  const bool MayChange =
      changes(Loop.Body, Counter.Var) || anyStmt(Loop.Body, [&](const Stmt &S) {
        return S.Kind == Stmt::Label &&
               Source.Attempted->Labels[S.Target].IsScheduled;
      });
  const std::string First = Exprs.value(Loop.Operands[1]);
  line("for (TmunitWord ", Count, " = ", First, ", ", Last, " = ",
       Exprs.value(Loop.Operands[2]), ";");
  line("     (", Word, " = ", Count, ") <= ", Last, "; ", Count, " = ",
       call("plus", MayChange ? Word : Count, 1), ") {");
  const int64_t Slot = Output.Layout.offsetOf(Counter);
  if (!MayChange)
    Exprs.CounterCopies[Slot] = Count;
  block(Loop.Body);
  Exprs.CounterCopies.erase(Slot);
  line("}");
}

void FunctionWriter::assertion(const std::string &Holds, Position At,
                               const std::string &Text) {
  const TmunitSite *Site = Output.Layout.siteOf(At, Text);
  line("if (!(", Holds, "))");
  line("  ",
       call("tmunitFail", "Self", stringLiteral(Site->Place),
            stringLiteral(Site->Name)),
       ";");
}

void FunctionWriter::statement(const Stmt &S) {
  Exprs.startStatement();
  const auto Operand = [&] { return Exprs.value(S.Operands[0]); };
  switch (S.Kind) {
  case Stmt::Read:
    return line(Operand(), ";");
  case Stmt::Write:
  case Stmt::Assign:
    return store(S);
  case Stmt::Abort:
    if (S.Operands.empty())
      return line("tmunitAbort(Self, false);");
    line("if ((TmunitWord)Self->Attempt <= (", Operand(), "))");
    return line("  tmunitAbort(Self, true);");
  case Stmt::Delay:
    return line(call("tmunitDelay", "Self", Operand()), ";");
  case Stmt::Label:
    if (Source.Attempted->Labels[S.Target].IsJumpTarget)
      Code += labelName(S.Target) + ":\n";
    return line(call("tmunitLabel", "Self", S.Target), ";");
  case Stmt::Jump:
    if (PartOf[S.Target] == ThisPart)
      return line("goto ", labelName(S.Target), ";");
    return line("return (Resumption){", list(PartOf[S.Target], S.Target),
                "}; /* ", labelName(S.Target), " */");
  case Stmt::Assert:
    return assertion(Operand(), S.At, S.Text);
  case Stmt::For:
    return countedLoop(S);
  case Stmt::While:
    // A C compiler may assume that a `while` with no side effects ends, and
    // remove it. It may not assume that of `for (;;)`.
    line("for (;;) {");
    line("  if (!(", Operand(), "))");
    line("    break;");
    block(S.Body);
    return line("}");
  case Stmt::If:
    for (const Arm &Each : S.Arms) {
      const bool IsFirst = &Each == &S.Arms.front();
      if (!IsFirst && &Each == &S.Arms.back() &&
          Each.Condition.Kind == Expr::Number && Each.Condition.Value)
        line("} else {");
      else
        line(IsFirst ? "if (" : "} else if (", Exprs.value(Each.Condition),
             ") {");
      block(Each.Body);
    }
    if (!S.Arms.empty())
      line("}");
  }
}

void FunctionWriter::initialize(const Initializer &Words) {
  Exprs.startStatement();
  const char *Area = Source.Context == Routine::InThread ? "Locals" : "Memory";
  if (Words.Count == 1)
    return line(Area, "[", Words.Offset, "] = ", Exprs.value(Words.Value), ";");
  line("for (size_t I = ", Words.Offset, "; I < ", Words.Offset + Words.Count,
       "; ++I)");
  line("  ", Area, "[I] = ", Exprs.value(Words.Value), ";");
}

void FunctionWriter::startAttempt() {
  if (Source.Attempted->Draws.empty() && Source.Saved.empty())
    return;
  const auto Copy = [&](int64_t To, int64_t From, int64_t Count) {
    line("  memcpy(&Locals[", To, "], &Locals[", From, "], ", Count,
         " * sizeof *Locals);");
  };
  line("if (Self->Attempt == 1) {");
  block(Source.Attempted->Draws);
  for (const SavedWords &Each : Source.Saved)
    Copy(Each.Backup, Each.Offset, Each.Count);
  if (!Source.Saved.empty())
    line("} else { /* A retry starts from the same locals. */");
  for (const SavedWords &Each : Source.Saved)
    Copy(Each.Offset, Each.Backup, Each.Count);
  line("}");
}

/// Splits only between outermost statements, where no C variable is in use and
/// all state is in Locals. It also fills in PartOf.
std::vector<std::span<const Stmt>> FunctionWriter::splitIntoParts() {
  const std::span<const Stmt> Body = Source.Attempted->Body;
  PartOf.resize(Source.Attempted->Labels.size());
  std::vector<std::span<const Stmt>> Parts;
  size_t Start = 0, Size = 0;
  for (size_t I = 0; I < Body.size(); ++I) {
    if (Size >= StatementsPerPart) {
      Parts.push_back(Body.subspan(Start, I - Start));
      Start = I;
      Size = 0;
    }
    anyStmt(Body.subspan(I, 1), [&](const Stmt &Each) {
      if (Each.Kind == Stmt::Label)
        PartOf[Each.Target] = Parts.size();
      ++Size;
      return false;
    });
  }
  Parts.push_back(Body.subspan(Start));
  return Parts;
}

void FunctionWriter::writeParts(
    const std::vector<std::span<const Stmt>> &Parts) {
  // For each part, its labels that other parts jump to.
  std::vector<std::set<unsigned>> Entries(Parts.size());
  for (size_t I = 0; I < Parts.size(); ++I)
    anyStmt(Parts[I], [&](const Stmt &Each) {
      if (Each.Kind == Stmt::Jump && PartOf[Each.Target] != I)
        Entries[PartOf[Each.Target]].insert(Each.Target);
      return false;
    });

  std::string Rows;
  for (ThisPart = 0; ThisPart < Parts.size(); ++ThisPart) {
    if (!Entries[ThisPart].empty()) {
      line("switch (Label) {");
      for (const unsigned Label : Entries[ThisPart])
        line("case ", Label, ": goto ", labelName(Label), ";");
      line("}");
    }
    for (const Stmt &Each : Parts[ThisPart])
      statement(Each);
    line("return (Resumption){", ThisPart + 1, ", TmunitNone};");
    const std::string Name =
        Output.Globals.claim(join("part", ThisPart), Source.Name);
    finishFunction(
        join("Resumption ", Name, "(TmunitThread *Self, int Label)"));
    Rows += join("      ", Name, ",\n");
  }
  line("static Resumption (*const Parts[])(TmunitThread *, int) = {\n", Rows,
       "  };");
  startAttempt();
  line("for (Resumption Next = {0, TmunitNone}; Next.Part < ", Parts.size(),
       ";)");
  line("  Next = Parts[Next.Part](Self, Next.Label);");
}

std::string FunctionWriter::condition(const Check &Tested) {
  if (Tested.Kind == Check::NoAbort)
    return call("!tmunitAbortCount", "Self", engineIndex(Tested.Target));
  if (Tested.Kind == Check::Inside)
    return join(call("!tmunitIsActive", "Self", Tested.Target), " || (",
                Exprs.value(Tested.Condition), ")");
  return Exprs.value(Tested.Condition);
}

std::string FunctionWriter::write() {
  for (const Initializer &Each : Source.Initializers)
    initialize(Each);
  if (Source.Attempted) {
    const std::vector<std::span<const Stmt>> Parts = splitIntoParts();
    if (Parts.size() > 1) {
      writeParts(Parts);
    } else {
      startAttempt();
      for (const Stmt &Each : Parts.front())
        statement(Each);
    }
  }
  if (Source.Action)
    statement(*Source.Action);
  std::string Result = Source.Result ? Exprs.value(*Source.Result) : "0";
  if (Source.IsAssertion)
    assertion(condition(*Source.Tested), Source.Tested->At,
              Source.Tested->Text);
  else if (Source.Tested)
    Result = condition(*Source.Tested);
  line("return ", Result, ";");

  std::string Name = Output.Globals.claim("run", Source.Name);
  finishFunction(
      join("TmunitWord ", Name, "(TmunitThread *Self, const void *Data)"));
  return Name;
}

std::string writeFunction(const Routine &Source, ProgramText &Output) {
  return FunctionWriter(Source, Output).write();
}

} // namespace tmunit::c
