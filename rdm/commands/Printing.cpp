// `tx print` and `tx coverage`, and what the debuggers' own printing needs.
#include "rdm/commands/Printing.h"

#include "rdm/commands/Overlay.h"
#include "rdm/reports/Text.h"

namespace tmdb {

/// An object's bytes in memory. Fails for one too large to be worth printing.
static std::optional<std::string> physicalBytes(Target &Program,
                                                ByteRange Object) {
  constexpr uint64_t Largest = 1 << 24;
  std::string Bytes(std::min(Object.size(), Largest), '\0');
  if (Object.size() > Largest ||
      tm_db_read(Program.agent(), TM_DB_PHYSICAL, 0, Object.Begin, Bytes.data(),
                 Bytes.size()) != TM_DB_OK)
    return std::nullopt;
  return Bytes;
}

static Expected<std::string> formatIn(Target &Program, tm_db_view View,
                                      StringRef Expression) {
  Host &Debugger = Program.Debugger;
  // A plain variable is the commonest case, and needs no overlay: the debugger
  // can format a copy of its bytes.
  if (const std::optional<ByteRange> Object =
          plainVariable(Debugger, Expression))
    if (std::optional<std::string> Bytes = physicalBytes(Program, *Object)) {
      const std::shared_ptr<ViewCache> Now = Program.views();
      if (!Now->apply(View, Object->Begin, {Bytes->data(), Bytes->size()}))
        return failure(Now->differences(View).whyUnavailable());
      return Debugger.format(Expression, *Bytes);
    }
  std::string Text;
  if (Error Failure = withView(Program, View, Expression, [&] {
        return Debugger.format(Expression).moveInto(Text);
      }))
    return Failure;
  return Text;
}

static Expected<Operand> evaluateIn(Target &Program, tm_db_view View,
                                    StringRef Expression) {
  Operand Value;
  if (Error Failure = withView(Program, View, Expression, [&] {
        return Program.Debugger.evaluate(Expression).moveInto(Value);
      }))
    return Failure;
  return Value;
}

static constexpr StringRef Unavailable = "unavailable";

static Expected<ByView> textsOf(Target &Program, StringRef Expression,
                                tm_db_view Chosen) {
  ByView Texts;
  if (Error Failure =
          formatIn(Program, Chosen, Expression).moveInto(Texts[Chosen]))
    return Failure;
  for (const tm_db_view Other : {TM_DB_LOGICAL, TM_DB_PHYSICAL})
    if (Other != Chosen)
      Texts[Other] =
          llvm::expectedToOptional(formatIn(Program, Other, Expression))
              .value_or(Unavailable.str());
  return Texts;
}

static std::string withOtherViews(const ByView &Texts, tm_db_view Chosen) {
  const std::string Notes = otherViews(Texts, Chosen);
  return Texts[Chosen] + (Notes.empty() ? "" : " ") + Notes;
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

Expected<std::string> formatViews(Target &Program, StringRef Expression) {
  Expected<ByView> Texts = textsOf(Program, Expression, TM_DB_TRANSACTIONAL);
  if (!Texts)
    return Texts.takeError();
  return withOtherViews(*Texts, TM_DB_TRANSACTIONAL);
}

Error printExpression(Target &Program, StringRef Expression,
                      tm_db_view Chosen) {
  if (Chosen == TM_DB_LOGICAL) {
    Expected<Operand> Value = evaluateIn(Program, Chosen, Expression);
    if (!Value)
      return Value.takeError();
    if (Value->Address && Program.views()->isNew(*Value->Address))
      return failure("`" + Expression +
                     "` has no logical value, since the "
                     "transaction that made it has not committed");
  }
  ByView Texts;
  if (Error Failure = textsOf(Program, Expression, Chosen).moveInto(Texts))
    return Failure;
  Program.Debugger.print(Expression + " = " + withOtherViews(Texts, Chosen) +
                         "\n");
  if (llvm::is_contained(Texts, Unavailable) ||
      Texts[TM_DB_LOGICAL] == Texts[TM_DB_PHYSICAL])
    return Error::success();
  // The warning below is only for a thread outside transactions. One that sees
  // a write of its own is certainly inside one. That saves asking libtm_db,
  // which would check the thread's whole read set.
  if (Chosen == TM_DB_TRANSACTIONAL && Texts[Chosen] != Texts[TM_DB_LOGICAL])
    return Error::success();

  const auto Self = llvm::expectedToOptional(Program.thread());
  if (!(Self && Self->Latest.running))
    Program.Debugger.print("warning: memory differs from the logical value, so "
                           "using it outside a transaction is unsafe\n");
  return Error::success();
}

Error printCoverage(Target &Program, StringRef Expression) {
  // If the view is unknown, physical memory will do, since only the object's
  // address is needed.
  const tm_db_view View =
      Program.views()->differences(TM_DB_TRANSACTIONAL).isWhollyUnknown()
          ? TM_DB_PHYSICAL
          : TM_DB_TRANSACTIONAL;
  Expected<Operand> Object = evaluateIn(Program, View, Expression);
  if (Object && !Object->Address && Object->Kind == Operand::Pointer)
    Object = evaluateIn(Program, View, ("*(" + Expression + ")").str());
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
  const std::optional<std::string> Physical =
      physicalBytes(Program, {Address, Address + Size});
  if (!Physical)
    return std::nullopt;
  const std::shared_ptr<ViewCache> Now = Program.views();
  if (Now->differences(TM_DB_TRANSACTIONAL).isNeverAvailable())
    return std::nullopt;
  ByView Bytes = {*Physical, *Physical, *Physical};
  for (const tm_db_view Each : {TM_DB_LOGICAL, TM_DB_TRANSACTIONAL})
    if (!Now->apply(Each, Address, {Bytes[Each].data(), Size}))
      Bytes[Each].clear();
  // While a block runs without barriers, no logical value is known. That alone
  // is no reason to annotate each value that its own thread sees.
  const bool Agree = Bytes[TM_DB_TRANSACTIONAL] == Bytes[TM_DB_PHYSICAL] &&
                     (Bytes[TM_DB_LOGICAL].empty() ||
                      Bytes[TM_DB_LOGICAL] == Bytes[TM_DB_PHYSICAL]);
  if (Agree)
    return std::nullopt;
  return Bytes;
}

} // namespace tmdb
