// `tx history`: the objects that the user watches, and their accesses.
#include "rdm/commands/HistoryWatches.h"

#include "rdm/commands/Overlay.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

Error HistoryWatches::connect() {
  if (Error Failure = Program.connect())
    return Failure;
  if (std::exchange(Connection, Program.connection()) != Program.connection())
    Objects.clear();
  return Error::success();
}

bool HistoryWatches::hasRuntime() {
  return Program.Debugger.process().Id && Program.addressOf(TM_DB_EVENT_SYMBOL);
}

static Expected<NamedObject> objectNamed(Host &Debugger, StringRef Expression) {
  Expected<Operand> Value = Debugger.evaluate(Expression);
  if (!Value)
    return Value.takeError();
  if (!Value->Address || !Value->Size)
    return failure("`" + Expression + "` is not an object in memory" +
                   (Value->Kind == Operand::Pointer
                        ? "; put `*` before it for what it points to"
                        : ""));
  auto Types = Debugger.layout(Expression);
  if (!Types)
    return Types.takeError();
  return NamedObject{
      Expression.str(),
      {*Value->Address, *Value->Address + Value->Size},
      std::make_shared<const std::vector<DataType>>(std::move(*Types))};
}

Expected<NamedObject> HistoryWatches::evaluate(StringRef Expression) {
  // A pointer on the way may be one that a transaction has yet to commit.
  NamedObject Found;
  if (failed(withView(Program, TM_DB_TRANSACTIONAL, Expression, [&] {
        return objectNamed(Program.Debugger, Expression).moveInto(Found);
      })))
    return objectNamed(Program.Debugger, Expression);
  return Found;
}

/// Finds the watched object that the user means. An expression may have gone
/// out of scope since it was watched, or its pointer may have changed. It then
/// stands for the object that it named at that time.
Expected<NamedObject> HistoryWatches::find(StringRef Expression) {
  Expected<NamedObject> Now = evaluate(Expression);
  if (Now && any_of(Objects, [&](const NamedObject &Each) {
        return overlap(Each.Bytes, Now->Bytes);
      }))
    return Now;
  for (const NamedObject &Each : reverse(Objects))
    if (Each.Expression == Expression) {
      consumeError(Now.takeError());
      return Each;
    }
  return Now;
}

Error HistoryWatches::add(const NamedObject &New) {
  char Byte = 0;
  if (tm_db_read(Program.agent(), TM_DB_PHYSICAL, 0, New.Bytes.Begin, &Byte, 1))
    return failure("`" + New.Expression + "` is at " + hex(New.Bytes.Begin) +
                   ", where there is no memory");
  if (Error Failure = check(tm_db_set_watched(
          Program.agent(), {New.Bytes.Begin, New.Bytes.size()}, true)))
    return Failure;
  Objects.push_back(New);
  return Error::success();
}

/// The variable from which an expression starts, or nothing if that is unclear.
static StringRef rootOf(StringRef Expression) {
  do
    Expression = Expression.ltrim("* ");
  while (Expression.consume_front("(*"));
  const StringRef Name = Expression.take_while(
      [](char Each) { return isAlnum(Each) || Each == '_' || Each == ':'; });
  const bool IsTemplate = Expression.substr(Name.size()).starts_with("<");
  return Name.empty() || isDigit(Name.front()) || IsTemplate ? "" : Name;
}

Error HistoryWatches::watch(StringRef Expression) {
  if (Expression.empty())
    return failure("usage: tx history watch EXPR");
  const auto Remember = [&] {
    if (!is_contained(Globals, Expression))
      Globals.push_back(Expression.str());
  };
  if (!hasRuntime()) {
    const StringRef Root = rootOf(Expression);
    const bool IsKnown =
        Root.empty() ||
        !errorToBool(Program.Debugger.evaluate(Root).takeError());
    const std::string Doubt = "`" + Root.str() +
                              "` is not a global of the program; to watch a "
                              "local, first stop where it is in scope";
    // A library that is not loaded yet may define the name, so it is accepted.
    // But an expression that follows a pointer is refused, since that pointer
    // would hardly be set when the program starts.
    if (!IsKnown && (Expression.contains('*') || Expression.contains("->")))
      return failure(Doubt);
    Remember();
    Program.Debugger.print(
        "Will watch " + Expression + " when the program starts" +
        (IsKnown ? "" : ", if a library defines it.\n" + Doubt) + ".\n");
    return Error::success();
  }
  if (Error Failure = connect())
    return Failure;
  Expected<NamedObject> New = evaluate(Expression);
  if (!New)
    return New.takeError();
  if (Error Failure = add(*New))
    return Failure;
  if (Program.names().isInFile(New->Bytes.Begin))
    Remember();
  tm_db_history_summary Summary;
  if (Error Failure =
          check(tm_db_history(Program.agent(), &Summary, nullptr, nullptr)))
    return Failure;
  Program.Debugger.print("Watching " + Expression + ": " +
                         countOf(New->Bytes.size(), "byte") + " at " +
                         hex(New->Bytes.Begin) + ".\n" +
                         (Summary.only_transactions ? NoProbesNotice : ""));
  return Error::success();
}

void HistoryWatches::restore() {
  if (Globals.empty() || failed(connect()))
    return;
  std::erase_if(Globals, [&](const std::string &Expression) {
    Expected<NamedObject> Found = evaluate(Expression);
    Error Failure = Found ? add(*Found) : Found.takeError();
    if (!Failure)
      return false;
    Program.Debugger.print("tmdb: cannot watch `" + Expression +
                           "` from the start: " + toString(std::move(Failure)) +
                           "\n");
    return true;
  });
}

Error HistoryWatches::unwatch(StringRef Expression) {
  const bool All = Expression.empty();
  size_t Count = std::erase_if(Globals, [&](const std::string &Each) {
    return All || Each == Expression;
  });
  if (hasRuntime()) {
    if (Error Failure = connect())
      return Failure;
    NamedObject Given = {"", {0, UINT64_MAX}};
    if (Error Failure =
            All ? Error::success() : find(Expression).moveInto(Given))
      return Failure;
    tm_db_history_summary Summary;
    if (Error Failure =
            check(tm_db_history(Program.agent(), &Summary, nullptr, nullptr)))
      return Failure;
    Count = 0;
    for (const tm_db_range &Each :
         ArrayRef(Summary.watches).take_front(Summary.watch_count)) {
      const ByteRange Bytes = bytesOf(Each);
      if (Bytes.Begin < Given.Bytes.Begin || Given.Bytes.End < Bytes.End)
        continue;
      if (Error Failure =
              check(tm_db_set_watched(Program.agent(), Each, false)))
        return Failure;
      ++Count;
      for (const NamedObject &Known : Objects)
        if (Known.Bytes == Bytes)
          std::erase(Globals, Known.Expression);
    }
  }
  if (!Count && !All)
    return failure("no watch is on `" + Expression + "` or within it");
  Program.Debugger.print("No longer watching " + countOf(Count, "object") +
                         ".\n");
  return Error::success();
}

Error HistoryWatches::show(StringRef Expression, Selection Shown) {
  if (!hasRuntime() && !Globals.empty() && Expression.empty()) {
    Program.Debugger.print("Will watch " + join(Globals, ", ") +
                           " when the program starts.\n");
    return Error::success();
  }
  if (Error Failure = connect())
    return Failure;
  NamedObject Subject;
  if (!Expression.empty())
    if (Error Failure = find(Expression).moveInto(Subject))
      return Failure;
  std::string Text;
  raw_string_ostream Out(Text);
  Error Result = Program.reports().history(
      Out, {Objects, Expression.empty() ? nullptr : &Subject,
            Shown.All ? SIZE_MAX : Reports::DefaultLimit,
            Shown.OnlyWrites ? "`tx history/all-writes`" : "`tx history/all`",
            Shown.OnlyWrites});
  Program.Debugger.print(Text);
  return Result;
}

Error HistoryWatches::run(StringRef Text, Selection Shown) {
  const auto [Word, Rest] = getToken(Text);
  if ((Word == "watch" || Word == "unwatch") && hasRuntime())
    if (Error Failure = Program.connectLive())
      return Failure;
  if (Word == "watch")
    return watch(Rest.trim());
  if (Word == "unwatch")
    return unwatch(Rest.trim());
  return show(Text, Shown);
}

} // namespace tmdb
