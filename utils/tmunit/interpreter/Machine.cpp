// Runs register code. An abort leaves these functions by longjmp, so nothing in
// them may have a destructor.

#include "utils/tmunit/interpreter/Bytecode.h"

#include <algorithm>
#include <alloca.h>

using namespace tmunit;

static TmunitWord valueOf(Operand Form, const TmunitWord *Registers) {
  return plus(product(Registers[Form.Register], Form.Scale), Form.Bias);
}

static size_t placeOf(const Instruction &Access, const TmunitWord *Registers) {
  const TmunitWord Index = valueOf(Access.A, Registers);
  if (static_cast<uint64_t>(Index) >= Access.Size)
    rejectIndex(plus(Index, Access.Site->Low), Access.Site);
  return Access.Base + Index;
}

/// Executes a ReadLoop of Count reads. An index is linear in the counter, so
/// only its first and last values need a check. Returns false, having read
/// nothing, if one of them is out of range.
template <unsigned Count>
[[gnu::noinline]] static bool runReadLoop(TmunitThread *Self,
                                          const Instruction &Head,
                                          TmunitWord *Registers) {
  TmunitWord &Counter = Registers[Head.To];
  const TmunitWord Last = valueOf(Head.B, Registers);
  // Within this limit, an index cannot wrap round and back into range.
  const uint64_t Steps = minus(Last, Counter);
  if (Steps > INT32_MAX || Last == INT64_MAX)
    return false;

  const TmunitWord *Starts[Count];
  ptrdiff_t Strides[Count];
  for (unsigned I = 0; I < Count; ++I) {
    const Instruction &Access = (&Head)[I + 1];
    Strides[I] = Access.A.Register == Head.To ? Access.A.Scale : 0;
    const uint64_t Index = valueOf(Access.A, Registers);
    if (Index >= Access.Size || Index + Strides[I] * Steps >= Access.Size)
      return false;
    Starts[I] = Self->Memory + Access.Base + Index;
  }
  // The counter's register is kept up to date in every round, because a check
  // may look at it while the thread is stopped in a read, or after an abort.
  for (TmunitWord Value = Counter;; ++Value) {
    for (unsigned I = 0; I < Count; ++I)
      Self->Read(Starts[I]);
    Counter = Value + 1;
    if (Value == Last)
      return true;
    for (unsigned I = 0; I < Count; ++I)
      Starts[I] += Strides[I];
  }
}

static constexpr decltype(&runReadLoop<1>) ReadLoops[MaxReadsInLoop] = {
    runReadLoop<1>, runReadLoop<2>, runReadLoop<3>, runReadLoop<4>};

static TmunitWord execute(TmunitThread *Self, const Instruction *Start,
                          TmunitWord *Registers) {
  TmunitWord *const Memory = Self->Memory;
  for (const Instruction *Next = Start;;) {
    const Instruction &Now = *Next++;
    const auto A = [&] { return valueOf(Now.A, Registers); };
    const auto B = [&] { return valueOf(Now.B, Registers); };
    const auto Set = [&](TmunitWord Value) { Registers[Now.To] = Value; };
    const auto Shared = [&] { return Memory + placeOf(Now, Registers); };
    const auto Local = [&] {
      return (Now.Transaction == TmunitNone
                  ? Registers
                  : tmunitLocalsOf(Self, Now.Transaction)) +
             placeOf(Now, Registers);
    };
    const auto JumpIf = [&](bool Condition) {
      if (Condition)
        Next = Start + Now.Target;
    };

    switch (Now.Code) {
    case Opcode::Move:
      Set(A());
      break;
    case Opcode::Add:
      Set(plus(A(), B()));
      break;
    case Opcode::Multiply:
      Set(product(A(), B()));
      break;
    case Opcode::Divide:
      Set(quotient(A(), B(), Now.Site));
      break;
    case Opcode::Remainder:
      Set(modulo(A(), B(), Now.Site));
      break;
    case Opcode::Random:
      Set(drawBetween(Self, A(), B(), Now.Site));
      break;
    case Opcode::CheckIndex:
      placeOf(Now, Registers);
      break;
    case Opcode::Read:
      Set(Self->Read(Shared()));
      break;
    case Opcode::ReadIn:
      Set(tmunitReadIn(Self, Now.Transaction, Shared()));
      break;
    case Opcode::LoadShared:
      Set(tmunitLoad(Self, Shared()));
      break;
    case Opcode::LoadLocal:
      Set(*Local());
      break;
    case Opcode::Write:
      Self->Write(Shared(), B());
      break;
    case Opcode::StoreShared:
      tmunitStore(Self, Shared(), B());
      break;
    case Opcode::StoreLocal:
      *Local() = B();
      break;
    case Opcode::InitializeShared:
      *Shared() = B();
      break;
    case Opcode::Jump:
      JumpIf(true);
      break;
    case Opcode::JumpIfEqual:
      JumpIf(A() == B());
      break;
    case Opcode::JumpIfNotEqual:
      JumpIf(A() != B());
      break;
    case Opcode::JumpIfLess:
      JumpIf(A() < B());
      break;
    case Opcode::JumpIfLessEqual:
      JumpIf(A() <= B());
      break;
    case Opcode::JumpIfInactive:
      JumpIf(!tmunitIsActive(Self, Now.Transaction));
      break;
    case Opcode::Count:
      Set(plus(Registers[Now.To], 1));
      JumpIf(Registers[Now.To] <= B());
      break;
    case Opcode::ReadLoop:
      JumpIf(ReadLoops[Now.Size - 1](Self, Now, Registers));
      break;
    case Opcode::Copy:
      std::copy_n(Registers + Now.Base, Now.Size, Registers + Now.To);
      break;
    case Opcode::Attempt:
      Set(Self->Attempt);
      break;
    case Opcode::AbortCount:
      Set(tmunitAbortCount(Self, Now.Transaction));
      break;
    case Opcode::Abort:
      tmunitAbort(Self, A());
    case Opcode::Delay:
      tmunitDelay(Self, A());
      break;
    case Opcode::Label:
      tmunitLabel(Self, Now.Base);
      break;
    case Opcode::Fail:
      tmunitFail(Self, Now.Site->Place, Now.Site->Name);
      break;
    case Opcode::Return:
      return A();
    }
  }
}

TmunitWord tmunit::executeInThread(TmunitThread *Self, const void *Data) {
  return execute(Self, static_cast<const Bytecode *>(Data)->Instructions.data(),
                 Self->Locals);
}

TmunitWord tmunit::executeOutside(TmunitThread *Self, const void *Data) {
  const auto &Code = *static_cast<const Bytecode *>(Data);
  // MaxNesting limits the number of temporaries, so they fit on the stack.
  auto *Registers =
      static_cast<TmunitWord *>(alloca(Code.Registers * sizeof(TmunitWord)));
  std::fill_n(Registers, Code.Registers, 0);
  return execute(Self, Code.Instructions.data(), Registers);
}
