// `tx print` and `tx coverage`, and what the debuggers' own printing needs.
#include "rdm/commands/Printing.h"

#include "rdm/commands/Expression.h"

namespace tmdb {

static constexpr tm_db_view Views[] = {TM_DB_TRANSACTIONAL, TM_DB_LOGICAL,
                                       TM_DB_PHYSICAL};

static Expected<std::string> formatIn(const View &Memory,
                                      StringRef Expression) {
  Host &Debugger = Memory.Program.Debugger;
  Expected<std::string> Text = rewrite(Expression, Memory);
  if (!Text)
    return Text;
  Expected<Operand> Value = Debugger.evaluate(*Text);
  if (!Value)
    return Value.takeError();
  if (!Value->Address)
    return Debugger.format(*Text);
  auto Bytes = Memory.readIfDifferent(*Value->Address, Value->Size);
  if (!Bytes)
    return Bytes.takeError();
  return Debugger.format(*Text, Bytes->value_or(""));
}

std::string otherViews(const ByView &Texts, tm_db_view Chosen) {
  std::string Notes;
  for (const tm_db_view Other : {TM_DB_LOGICAL, TM_DB_PHYSICAL})
    if (Texts[Other] != Texts[Chosen])
      Notes +=
          (Notes.empty() ? "[" : ", ") +
          std::string(Other == TM_DB_LOGICAL ? "logical: " : "physical: ") +
          Texts[Other];
  return Notes.empty() ? Notes : Notes + "]";
}

Error printExpression(Target &Program, StringRef Expression,
                      tm_db_view Chosen) {
  ByView Texts;
  bool AllKnown = true;
  for (const tm_db_view Each : Views) {
    if (Each == TM_DB_TRANSACTIONAL && Each != Chosen)
      continue;
    Error Failure =
        formatIn(View(Program, Each), Expression).moveInto(Texts[Each]);
    if (Failure && Each == Chosen)
      return Failure;
    if (failed(std::move(Failure))) {
      Texts[Each] = "unavailable";
      AllKnown = false;
    }
  }
  const std::string Notes = otherViews(Texts, Chosen);
  Program.Debugger.print(Expression + " = " + Texts[Chosen] +
                         (Notes.empty() ? "" : " ") + Notes + "\n");

  const auto Self = llvm::expectedToOptional(Program.thread());
  if (AllKnown && Texts[TM_DB_LOGICAL] != Texts[TM_DB_PHYSICAL] &&
      !(Self && Self->Latest.running))
    Program.Debugger.print("warning: memory differs from the logical value, so "
                           "using it outside a transaction is unsafe\n");
  return Error::success();
}

static Expected<Operand> evaluateIn(const View &Memory, StringRef Expression) {
  Expected<std::string> Text = rewrite(Expression, Memory);
  if (!Text)
    return Text.takeError();
  return Memory.Program.Debugger.evaluate(*Text);
}

Error printCoverage(Target &Program, StringRef Expression) {
  const View Memory(Program, TM_DB_TRANSACTIONAL);
  Expected<Operand> Object = evaluateIn(Memory, Expression);
  if (Object && !Object->Address && Object->Kind == Operand::Pointer)
    Object = evaluateIn(Memory, ("*(" + Expression + ")").str());
  if (!Object)
    return Object.takeError();
  if (!Object->Address)
    return failure("`" + Expression + "` is not an object in memory");
  std::string Text;
  llvm::raw_string_ostream Out(Text);
  Error Result =
      Program.reports().coverage(Out, *Object->Address, Object->Size);
  Program.Debugger.print(Text);
  return Result;
}

std::optional<ByView> differingBytes(Target &Program, uint64_t Address,
                                     uint64_t Size) {
  ByView Bytes;
  for (const tm_db_view Each : Views)
    if (failed(View(Program, Each).read(Address, Size).moveInto(Bytes[Each])))
      return std::nullopt;
  if (otherViews(Bytes, TM_DB_TRANSACTIONAL).empty())
    return std::nullopt;
  return Bytes;
}

} // namespace tmdb
