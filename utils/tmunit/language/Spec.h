// A checked and resolved specification, which a back end can translate without
// further checks. docs/tmunit-language.md describes the text it comes from.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_SPEC_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_SPEC_H

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace tmunit {

/// No tree in a Spec is much deeper than this, so a back end may walk the trees
/// recursively.
inline constexpr unsigned MaxNesting = 200;
inline constexpr int64_t MaxSharedWords = int64_t{1} << 27;
/// The limit for the frames of all transactions together. A frame is the block
/// of words that holds one transaction's locals, and a slot is one of them.
inline constexpr int64_t MaxLocalWords = int64_t{1} << 20;
/// Shared memory must start at a multiple of this many words.
inline constexpr int64_t MaxAlignment = 512;
/// What the weights of one choice add up to.
inline constexpr uint32_t WeightTotal = 1'000'000'000;
/// Stands for "no element" in place of an index into one of the lists below.
inline constexpr unsigned None = ~0U;

/// Both count from 1. The column counts characters, not bytes.
struct Position {
  unsigned Line = 1, Column = 1;
};

/// A run of 64-bit words: in shared memory, or in a transaction's frame.
struct Variable {
  int64_t size() const { return High - Low + 1; }

  std::string Name;
  /// The transaction whose frame holds it, or None if it is shared.
  unsigned Owner = None;
  /// The word offset or slot of element Low.
  int64_t Offset = 0;
  int64_t Low = 0, High = 0;
  bool IsArray = false;
  /// Whether the Body of its Owner changes it, so that a retry must restore it.
  bool IsAssigned = false;
  Position At = {};
};

/// Values are signed, have 64 bits and wrap. Operands are evaluated from left
/// to right.
struct Expr {
  enum Kinds : uint8_t {
    Number,
    /// Local, Shared and Read are the three kinds of place. A place is one word
    /// of Variables[Var]. If it has no operand, Value is its slot or its word
    /// offset. Otherwise the operand is an index, and the word is at
    /// Offset+index-Low. An index outside Low..High is a run-time error.
    Local,
    /// A shared word, accessed without the STM (except in a Stmt::Write).
    Shared,
    /// A shared word, read through the STM. It is never the target of a store.
    Read,
    /// Uniform from one operand to the other, inclusive, drawn at each
    /// evaluation. An empty range is a run-time error.
    Random,
    Negate,
    Not,
    Add,
    Subtract,
    Multiply,
    /// These two work as in C, except that a division by zero is a run-time
    /// error, and that INT64_MIN divided by -1 wraps.
    Divide,
    Remainder,
    Equal,
    NotEqual,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    /// These give 0 or 1, and skip the second operand as C does.
    And,
    Or,
  };

  Kinds Kind = Number;
  unsigned Var = None;
  int64_t Value = 0;
  Position At = {};
  std::vector<Expr> Operands = {};
};

struct Stmt;

struct Arm {
  /// If the source gives the last arm no condition, this is the Number 1.
  Expr Condition;
  std::vector<Stmt> Body;
};

struct Stmt {
  enum Kinds : uint8_t {
    /// Evaluates Operands[0], a Read, and drops the value.
    Read,
    /// Operands: a Shared place, written through the STM, and the value.
    Write,
    /// Operands: a Local or Shared place, and the value. `R(x,_v)` is this.
    /// Here and in Write, the place's index is evaluated before the value.
    Assign,
    /// Aborts and retries if the number of the attempt, counted from 1, is at
    /// most Operands[0]. With no operand it always aborts, with no retry.
    Abort,
    /// Waits Operands[0] delay units, if that is positive.
    Delay,
    Label,
    /// A jump may leave any statement, and may enter an Arm or a While. It
    /// never
    /// enters a For.
    Jump,
    /// Fails if Operands[0] is zero.
    Assert,
    /// Operands: a Local with no operand, first, last. Both bounds are
    /// evaluated once; then `for (v = first; v <= last; ++v) Body`.
    For,
    /// Runs Body while Operands[0] is not zero.
    While,
    /// Runs the first of Arms whose condition is not zero, if any.
    If,
  };

  Kinds Kind = Read;
  /// For Label and Jump: an index into the transaction's Labels.
  unsigned Target = None;
  Position At = {};
  /// For an Assert: its source text with the brackets, on one line, in
  /// printable ASCII.
  std::string Text = {};
  std::vector<Expr> Operands = {};
  std::vector<Stmt> Body = {};
  std::vector<Arm> Arms = {};
};

/// Sets Count words to Value. All words start as zero, and then the
/// initializers apply in order. Value uses no variable, but may be random, and
/// is then drawn again for each word.
struct Initializer {
  int64_t Offset = 0, Count = 1;
  Expr Value;
};

struct Label {
  std::string Name;
  bool IsJumpTarget = false;
  /// Whether a schedule names it.
  bool IsScheduled = false;
  Position At = {};
};

/// Each thread has its own frame for each transaction, initialized once and
/// kept between executions. A retry starts from the frame as Draws left it; an
/// abort that is not retried leaves the frame as it is.
struct Transaction {
  std::string Name;
  Position At = {};
  int64_t FrameSize = 0;
  std::vector<Initializer> Initializers = {};
  /// Assign statements that give the random constants their values: once for
  /// each execution, before its first attempt. They touch only the frame.
  std::vector<Stmt> Draws = {};
  std::vector<Stmt> Body = {};
  std::vector<Label> Labels = {};
  /// There is no Write in Body.
  bool IsReadOnly = true;
};

struct Pattern {
  enum Kinds : uint8_t {
    /// Executes Transactions[Target].
    Run,
    Delay,
    Sequence,
    /// One of Parts, by their Weight.
    Choice,
    /// Parts[0], Count times.
    Repeat,
    /// Parts[0] until the run is stopped.
    Forever,
  };

  Kinds Kind = Run;
  unsigned Target = None;
  /// For a part of a Choice: its share of WeightTotal, which may be zero.
  uint32_t Weight = 0;
  Position At = {};
  /// For a Delay, this is the number of units. It uses no variable, and is
  /// evaluated each time that the thread reaches this pattern.
  Expr Count = {};
  std::vector<Pattern> Parts = {};
};

struct Thread {
  std::string Name;
  Position At = {};
  /// An index into Patterns. Threads that are defined together have the same.
  unsigned Body = None;
};

/// An invariant, or an assertion in a schedule. A Local in it is in the frame
/// of its variable's Owner, on the thread that the schedule gave the owner.
struct Check {
  enum Kinds : uint8_t {
    /// Condition has no Read.
    Direct,
    /// Condition is evaluated in a transaction of its own.
    Anonymous,
    /// Condition is evaluated inside Transactions[Target], if that is active.
    Inside,
    /// Holds if Transactions[Target] has not aborted or, if Target is None, if
    /// no transaction has.
    NoAbort,
  };

  Kinds Kind = Direct;
  unsigned Target = None;
  Position At = {};
  /// As Stmt::Text.
  std::string Text = {};
  Expr Condition = {};
};

struct Step {
  enum Kinds : uint8_t {
    /// Runs Transactions[Target] to Labels[Until], or to its end if None.
    Run,
    /// Operands as in Stmt::Assign, with no Read; a Local is as in a Check.
    Assign,
    Assert,
    /// Waits Operands[0] delay units.
    Delay,
  };

  Kinds Kind = Run;
  unsigned Target = None, Until = None;
  Position At = {};
  /// As Stmt::Text, for every kind: `T@L`, `{x = 1}`.
  std::string Text = {};
  std::vector<Expr> Operands = {};
  Check Assertion = {};
};

struct Schedule {
  /// An unnamed schedule is named by its position among the schedules, from
  /// "1".
  std::string Name;
  Position At = {};
  std::vector<Step> Steps = {};
};

/// Each is empty unless the file or an override sets it; none is negative.
struct Properties {
  std::optional<int64_t> RandomSeed, ReadOnlyHint, Timeout, WaitForTimeOut,
      DelayUnit, EnableTrace, TraceOnly, ParseOnly;
};

/// All names are C identifiers, except those of unnamed schedules and labels,
/// which may also start with a digit.
struct Spec {
  std::string FileName;
  /// Each is `FILE:LINE:COLUMN: warning: ...` and an excerpt, with no final
  /// newline.
  std::vector<std::string> Warnings;
  Properties Settings;
  int64_t SharedWords = 0;
  std::vector<Variable> Variables;
  std::vector<Initializer> Initializers;
  std::vector<Transaction> Transactions;
  std::vector<Pattern> Patterns;
  std::vector<Thread> Threads;
  std::vector<Schedule> Schedules;
  std::vector<Check> Invariants;
  /// The file's decoded lines.
  std::vector<std::string> Lines;

  /// Returns the line at a position, made printable, and under it a line with a
  /// caret.
  std::string excerpt(Position At) const;
};

} // namespace tmunit

#endif
