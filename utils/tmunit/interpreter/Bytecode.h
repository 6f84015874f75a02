// The register code that the interpreter runs.
#ifndef TMDB_UTILS_TMUNIT_INTERPRETER_BYTECODE_H
#define TMDB_UTILS_TMUNIT_INTERPRETER_BYTECODE_H

#include "utils/tmunit/interpreter/Tables.h"

namespace tmunit {

/// Stands for the value `Registers[Register] * Scale + Bias`. Constants,
/// variables and the usual indices all have this form, and so cost no
/// instruction of their own.
struct Operand {
  int32_t Register = 0, Scale = 0;
  TmunitWord Bias = 0;

  bool operator==(const Operand &) const = default;
};

enum class Opcode : uint8_t {
  // These set register To to A, or to the result of an operation on A and B.
  Move,
  Add,
  Multiply,
  Divide,
  Remainder,
  Random,

  // The next nine have a place, which is word Base + A of Memory or of Locals.
  // It is an error unless A is below Size. CheckIndex checks only that.
  CheckIndex,
  // These load the place into register To.
  Read,
  ReadIn,
  LoadShared,
  LoadLocal,
  // These store B in the place.
  Write,
  StoreShared,
  StoreLocal,
  /// Unlike StoreShared, this does not go through the engine.
  InitializeShared,

  // Each of these may jump to instruction Target.
  Jump,
  JumpIfEqual,
  JumpIfNotEqual,
  JumpIfLess,
  JumpIfLessEqual,
  JumpIfInactive,
  /// Increments To, and jumps if it is then at most B.
  Count,
  /// Stands before a counted loop whose body is Size reads that drop their
  /// values. The counter is register To, and its last value is B. If no index
  /// will be out of range, this runs the whole loop natively and jumps past it.
  /// Otherwise the ordinary loop runs, and reports the bad index.
  ReadLoop,

  /// Copies Size registers from Base to To.
  Copy,
  /// Sets To to the number of the attempt.
  Attempt,
  /// Sets To to the number of aborts of Transaction.
  AbortCount,
  /// Aborts, and asks for a retry if A is not zero.
  Abort,
  Delay,
  /// Tells the engine that the thread is at label number Base.
  Label,
  Fail,
  Return,
};

inline constexpr uint32_t MaxReadsInLoop = 4;

struct Instruction {
  Opcode Code;
  int32_t To = 0;
  Operand A = {}, B = {};
  uint32_t Base = 0, Size = 0, Target = 0;
  /// The transaction whose locals, reads or aborts are meant. For a local,
  /// TmunitNone means the running thread's own.
  int Transaction = TmunitNone;
  const TmunitSite *Site = nullptr;
};

/// A thread's registers are its Locals, with temporaries at their end. Code
/// outside threads has only temporaries.
struct Bytecode {
  std::vector<Instruction> Instructions;
  int32_t Registers = 0;
};

Bytecode compile(const Routine &Source, Tables &Layout);

/// These are the Function of a TmunitCode whose Data is a Bytecode. There is
/// one for each Routine::Context.
TmunitWord executeInThread(TmunitThread *Self, const void *Data);
TmunitWord executeOutside(TmunitThread *Self, const void *Data);

} // namespace tmunit

#endif
