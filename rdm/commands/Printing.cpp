// `tx print` and `tx coverage`, and what the debuggers' own printing needs.
#include "rdm/commands/Printing.h"

#include "rdm/commands/Expression.h"
#include "rdm/reports/Text.h"

namespace tmdb {

static constexpr tm_db_view Views[] = {TM_DB_TRANSACTIONAL, TM_DB_LOGICAL,
                                       TM_DB_PHYSICAL};

/// A pointer to characters, with their text, which the debugger would read from
/// physical memory.
static std::string formatText(const View &Memory, uint64_t Address) {
  constexpr size_t Limit = 200, WordSize = 8;
  std::string Text;
  while (Text.size() < Limit && Text.find('\0') == std::string::npos) {
    // The next word may lie in an unmapped page.
    const uint64_t Next = Address + Text.size();
    const auto Bytes =
        llvm::expectedToOptional(Memory.read(Next, WordSize - Next % WordSize));
    if (!Bytes)
      break;
    Text += *Bytes;
  }
  if (Text.empty())
    return hex(Address);
  const size_t End = Text.find('\0');
  return hex(Address) + " \"" + escape(Text.substr(0, End)) +
         (End == std::string::npos ? "\"..." : "\"");
}

static Expected<std::string> formatIn(const View &Memory,
                                      StringRef Expression) {
  Host &Debugger = Memory.Program.Debugger;
  Expected<std::string> Text = rewrite(Expression, Memory);
  if (!Text)
    return Text;
  Expected<Operand> Value = Debugger.evaluate(*Text);
  if (!Value)
    return Value.takeError();
  if (Value->Kind == Operand::Pointer) {
    const auto First = llvm::expectedToOptional(
        rewrite(("*(" + Expression + ")").str(), Memory));
    const auto Character =
        First ? llvm::expectedToOptional(Debugger.evaluate(*First))
              : std::nullopt;
    if (Character && Character->Address && Character->Size == 1 &&
        Character->Kind <= Operand::Unsigned)
      return formatText(Memory, *Character->Address);
  }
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
  const tm_db_thread Viewer = Program.selectedHandle();
  ByView Bytes;
  for (const tm_db_view Each : Views) {
    Bytes[Each].resize(Size);
    const tm_db_status Status = tm_db_read(Program.agent(), Each, Viewer,
                                           Address, Bytes[Each].data(), Size);
    if (Status == TM_DB_NOT_AVAILABLE_NOW)
      Bytes[Each].clear();
    else if (Status != TM_DB_OK)
      return std::nullopt;
  }
  // A block without barriers hides all logical values, but has its own view.
  const bool Agree = Bytes[TM_DB_TRANSACTIONAL] == Bytes[TM_DB_PHYSICAL] &&
                     (Bytes[TM_DB_LOGICAL].empty() ||
                      Bytes[TM_DB_LOGICAL] == Bytes[TM_DB_PHYSICAL]);
  if (Agree)
    return std::nullopt;
  return Bytes;
}

} // namespace tmdb
