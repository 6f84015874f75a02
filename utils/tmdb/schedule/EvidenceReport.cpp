// Puts the evidence of a failure into words.

#include "utils/tmdb/schedule/EvidenceReport.h"

#include "rdm/reports/Text.h"
#include "tmdb/areas/Frames.h"
#include "utils/tmdb/schedule/FailureReport.h"
#include "utils/tmdb/schedule/RelevantVariables.h"

#include "llvm/ADT/SmallPtrSet.h"
#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb::schedule {

using area::EventKind;
using area::ExplainedWait;

static constexpr size_t MostVariables = 3, MostUsersFrames = 6;

/// Runs the program with no forced switch, and returns the events if it passes.
/// They show which write the failing thread should have waited for.
static std::vector<Event> eventsOfPassingRun(Explorer &Runs,
                                             const Result &Failed) {
  if (Failed.Deviations.empty() || Failed.Outcome != Verdict::Running)
    return {};
  Plan Unforced = Runs.base();
  Unforced.GathersEvidence = true;
  std::optional<Run> Done = expectedToOptional(Runs.runAside(Unforced));
  if (!Done || !failureOf(*Done).empty())
    return {};
  return std::move(Done->Got.Gathered.Events);
}

Run gatherEvidence(Explorer &Runs, const Finding &Failure) {
  Plan Wanted = Failure.Wanted;
  Wanted.GathersEvidence = true;
  const auto Replay = [&] {
    std::optional<Run> Done = expectedToOptional(Runs.runAside(Wanted));
    if (Done && (failureOf(*Done) != failureOf(Failure.Done) ||
                 Done->Got.Deviations != Failure.Done.Got.Deviations))
      Done.reset();
    return Done;
  };
  std::optional<Run> First = Failure.Done.TimedOut ? std::nullopt : Replay();
  if (!First)
    return Failure.Done;
  First->Got.PassingEvents = eventsOfPassingRun(Runs, First->Got);
  std::vector<uint64_t> Numbers;
  for (const RelevantVariable &Each : findRelevantVariables(First->Got))
    for (const Event &Access : Each.Accesses)
      Numbers.push_back(Access.Number);
  for (const ExplainedWait &Each : First->Got.Gathered.Waits)
    if (const Event *WakeUp = lastWakeUp(First->Got.Gathered, Each))
      Numbers.push_back(WakeUp->Number);
  copy(ArrayRef(Numbers).take_front(std::size(Wanted.SnapshotsAt)),
       Wanted.SnapshotsAt);
  std::optional<Run> Second = Numbers.empty() ? std::nullopt : Replay();
  if (!Second)
    return std::move(*First);
  Second->Got.PassingEvents = std::move(First->Got.PassingEvents);
  return std::move(*Second);
}

/// Makes a row of function, place and source for each of the user's frames, and
/// one row for each series of library frames between them. The library frames
/// that only start the thread are left out.
static std::vector<Table::Row> rowsOf(ArrayRef<StackFrame> Frames) {
  std::vector<Table::Row> Rows;
  for (size_t Shown = 0;; ++Shown) {
    const ArrayRef<StackFrame> Library = Frames.take_while(
        [](const StackFrame &Each) { return Each.IsLibrary; });
    Frames = Frames.drop_front(Library.size());
    if (Frames.empty())
      return Rows;
    if (Shown == MostUsersFrames) {
      Rows.push_back(
          {"(" + countOf(Frames.size(), "more frame") + ")", "", ""});
      return Rows;
    }
    // The innermost library frames need no row, since the source of the user's
    // frame shows what it called.
    if (Shown && !Library.empty())
      Rows.push_back(
          {"(" + countOf(Library.size(), "library frame") + ")", "", ""});
    const Place &At = Frames.front().At;
    Frames = Frames.drop_front();
    Rows.push_back(
        {At.Function == TextId::Empty ? "?" : escape(textOf(At.Function)),
         fileAndLine(At), sourceOf(At)});
  }
}

static void printStack(raw_ostream &Out, ArrayRef<StackFrame> Frames) {
  Table Rows({"", "", ""});
  for (Table::Row &Each : rowsOf(Frames)) {
    Each.front().insert(0, "      ");
    Rows.add(std::move(Each));
  }
  std::string Text;
  raw_string_ostream Stream(Text);
  Rows.print(Stream);
  Out << StringRef(Text).split('\n').second;
}

std::optional<SnapshotView> EvidenceReport::viewAt(uint64_t Number) {
  for (const area::Snapshot &Each : Got.Gathered.Snapshots)
    if (Each.Number == Number)
      return SnapshotView(Symbols, Got.Gathered, Each);
  return std::nullopt;
}

std::vector<StackFrame> EvidenceReport::stackOf(const Event &Done) {
  std::vector<StackFrame> Frames;
  if (!Done.Number && !Done.At.Line) {
    for (const area::ParkedThread &Each : Got.Gathered.Parked)
      if (Each.Stack.Depth && Each.Stack.Thread == Done.Thread)
        Frames = framesOf(Symbols, Each.Stack,
                          [](uint64_t, void *, size_t) { return false; });
  } else if (const std::optional<SnapshotView> Then =
                 Done.Number ? viewAt(Done.Number) : std::nullopt) {
    Frames = Then->stackOf(Done.Thread);
  }
  // The probe may know a line that the debugging information does not.
  const auto Users = std::ranges::find(Frames, false, &StackFrame::IsLibrary);
  if (Users == Frames.end() && Done.At.Line) {
    const StringRef Name = textOf(Done.At.Function);
    std::string Room(2 * Name.size(), '\0');
    const TextId Function = idOfText(frames::shortName(Name, Room));
    return {{{Done.At.File, Function, Done.At.Line}, false, {}}};
  }
  if (Users != Frames.end() && !Users->At.Line && Done.At.Line)
    Users->At = Done.At;
  return Frames;
}

/// Recognizes a wait inside a latch, a future or the like. The C++ libraries
/// build those on futexes and condition variables, so only the stack tells them
/// apart. Returns a noun for the object, and its address or 0.
static std::pair<StringRef, uint64_t> libraryObjectOf(const SnapshotView &End,
                                                      uint32_t Thread) {
  static constexpr std::pair<StringRef, StringRef> Classes[] = {
      {"std::latch", "a latch"},
      {"std::counting_semaphore", "a semaphore"},
      {"std::barrier", "a barrier"},
      {"std::future", "a future"},
      {"std::shared_future", "a future"},
      {"std::__basic_future", "a future"},
      {"std::__future_base", "a future"},
      {"std::__assoc_", "a future"},
      {"std::__atomic_futex", "a future"},
      {"std::shared_mutex", "a lock"},
      {"std::shared_timed_mutex", "a lock"},
      {"std::timed_mutex", "a lock"},
      {"std::condition_variable_any", "a condition variable"},
      {"std::atomic", "an atomic"},
      {"std::__atomic_base", "an atomic"}};
  for (const StackFrame &Frame : reverse(End.stackOf(Thread).take_while(
           [](const StackFrame &Each) { return Each.IsLibrary; })))
    for (const auto &[Class, Noun] : Classes)
      if (textOf(Frame.At.Function).starts_with(Class)) {
        const auto This = std::ranges::find(Frame.Locals, "this", &Local::Name);
        return {Noun, This == Frame.Locals.end() ? 0 : End.valueOf(*This)};
      }
  return {};
}

/// As in `the latch main::Done`, or without a name `a latch`.
static std::string describeObject(const SnapshotView &End,
                                  const ExplainedWait &Wait, StringRef Noun) {
  std::string Name;
  if (const auto [Better, Object] = libraryObjectOf(End, Wait.Thread);
      !Better.empty() && !Wait.IsLock) {
    Noun = Better;
    Name = End.nameOf(Object, 1).Object;
  }
  if (Name.empty())
    Name = End.nameOf(Wait.Object, 1).Object;
  StringRef Shown = Name;
  Shown.consume_front("guard variable for ");
  return Name.empty() ? Noun.str()
                      : ("the " + Noun.split(' ').second + " " + Shown).str();
}

void EvidenceReport::printWakeUp(raw_ostream &Out, const Event &Done) {
  Out << "    t" << Done.Thread << " was the last to notify it, which woke "
      << (Done.Old ? countOf(Done.Old, "thread") : "nobody") << '\n';
  printStack(Out, stackOf(Done));
}

void EvidenceReport::printThreads(raw_ostream &Out) {
  const std::optional<SnapshotView> End = viewAt(0);
  if (!End)
    return printIndented(Out, Got.explanation());
  if (Got.explanation().empty())
    return printStack(Out, End->stackOf(Got.Running));
  const StringRef Text = Got.explanation();
  SmallPtrSet<const Event *, 4> WakeUps;
  for (const StringRef Line : split(Text.rtrim(), '\n')) {
    const size_t Begin = Line.begin() - Text.begin();
    const auto Wait = find_if(Got.Gathered.Waits, [&](const auto &Each) {
      return Each.NounBegin - Begin < Line.size();
    });
    const bool HasObject = Wait != Got.Gathered.Waits.end();
    printIndented(Out, !HasObject
                           ? Line.str()
                           : Text.slice(Begin, Wait->NounBegin).str() +
                                 describeObject(*End, *Wait,
                                                Text.slice(Wait->NounBegin,
                                                           Wait->NounEnd)) +
                                 Line.substr(Wait->NounEnd - Begin).str());
    if (uint32_t Thread = 0;
        to_integer(Line.split(' ').first.substr(1), Thread))
      printStack(Out, End->stackOf(Thread));
    if (const Event *WakeUp =
            HasObject ? lastWakeUp(Got.Gathered, *Wait) : nullptr;
        WakeUp && WakeUps.insert(WakeUp).second)
      printWakeUp(Out, *WakeUp);
  }
}

static std::string describeAccess(const Event &Done,
                                  const RelevantVariable &Bytes,
                                  const Variable &Scalar) {
  const auto Show = [&](uint64_t Value, bool IsKnown) -> std::string {
    const uint64_t Offset = Bytes.Address - Done.Address;
    if (!IsKnown || Done.Size > sizeof(Value) || Offset >= Done.Size ||
        Bytes.Size > Done.Size - Offset)
      return "";
    const ArrayRef Raw(reinterpret_cast<const uint8_t *>(&Value) + Offset,
                       Bytes.Size);
    return " " + escape(formatValue(Scalar, Raw));
  };
  const std::string Old = Show(Done.Old, Done.HasOld),
                    New = Show(Done.New, Done.HasNew);
  if (!Done.Number)
    return Done.Does == EventKind::Reads ? "has yet to read"
                                         : "has yet to write";
  switch (Done.Does) {
  case EventKind::Reads:
    return "reads" + Old;
  case EventKind::Writes:
    return "writes" + New;
  case EventKind::Updates:
    return New.empty()  ? "updates"
           : Old == New ? "updates, leaving" + New
                        : "changes" + Old + " to" + New;
  case EventKind::Frees:
    return "frees it";
  default:
    return Bytes.Address == area::LibraryState ? "calls" : "passes it on";
  }
}

void EvidenceReport::printVariables(raw_ostream &Out) {
  std::vector<std::pair<MemoryName, RelevantVariable>> Named;
  for (RelevantVariable &Each : findRelevantVariables(Got)) {
    MemoryName Name = {};
    // Take the name from the earliest access that gives one. At a later access
    // the memory may have been freed, or the pointer to it changed.
    for (const Event &Access : Each.Accesses)
      if (Name.Object.empty() && Access.Number)
        if (const std::optional<SnapshotView> Then = viewAt(Access.Number))
          Name = Then->nameOf(Each.Address, Each.Size);
    Named.emplace_back(std::move(Name), std::move(Each));
  }
  // Keep only the variables with the best kind of name. The atomics inside a
  // latch or a future, and then nameless memory, show only if there is nothing
  // better.
  const auto Obscurity =
      [](const std::pair<MemoryName, RelevantVariable> &Each) {
        const auto &[Name, Bytes] = Each;
        return Name.Object.empty() ? 2
               : !Name.Part.empty() &&
                       std::ranges::count(Bytes.Accesses, EventKind::Updates,
                                          &Event::Does)
                   ? 1
                   : 0;
      };
  if (Named.empty())
    return;
  const int Least = Obscurity(*std::ranges::min_element(Named, {}, Obscurity));
  erase_if(Named, [&](const auto &Each) { return Obscurity(Each) != Least; });
  // A container's size or contents tell the user more than its links do.
  const auto IsLink = [](const auto &Each) {
    return is_contained({"parent", "left", "right", "next", "prev"},
                        Each.first.Part);
  };
  const auto Links = to_vector(make_filter_range(Named, IsLink));
  erase_if(Named, IsLink);
  append_range(Named, Links);
  // One line may touch many private members of a container, so an object gets
  // another table only if that starts at another line.
  SmallVector<std::pair<StringRef, Place>> Shown;
  for (const auto &[Name, Each] : Named) {
    const bool IsNameless = Name.Object.empty();
    const std::pair<StringRef, Place> Subject = {
        Name.Object, Name.Part.empty() ? Place() : Each.Accesses.front().At};
    if (Shown.size() == MostVariables ||
        (IsNameless && Each.Accesses.size() == 1) ||
        is_contained(Shown, Subject))
      continue;
    Shown.push_back(Subject);
    Out << "\nThe accesses to "
        << (Each.Address == area::LibraryState
                ? "what a library keeps for itself"
            : IsNameless ? "the memory at " + hex(Each.Address)
                         : escape(Name.Object))
        << (Name.Part.empty() ? "" : " (its " + escape(Name.Part) + ")")
        << " that matter, in order:\n\n";
    Table Rows({"  Access", "Function", "At", "Source"});
    for (const Event &Access : Each.Accesses) {
      std::string What = "  t" + utostr(Access.Thread) + " " +
                         describeAccess(Access, Each, Name.Scalar) +
                         (Access.IsInBlock ? " in a block" : "");
      std::vector<Table::Row> Stack = rowsOf(stackOf(Access));
      if (Stack.empty())
        Stack.push_back({"", "", ""});
      for (Table::Row &Row : Stack) {
        Row.insert(Row.begin(), std::exchange(What, ""));
        Rows.add(std::move(Row));
      }
    }
    Rows.print(Out);
  }
}

} // namespace tmdb::schedule
