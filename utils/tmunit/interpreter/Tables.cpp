// Builds the tables of a TmunitProgram, and leaves their code to the back end.

#include "utils/tmunit/interpreter/Tables.h"
#include "utils/tmunit/language/TreeSearch.h"

#include <algorithm>

using namespace tmunit;

static constexpr int64_t DefaultDelayNanoseconds = 1000;

int Routine::reader() const {
  return Tested && Tested->Kind == Check::Inside ? engineIndex(Tested->Target)
                                                 : TmunitNone;
}

Tables::Tables(const Spec &Source, const std::string &Folder)
    : Source(Source), Saved(Source.Transactions.size()) {
  AdapterFolder = keep(Folder);
  for (const Transaction &Each : Source.Transactions) {
    Frames.push_back(LocalWords);
    LocalWords += Each.FrameSize;
  }
  for (const Variable &Each : Source.Variables) {
    if (Each.Owner == None || !Each.IsAssigned)
      continue;
    Saved[Each.Owner].push_back(
        {Frames[Each.Owner] + Each.Offset, LocalWords, Each.size()});
    LocalWords += Each.size();
  }
}

int64_t Tables::offsetOf(unsigned Var) const {
  const Variable &Found = Source.Variables[Var];
  return Found.Offset + (Found.Owner == None ? 0 : Frames[Found.Owner]);
}

int64_t Tables::offsetOf(const Expr &Place) const {
  return offsetOf(Place.Var) + Place.Value - Source.Variables[Place.Var].Offset;
}

const char *Tables::keep(std::string Text) {
  return Strings.emplace_back(std::move(Text)).c_str();
}

template <typename Row, typename Item, typename Converter>
const Row *Tables::keepAll(const std::vector<Item> &Items, Converter Convert) {
  const auto Rows = std::make_shared<std::vector<Row>>();
  for (const Item &Each : Items)
    Rows->push_back(Convert(Each));
  Arrays.push_back(Rows);
  return Rows->data();
}

const char *Tables::placeOf(Position At) {
  return keep(Source.FileName + ':' + std::to_string(At.Line) + ':' +
              std::to_string(At.Column));
}

const TmunitSite *Tables::siteOf(const Expr &Fallible) {
  TmunitSite Site{placeOf(Fallible.At), keep(Source.excerpt(Fallible.At)), "",
                  0, 0};
  if (Fallible.Var != None) {
    const Variable &Array = Source.Variables[Fallible.Var];
    Site.Name = Array.Name.c_str();
    Site.Low = Array.Low;
    Site.High = Array.High;
  }
  return &Sites.emplace_back(Site);
}

const TmunitSite *Tables::siteOf(Position At, const std::string &Assertion) {
  return &Sites.emplace_back(placeOf(At), "", keep(Assertion), 0, 0);
}

TmunitCode Tables::describeInitializers(Routine::Contexts Context) {
  Routine Code{Context == Routine::InThread ? "locals" : "memory", Context};
  // Zeros are not stored in words that no earlier initializer has set. They are
  // zero already, and the stores would make the kernel allocate every page.
  int64_t WrittenEnd = 0;
  const auto Add = [&](Initializer Each, int64_t Base) {
    Each.Offset += Base;
    if (Each.Value.Kind == Expr::Number && !Each.Value.Value &&
        Each.Offset >= WrittenEnd)
      return;
    WrittenEnd = std::max(WrittenEnd, Each.Offset + Each.Count);
    Code.Initializers.push_back(std::move(Each));
  };
  if (Context == Routine::InThread)
    for (size_t I = 0; I < Frames.size(); ++I)
      for (const Initializer &Each : Source.Transactions[I].Initializers)
        Add(Each, Frames[I]);
  else
    for (const Initializer &Each : Source.Initializers)
      Add(Each, 0);
  return Code.Initializers.empty() ? TmunitCode{} : Translate(Code);
}

TmunitTransaction Tables::describe(const Transaction &Described) {
  return {Described.Name.c_str(),
          Translate({.Name = Described.Name,
                     .Context = Routine::InThread,
                     .Attempted = &Described,
                     .Saved = Saved[&Described - Source.Transactions.data()]}),
          Described.IsReadOnly,
          keepAll<const char *>(
              Described.Labels,
              [](const Label &Each) { return Each.Name.c_str(); }),
          Described.Labels.size()};
}

TmunitPattern Tables::describe(const Pattern &Described) {
  TmunitPattern Row{};
  Row.Transaction = engineIndex(Described.Target);
  Row.Weight = Described.Weight;
  Row.PartCount = Described.Parts.size();
  Row.Parts = keepAll<TmunitPattern>(
      Described.Parts, [&](const Pattern &Part) { return describe(Part); });
  switch (Described.Kind) {
  case Pattern::Run:
    Row.Kind = TmunitRunTransaction;
    break;
  case Pattern::Sequence:
    Row.Kind = TmunitSequence;
    break;
  case Pattern::Choice:
    Row.Kind = TmunitChoice;
    break;
  case Pattern::Forever:
    Row.Kind = TmunitRepeat;
    break;
  case Pattern::Repeat:
    Row.Kind = TmunitRepeat;
    Row.Amount = Translate({.Name = "count", .Result = &Described.Count});
    break;
  case Pattern::Delay:
    Row.Kind = TmunitPause;
    Row.Amount = Translate({.Name = "pause", .Result = &Described.Count});
    break;
  }
  return Row;
}

TmunitStep Tables::describe(const Step &Described) {
  TmunitStep Row{TmunitNone, TmunitNone, {}, Described.Text.c_str()};
  if (Described.Kind == Step::Run) {
    Row.Transaction = engineIndex(Described.Target);
    Row.Label = engineIndex(Described.Until);
    return Row;
  }

  // The step waits for the owner of the first local that it names.
  const auto FindOwner = [&](const Expr &Each) {
    if (Each.Kind == Expr::Local)
      Row.Transaction = engineIndex(Source.Variables[Each.Var].Owner);
    return Row.Transaction != TmunitNone;
  };
  Routine Code{"step"};
  if (Described.Kind == Step::Assert) {
    Code.Tested = &Described.Assertion;
    Code.IsAssertion = true;
    anyExpr(Described.Assertion.Condition, FindOwner);
  } else {
    Code.Action = {.Kind = Described.Kind == Step::Assign ? Stmt::Assign
                                                          : Stmt::Delay,
                   .At = Described.At,
                   .Operands = Described.Operands};
    for (const Expr &Operand : Described.Operands)
      anyExpr(Operand, FindOwner);
  }
  Row.Action = Translate(Code);
  return Row;
}

static TmunitProperties describeProperties(const Properties &Given) {
  TmunitProperties Row{};
  Row.RandomSeed = Given.RandomSeed.value_or(0);
  Row.Timeout = Given.Timeout.value_or(0);
  Row.DelayUnit = Given.DelayUnit.value_or(DefaultDelayNanoseconds);
  Row.ReadOnlyHint = Given.ReadOnlyHint.value_or(0);
  Row.WaitForTimeOut = Given.WaitForTimeOut.value_or(0);
  Row.EnableTrace = Given.EnableTrace.value_or(0);
  Row.TraceOnly = Given.TraceOnly.value_or(0);
  Row.ParseOnly = Given.ParseOnly.value_or(0);
  return Row;
}

TmunitProgram Tables::describe(Translator Given) {
  Translate = std::move(Given);
  TmunitProgram Program{};
  Program.File = Source.FileName.c_str();
  Program.AdapterFolder = AdapterFolder;
  Program.Properties = describeProperties(Source.Settings);
  Program.MemoryWords = Source.SharedWords;
  Program.LocalWords = LocalWords;
  Program.InitializeMemory = describeInitializers(Routine::Outside);
  Program.InitializeLocals = describeInitializers(Routine::InThread);

  std::vector<const Variable *> Shared;
  for (const Variable &Each : Source.Variables)
    if (Each.Owner == None)
      Shared.push_back(&Each);
  Program.VariableCount = Shared.size();
  Program.Variables = keepAll<TmunitVariable>(Shared, [](const Variable *Each) {
    return TmunitVariable{Each->Name.c_str(), static_cast<size_t>(Each->Offset),
                          static_cast<size_t>(Each->size()), Each->Low,
                          Each->IsArray};
  });

  const auto Describe = [&](const auto &Each) { return describe(Each); };
  Program.TransactionCount = Source.Transactions.size();
  Program.Transactions =
      keepAll<TmunitTransaction>(Source.Transactions, Describe);

  const auto *Patterns = keepAll<TmunitPattern>(Source.Patterns, Describe);
  Program.ThreadCount = Source.Threads.size();
  Program.Threads =
      keepAll<TmunitThreadPattern>(Source.Threads, [&](const Thread &Each) {
        return TmunitThreadPattern{Each.Name.c_str(), &Patterns[Each.Body]};
      });

  Program.ScheduleCount = Source.Schedules.size();
  Program.Schedules =
      keepAll<TmunitSchedule>(Source.Schedules, [&](const Schedule &Each) {
        return TmunitSchedule{Each.Name.c_str(),
                              keepAll<TmunitStep>(Each.Steps, Describe),
                              Each.Steps.size()};
      });

  Program.InvariantCount = Source.Invariants.size();
  Program.Invariants =
      keepAll<TmunitInvariant>(Source.Invariants, [&](const Check &Each) {
        return TmunitInvariant{
            placeOf(Each.At), Each.Text.c_str(),
            Translate({.Name = "invariant", .Tested = &Each})};
      });
  return Program;
}
