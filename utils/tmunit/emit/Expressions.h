// Writes expressions in C, keeping the language's order of evaluation.
#ifndef TMDB_UTILS_TMUNIT_EMIT_EXPRESSIONS_H
#define TMDB_UTILS_TMUNIT_EMIT_EXPRESSIONS_H

#include "utils/tmunit/emit/Functions.h"

#include <map>
#include <utility>

namespace tmunit::c {

/// Whether the expression reads shared memory, draws a number or may fail. The
/// order of two such expressions matters.
bool hasEffect(const Expr &E);

class ExpressionWriter {
public:
  ExpressionWriter(const Routine &Source, ProgramText &Output)
      : Source(Source), Output(Output) {}

  std::string value(const Expr &E);
  /// The place's offset in Memory or in Locals.
  std::string offset(const Expr &Place);
  /// The place as an lvalue, given its offset.
  std::string word(const Expr &Place, const std::string &Offset) const;

  std::string temporary();
  /// Makes all temporaries free again, since none outlives its statement.
  void startStatement() { InUse = 0; }
  /// Returns how many temporaries (Temp1 and on) the function that has just
  /// been written must declare, and starts counting for the next.
  unsigned takeTemporaries() { return std::exchange(Temporaries, 0); }

  /// For the offset of a loop's counter, the C variable that has the same
  /// value. The C compiler can keep that one in a register across calls.
  std::map<int64_t, std::string> CounterCopies;

private:
  std::string site(const Expr &Fallible);
  std::string operand(const Expr &E);
  std::string binary(const Expr &E);

  const Routine &Source;
  ProgramText &Output;
  unsigned InUse = 0, Temporaries = 0;
};

} // namespace tmunit::c

#endif
