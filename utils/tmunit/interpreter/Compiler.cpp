// Compiles a routine to register code.

#include "utils/tmunit/interpreter/Bytecode.h"

#include <algorithm>

using namespace tmunit;

static Operand constant(TmunitWord Value) { return {0, 0, Value}; }
static Operand inRegister(int32_t Register) { return {Register, 1, 0}; }

/// Returns nothing if Scale is too large for an Operand.
static std::optional<Operand> affine(int32_t Register, TmunitWord Scale,
                                     TmunitWord Bias) {
  if (Scale != static_cast<int32_t>(Scale))
    return std::nullopt;
  return Operand{Register, static_cast<int32_t>(Scale), Bias};
}

/// Returns the sum or the product as one Operand, if it has that form and so
/// needs no instruction.
static std::optional<Operand> fold(Opcode Code, Operand A, Operand B) {
  if (!A.Scale)
    std::swap(A, B);
  if (Code == Opcode::Add && (!B.Scale || A.Register == B.Register))
    return affine(A.Register, plus(A.Scale, B.Scale), plus(A.Bias, B.Bias));
  if (Code == Opcode::Multiply && !B.Scale)
    return affine(A.Register, product(A.Scale, B.Bias),
                  product(A.Bias, B.Bias));
  return std::nullopt;
}

namespace {
class Compiler {
public:
  Compiler(const Routine &Source, Tables &Layout)
      : Source(Source), Layout(Layout),
        FirstFree(isInThread() ? Layout.localWords() : 0) {
    // There must be at least one register, since even a constant Operand reads
    // register 0 (and multiplies it by 0).
    Output.Registers = FirstFree + 1;
  }

  Bytecode run();

private:
  /// An index into Destinations. While the code is being compiled, a jump's
  /// Target holds one of these. At the end, run() replaces it with the
  /// instruction.
  using Destination = uint32_t;
  /// The register in which the caller would like a result, if any. The callee
  /// may ignore it, and the Operand that it returns says where the result is.
  using Hint = std::optional<int32_t>;

  bool isInThread() const { return Source.Context == Routine::InThread; }
  bool isRegister(const Expr &E) const {
    return E.Kind == Expr::Local && E.Operands.empty() && isInThread();
  }
  int32_t temporary() {
    Output.Registers = std::max(Output.Registers, FirstFree + 1);
    return FirstFree++;
  }
  void add(const Instruction &Next) { Output.Instructions.push_back(Next); }
  Destination newDestination() {
    Destinations.push_back(0);
    return Destinations.size() - 1;
  }
  /// Makes the destination stand for the next instruction.
  void bind(Destination Here) {
    Destinations[Here] = Output.Instructions.size();
  }
  void jump(Destination Target, Opcode Code = Opcode::Jump, Operand A = {},
            Operand B = {}) {
    add({.Code = Code, .A = A, .B = B, .Target = Target});
  }
  void move(int32_t To, Operand Value) {
    if (Value != inRegister(To))
      add({Opcode::Move, To, Value});
  }

  Operand produce(Instruction Next, int32_t FirstDead, Hint To);
  Operand combine(Opcode Code, Operand A, Operand B, int32_t FirstDead,
                  Hint To = {});
  /// Compiles the place's index, and returns the access without adding it.
  Instruction access(Opcode Code, const Expr &Place);
  Operand value(const Expr &E, Hint To = {});
  /// Jumps if the truth of E equals Wanted, and otherwise falls through.
  void jumpIf(const Expr &E, bool Wanted, Destination Target);

  void store(Opcode Code, const Expr &Place, const Expr &Value);
  void countedLoop(const Stmt &Loop);
  void statement(const Stmt &S);
  void statements(const std::vector<Stmt> &Body);
  void initialize(const Initializer &Words);
  void attempt(const Transaction &Attempted);
  void check(const Check &Tested);

  const Routine &Source;
  Tables &Layout;
  Bytecode Output;
  /// The first temporary that is not in use.
  int32_t FirstFree;
  /// The instruction that each Destination stands for. The first ones are the
  /// transaction's labels, so a label's index is also its Destination.
  std::vector<uint32_t> Destinations;
};
} // namespace

/// Adds an instruction that has a result. The temporaries from FirstDead on
/// held its operands and are no longer needed, so the result may reuse the
/// first.
Operand Compiler::produce(Instruction Next, int32_t FirstDead, Hint To) {
  FirstFree = FirstDead;
  Next.To = To ? *To : temporary();
  add(Next);
  return inRegister(Next.To);
}

Operand Compiler::combine(Opcode Code, Operand A, Operand B, int32_t FirstDead,
                          Hint To) {
  const std::optional<Operand> Folded = fold(Code, A, B);
  // Temporaries are freed like a stack. If the operands took more than one, the
  // folded result might keep an upper one in use, and with it all those below.
  if (Folded && FirstFree <= FirstDead + 1)
    return *Folded;
  return produce({.Code = Code, .A = A, .B = B}, FirstDead, To);
}

Instruction Compiler::access(Opcode Code, const Expr &Place) {
  const Variable &Var = Layout.spec().Variables[Place.Var];
  Instruction Access{.Code = Code, .Size = 1};
  if (!isInThread())
    Access.Transaction =
        Place.Kind == Expr::Local ? engineIndex(Var.Owner) : Source.reader();
  if (Place.Operands.empty()) {
    Access.Base = Layout.offsetOf(Place);
    return Access;
  }
  Access.A = value(Place.Operands[0]);
  Access.A.Bias = minus(Access.A.Bias, Var.Low);
  Access.Base = Layout.offsetOf(Place.Var);
  Access.Size = Var.size();
  Access.Site = Layout.siteOf(Place);
  return Access;
}

Operand Compiler::value(const Expr &E, Hint To) {
  const int32_t First = FirstFree;
  const auto Load = [&](Opcode Code) {
    return produce(access(Code, E), First, To);
  };
  const auto Negated = [&](const Expr &Inner) {
    const int32_t Own = FirstFree;
    return combine(Opcode::Multiply, value(Inner), constant(-1), Own);
  };
  const auto Arithmetic = [&](Opcode Code) {
    const Operand A = value(E.Operands[0]);
    const Operand B = E.Kind == Expr::Subtract ? Negated(E.Operands[1])
                                               : value(E.Operands[1]);
    if (Code == Opcode::Add || Code == Opcode::Multiply)
      return combine(Code, A, B, First, To);
    return produce({.Code = Code, .A = A, .B = B, .Site = Layout.siteOf(E)},
                   First, To);
  };

  switch (E.Kind) {
  case Expr::Number:
    return constant(E.Value);
  case Expr::Local:
    return isRegister(E) ? inRegister(Layout.offsetOf(E))
                         : Load(Opcode::LoadLocal);
  case Expr::Shared:
    return Load(Opcode::LoadShared);
  case Expr::Read:
    return Load(isInThread() ? Opcode::Read : Opcode::ReadIn);
  case Expr::Random:
    return Arithmetic(Opcode::Random);
  case Expr::Negate:
    return Negated(E.Operands[0]);
  case Expr::Add:
  case Expr::Subtract:
    return Arithmetic(Opcode::Add);
  case Expr::Multiply:
    return Arithmetic(Opcode::Multiply);
  case Expr::Divide:
    return Arithmetic(Opcode::Divide);
  case Expr::Remainder:
    return Arithmetic(Opcode::Remainder);
  default:
    // A comparison or a logical operator. The result cannot be built in the
    // hinted register, because the condition may read the variable that lives
    // there.
    const int32_t Truth = temporary();
    const Destination End = newDestination();
    move(Truth, constant(1));
    jumpIf(E, true, End);
    move(Truth, constant(0));
    bind(End);
    return inRegister(Truth);
  }
}

void Compiler::jumpIf(const Expr &E, bool Wanted, Destination Target) {
  const int32_t First = FirstFree;
  const auto Compare = [&](Opcode IfTrue, Opcode IfFalse, bool Swaps) {
    Operand A = value(E.Operands[0]), B = value(E.Operands[1]);
    // !(A < B) is B <= A.
    if (Swaps == Wanted)
      std::swap(A, B);
    jump(Target, Wanted ? IfTrue : IfFalse, A, B);
  };

  switch (E.Kind) {
  case Expr::Number:
    if ((E.Value != 0) == Wanted)
      jump(Target);
    break;
  case Expr::Not:
    jumpIf(E.Operands[0], !Wanted, Target);
    break;
  case Expr::And:
  case Expr::Or: {
    const bool Decisive = E.Kind == Expr::Or;
    const Destination End = newDestination();
    jumpIf(E.Operands[0], Decisive, Decisive == Wanted ? Target : End);
    jumpIf(E.Operands[1], Wanted, Target);
    bind(End);
    break;
  }
  case Expr::Equal:
    Compare(Opcode::JumpIfEqual, Opcode::JumpIfNotEqual, false);
    break;
  case Expr::NotEqual:
    Compare(Opcode::JumpIfNotEqual, Opcode::JumpIfEqual, false);
    break;
  case Expr::Less:
  case Expr::Greater:
    Compare(Opcode::JumpIfLess, Opcode::JumpIfLessEqual,
            E.Kind == Expr::Greater);
    break;
  case Expr::LessEqual:
  case Expr::GreaterEqual:
    Compare(Opcode::JumpIfLessEqual, Opcode::JumpIfLess,
            E.Kind == Expr::GreaterEqual);
    break;
  default:
    jump(Target, Wanted ? Opcode::JumpIfNotEqual : Opcode::JumpIfEqual,
         value(E));
  }
  FirstFree = First;
}

void Compiler::store(Opcode Code, const Expr &Place, const Expr &Value) {
  if (isRegister(Place)) {
    const int32_t To = Layout.offsetOf(Place);
    move(To, value(Value, To));
    return;
  }
  Instruction Store = access(Code, Place);
  // A bad index must stop the run before the value has any effect.
  if (Store.Site && Value.Kind != Expr::Number && !isRegister(Value)) {
    add(Store);
    Output.Instructions.back().Code = Opcode::CheckIndex;
  }
  Store.B = value(Value);
  add(Store);
}

void Compiler::countedLoop(const Stmt &Loop) {
  const int32_t Counter = Layout.offsetOf(Loop.Operands[0]);
  const int32_t Limit = temporary();
  const Operand First = value(Loop.Operands[1]), Last = inRegister(Limit);
  move(Limit, value(Loop.Operands[2], Limit));
  move(Counter, First);
  const Destination Top = newDestination(), End = newDestination();
  jump(End, Opcode::JumpIfLess, Last, inRegister(Counter));

  std::vector<Instruction> &Code = Output.Instructions;
  const size_t Head = Code.size();
  bind(Top);
  statements(Loop.Body);
  const uint32_t Size = Code.size() - Head;
  const bool OnlyReads = std::ranges::all_of(
      Loop.Body, [](const Stmt &Each) { return Each.Kind == Stmt::Read; });
  // If each read is one instruction, the body contains no jump and no label. So
  // inserting an instruction before it moves only Top.
  if (OnlyReads && Size == Loop.Body.size() && Size && Size <= MaxReadsInLoop) {
    Code.insert(Code.begin() + Head, {.Code = Opcode::ReadLoop,
                                      .To = Counter,
                                      .B = Last,
                                      .Size = Size,
                                      .Target = End});
    ++Destinations[Top];
  }
  add({.Code = Opcode::Count, .To = Counter, .B = Last, .Target = Top});
  bind(End);
}

void Compiler::statement(const Stmt &S) {
  const int32_t First = FirstFree;
  const Destination End = newDestination();
  switch (S.Kind) {
  case Stmt::Read:
    value(S.Operands[0]);
    break;
  case Stmt::Write:
    store(Opcode::Write, S.Operands[0], S.Operands[1]);
    break;
  case Stmt::Assign:
    store(S.Operands[0].Kind == Expr::Local ? Opcode::StoreLocal
                                            : Opcode::StoreShared,
          S.Operands[0], S.Operands[1]);
    break;
  case Stmt::Abort:
    if (!S.Operands.empty()) {
      const Operand Limit = value(S.Operands[0]);
      jump(End, Opcode::JumpIfLess, Limit,
           produce({Opcode::Attempt}, FirstFree, {}));
    }
    add({.Code = Opcode::Abort, .A = constant(!S.Operands.empty())});
    break;
  case Stmt::Delay:
    add({.Code = Opcode::Delay, .A = value(S.Operands[0])});
    break;
  case Stmt::Label:
    bind(S.Target);
    add({.Code = Opcode::Label, .Base = S.Target});
    break;
  case Stmt::Jump:
    jump(S.Target);
    break;
  case Stmt::Assert:
    jumpIf(S.Operands[0], true, End);
    add({.Code = Opcode::Fail, .Site = Layout.siteOf(S.At, S.Text)});
    break;
  case Stmt::For:
    countedLoop(S);
    break;
  case Stmt::While: {
    const Destination Top = newDestination(), Test = newDestination();
    jump(Test);
    bind(Top);
    statements(S.Body);
    bind(Test);
    jumpIf(S.Operands[0], true, Top);
    break;
  }
  case Stmt::If:
    for (const Arm &Each : S.Arms) {
      if (Each.Body.size() == 1 && Each.Body[0].Kind == Stmt::Jump) {
        jumpIf(Each.Condition, true, Each.Body[0].Target);
        continue;
      }
      const Destination NextArm = newDestination();
      jumpIf(Each.Condition, false, NextArm);
      statements(Each.Body);
      if (&Each != &S.Arms.back())
        jump(End);
      bind(NextArm);
    }
    break;
  }
  bind(End);
  FirstFree = First;
}

void Compiler::statements(const std::vector<Stmt> &Body) {
  for (const Stmt &Each : Body)
    statement(Each);
}

void Compiler::initialize(const Initializer &Words) {
  const int32_t Index = temporary();
  const Destination Top = newDestination();
  move(Index, constant(0));
  bind(Top);
  add({.Code = isInThread() ? Opcode::StoreLocal : Opcode::InitializeShared,
       .A = inRegister(Index),
       .B = value(Words.Value),
       .Base = static_cast<uint32_t>(Words.Offset),
       .Size = static_cast<uint32_t>(Words.Count)});
  add({.Code = Opcode::Count,
       .To = Index,
       .B = constant(Words.Count - 1),
       .Target = Top});
  FirstFree = Index;
}

void Compiler::attempt(const Transaction &Attempted) {
  const auto Copy = [&](int32_t To, uint32_t From, uint32_t Count) {
    if (Count == 1)
      move(To, inRegister(From));
    else
      add({.Code = Opcode::Copy, .To = To, .Base = From, .Size = Count});
  };
  if (!Attempted.Draws.empty() || !Source.Saved.empty()) {
    const Destination FirstAttempt = newDestination(), Body = newDestination();
    jump(FirstAttempt, Opcode::JumpIfEqual,
         produce({Opcode::Attempt}, FirstFree, {}), constant(1));
    for (const SavedWords &Each : Source.Saved)
      Copy(Each.Offset, Each.Backup, Each.Count);
    jump(Body);
    bind(FirstAttempt);
    statements(Attempted.Draws);
    for (const SavedWords &Each : Source.Saved)
      Copy(Each.Backup, Each.Offset, Each.Count);
    bind(Body);
  }
  statements(Attempted.Body);
}

void Compiler::check(const Check &Tested) {
  const Destination Holds = newDestination();
  const int Subject = engineIndex(Tested.Target);
  if (Tested.Kind == Check::Inside)
    add({.Code = Opcode::JumpIfInactive,
         .Target = Holds,
         .Transaction = Subject});
  if (Tested.Kind == Check::NoAbort)
    jump(Holds, Opcode::JumpIfEqual,
         produce({.Code = Opcode::AbortCount, .Transaction = Subject},
                 FirstFree, {}));
  else
    jumpIf(Tested.Condition, true, Holds);
  if (Source.IsAssertion)
    add({.Code = Opcode::Fail, .Site = Layout.siteOf(Tested.At, Tested.Text)});
  add({.Code = Opcode::Return, .A = constant(0)});
  bind(Holds);
}

Bytecode Compiler::run() {
  // The loop below looks up the Target even of instructions that never jump,
  // where it is 0. So there must be a Destination 0 even without labels.
  Destinations.resize(1 +
                      (Source.Attempted ? Source.Attempted->Labels.size() : 0));
  for (const Initializer &Each : Source.Initializers)
    initialize(Each);
  if (Source.Attempted)
    attempt(*Source.Attempted);
  if (Source.Action)
    statement(*Source.Action);
  if (Source.Tested)
    check(*Source.Tested);
  add({.Code = Opcode::Return,
       .A = Source.Result ? value(*Source.Result) : constant(1)});
  for (Instruction &Each : Output.Instructions)
    Each.Target = Destinations[Each.Target];
  return std::move(Output);
}

Bytecode tmunit::compile(const Routine &Source, Tables &Layout) {
  return Compiler(Source, Layout).run();
}
