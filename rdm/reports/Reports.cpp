// The reports as text.

#include "rdm/reports/Reports.h"

#include "rdm/reports/Answers.h"
#include "rdm/reports/ReplayArea.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

static StringRef stateName(const tm_db_transaction &Latest) {
  switch (Latest.state) {
  case TM_DB_NONE:
    return "None";
  case TM_DB_ACTIVE:
    return "Active";
  case TM_DB_INVALID:
    return "Invalid";
  case TM_DB_COMMITTED:
    return Latest.running ? "Committing" : "Committed";
  case TM_DB_ABORTED:
    return Latest.running ? "Aborting" : "Aborted";
  case TM_DB_UNDECIDED:
    break;
  }
  return "Undecided";
}

/// Such a thread has rolled its attempt back, and no longer runs alone.
static bool sleepsInRetry(const tm_db_transaction &Latest) {
  return Latest.wait == TM_DB_WAITS_FOR_CHANGE;
}

static std::string statusOf(const ThreadState &State) {
  if (!State.WhyUnavailable.empty())
    return State.WhyUnavailable.str();
  if (sleepsInRetry(State.Latest))
    return "Waiting in retry";
  return stateName(State.Latest).str() +
         (State.Latest.serial && State.Latest.running ? ", serial" : "") +
         (State.Latest.emulated_hardware && State.Latest.running
              ? ", emulated hardware"
              : "");
}

static std::string idOf(const ThreadState &State) {
  return State.Latest.state == TM_DB_NONE ? "-"
                                          : Reports::describe(State.Latest.id);
}

static std::string numberOrUnknown(uint64_t Number) {
  return Number ? utostr(Number) : "?";
}

static std::string threadCell(const ThreadState &State, tm_db_thread Selected) {
  return (State.Thread == Selected ? "> " : "  ") +
         numberOrUnknown(State.Latest.id.thread);
}

/// One character for each byte of the word, lowest address first.
static std::string maskCell(uint8_t Mask) {
  std::string Cell;
  for (unsigned Byte = 0; Byte < 8; ++Byte)
    Cell += Mask >> Byte & 1 ? 'x' : '.';
  return Cell;
}

template <typename Item>
static void printRest(raw_ostream &Out, const Excerpt<Item> &List,
                      StringRef Noun) {
  if (List.Count > List.Items.size())
    Out << "... and " << countOf(List.Count - List.Items.size(), Noun) << '\n';
}

Error Reports::list(raw_ostream &Out) {
  Expected<std::vector<ThreadState>> Threads = threadsOf(Agent);
  if (!Threads)
    return Threads.takeError();
  if (Threads->empty()) {
    Out << "No thread has used transactions.\n";
    return Error::success();
  }
  Table Rows({"  Thread", "LWP", "ID", "Status", "Atomic block", "Waiting"});
  for (const ThreadState &State : *Threads)
    Rows.add({threadCell(State, Selected), numberOrUnknown(State.Latest.lwp),
              idOf(State), statusOf(State), describe(State.Latest.block),
              describeWait(State.Latest)});
  Rows.print(Out);
  return Error::success();
}

Error Reports::blocks(raw_ostream &Out) {
  Expected<Excerpt<tm_db_block>> Blocks = blocksOf(Agent);
  if (!Blocks)
    return Blocks.takeError();
  if (Blocks->Items.empty()) {
    Out << "Atomic blocks: "
        << (Blocks->WhyUnavailable.empty() ? "none" : Blocks->WhyUnavailable)
        << '\n';
    return Error::success();
  }
  Expected<std::vector<ThreadState>> Threads = threadsOf(Agent);
  if (!Threads)
    return Threads.takeError();

  Table Rows({"Block", "Kind", "Place", "Running"});
  for (const tm_db_block &Block : Blocks->Items) {
    std::vector<std::string> Running;
    for (const ThreadState &State : *Threads)
      if (State.Latest.running && State.Latest.block.id == Block.id)
        Running.push_back(idOf(State));
    Rows.add({hex(Block.id), Block.relaxed ? "relaxed" : "atomic",
              describe(Block), join(Running, ", ")});
  }
  Rows.print(Out);
  return Error::success();
}

Error Reports::accesses(raw_ostream &Out, tm_db_thread Thread, int Kind) {
  Expected<ThreadState> State = stateOf(Agent, Thread);
  if (!State)
    return State.takeError();
  if (State->WhyUnavailable.empty() && State->Latest.state == TM_DB_NONE) {
    Out << "Thread " << State->Latest.id.thread
        << " has not begun a transaction.\n";
    return Error::success();
  }
  Expected<Excerpt<tm_db_access>> Set = accessesOf(Agent, Thread, Kind, Limit);
  if (!Set)
    return Set.takeError();
  Out << (Kind == TM_DB_READ ? "Reads of " : "Writes of ") << idOf(*State)
      << " (" << statusOf(*State) << "): "
      << (!Set->WhyUnavailable.empty() ? Set->WhyUnavailable.str()
          : Set->Count                 ? countOf(Set->Count, "word")
                                       : "none")
      << (!Set->WhyUnavailable.empty() && State->Latest.serial
              ? " for a transaction that runs alone\n"
              : "\n");

  // A write outside transactions does not wake a thread that sleeps in
  // tmdb_retry. Showing the current value beside the one that was read lets the
  // user see that mistake.
  const bool IsAsleep = Kind == TM_DB_READ && sleepsInRetry(State->Latest);
  Table Rows({"  Address", "Bytes", "Variable", "Value", "Source"});
  for (const tm_db_access &Access : Set->Items) {
    Expected<std::string> Site = describeSite(Access.site);
    if (!Site)
      return Site.takeError();
    tm_db_access Now = {};
    if (IsAsleep && tm_db_read(&Agent, TM_DB_LOGICAL, 0, Access.word, Now.value,
                               sizeof(Now.value)) == TM_DB_OK)
      Now.known = Access.mask;
    for (const Variable &Scalar :
         variablesIn(Memory, Access.word, Access.mask)) {
      std::string Value = valueOf(Scalar, Access).value_or("?");
      if (const auto Current = valueOf(Scalar, Now);
          Current && Current != Value)
        Value += " [now: " + *Current + "]";
      Rows.add({"  " + hex(Scalar.Address), maskCell(maskOf(Scalar)),
                escape(Scalar.Name), escape(Value), *Site});
    }
  }
  if (!Set->Items.empty())
    Rows.print(Out);
  printRest(Out, *Set, "more word");
  return Error::success();
}

static std::string coveredCell(const tm_db_coverage &Party) {
  static const char *const Cells[] = {"no", "read", "write", "read, write"};
  return Cells[Party.covered & (TM_DB_READ | TM_DB_WRITE)];
}

static std::string accessedCell(const tm_db_coverage &Party, int Kind) {
  return Party.unknown & Kind ? "?" : Party.accessed & Kind ? "yes" : "no";
}

static Table coverageTable() {
  return Table({"  Thread", "ID", "Status", "Covers", "Read", "Written"});
}

static Table::Row coverageRow(const ThreadState &State, tm_db_thread Selected,
                              const tm_db_coverage &Party) {
  return {threadCell(State, Selected),
          idOf(State),
          statusOf(State),
          coveredCell(Party),
          accessedCell(Party, TM_DB_READ),
          accessedCell(Party, TM_DB_WRITE)};
}

Error Reports::printParties(raw_ostream &Out,
                            ArrayRef<tm_db_coverage> Parties) {
  Table Rows = coverageTable();
  for (const tm_db_coverage &Party : Parties) {
    Expected<ThreadState> State = stateOf(Agent, Party.thread);
    if (!State)
      return State.takeError();
    Rows.add(coverageRow(*State, Selected, Party));
  }
  Rows.print(Out);
  return Error::success();
}

Error Reports::coverage(raw_ostream &Out, tm_db_address Address, size_t Size) {
  Expected<std::vector<ThreadState>> Threads = threadsOf(Agent);
  if (!Threads)
    return Threads.takeError();
  Table Rows = coverageTable();
  bool IsCovered = false;
  for (const ThreadState &State : *Threads) {
    if (State.WhyUnavailable.empty() && State.Latest.state == TM_DB_NONE)
      continue;
    tm_db_coverage Party = {};
    Expected<StringRef> WhyUnavailable = whyUnavailable(
        tm_db_covers(&Agent, State.Thread, Address, Size, &Party));
    if (!WhyUnavailable)
      return WhyUnavailable.takeError();
    if (!WhyUnavailable->empty())
      Rows.add({threadCell(State, Selected), idOf(State), statusOf(State),
                WhyUnavailable->str(), "?", "?"});
    else if (Party.covered | Party.accessed | Party.unknown)
      Rows.add(coverageRow(State, Selected, Party));
    else
      continue;
    IsCovered = true;
  }
  Out << "Coverage of " << nameOf(Address, Size) << " ("
      << countOf(Size, "byte") << " at " << hex(Address)
      << (IsCovered ? "):\n" : "): none\n");
  if (IsCovered)
    Rows.print(Out);
  return Error::success();
}

Error Reports::conflicts(raw_ostream &Out) {
  Expected<Excerpt<Conflict>> Conflicts = conflictsOf(Agent, Limit);
  if (!Conflicts)
    return Conflicts.takeError();
  if (!Conflicts->WhyUnavailable.empty())
    Out << "Conflicts: " << Conflicts->WhyUnavailable << '\n';
  else if (!Conflicts->Count)
    Out << "No conflicts.\n";
  for (const Conflict &Each : Conflicts->Items) {
    std::vector<std::string> Variables;
    for (const Variable &Scalar : variablesIn(Memory, Each.Word, Each.Mask))
      Variables.push_back(escape(Scalar.Name));
    Out << (!Each.IsTrue   ? "Possible"
            : *Each.IsTrue ? "True"
                           : "False")
        << " conflict on " << join(Variables, ", ") << " (" << hex(Each.Word)
        << ' ' << maskCell(Each.Mask) << "):\n";
    if (Error Failure = printParties(Out, Each.Parties))
      return Failure;
  }
  printRest(Out, *Conflicts, "more conflict");
  return Error::success();
}

static StringRef describeCause(tm_db_event_kind Cause) {
  switch (Cause) {
  case TM_DB_ABORT_READS_INVALID:
    return "its reads were invalid";
  case TM_DB_ABORT_WRITES_INVALID:
    return "its writes were invalid";
  case TM_DB_ABORT_TIMEOUT:
    return "it timed out";
  case TM_DB_ABORT_BY_OTHER:
    return "another transaction aborted it";
  case TM_DB_ABORT_SELF:
    return "it aborted itself";
  case TM_DB_ABORT_REQUESTED:
    return "the debugger asked for it";
  default:
    return "the cause is unknown";
  }
}

Error Reports::printAbort(raw_ostream &Out, const tm_db_abort &Abort) {
  Out << (Abort.own.has_id ? describe(Abort.own.id) : "An attempt")
      << " aborted: " << describeCause(Abort.cause);
  if (Abort.detail[0])
    Out << " (" << escape(Abort.detail) << ')';
  Out << '\n';

  if (Abort.emulated_hardware)
    Out << "  The emulated hardware gives a code, but no address.\n";
  if (Abort.emulated_hardware && Abort.cause == TM_DB_ABORT_BY_OTHER)
    Out << (getenv(ReplayAreaVariable)
                ? "  `tmdb replay FILE`, without a debugger, "
                  "names the variable and both lines.\n"
                : "  `tmdb record` and `tmdb replay` will "
                  "find the variable and both lines.\n");
  if (Abort.type != TM_DB_NO_CONFLICT || Abort.own.address ||
      Abort.other.id.thread) {
    for (const tm_db_party *Party : {&Abort.own, &Abort.other}) {
      Expected<std::string> Access = describe(*Party);
      if (!Access)
        return Access.takeError();
      Out << "  " << *Access << '\n';
    }
    const std::optional<bool> IsTrue = isTrueConflict(Abort);
    Out << (!IsTrue   ? "  Whether the conflict was true or false is unknown.\n"
            : *IsTrue ? "  A true conflict: both accessed the same bytes.\n"
                      : "  A false conflict: they accessed different bytes, "
                        "which the STM cannot tell apart.\n");
    if (!Abort.other.address)
      Out << "  The other access is recorded only if a debugger was attached "
             "at the time.\n";
  }
  Expected<std::string> Noticed = describeSite(Abort.noticed);
  if (!Noticed)
    return Noticed.takeError();
  if (!Noticed->empty())
    Out << "  Noticed in " << *Noticed << '\n';
  return Error::success();
}

Error Reports::why(raw_ostream &Out, tm_db_thread Thread) {
  Expected<Excerpt<tm_db_abort>> Last = lastAbortOf(Agent, Thread);
  if (!Last)
    return Last.takeError();
  if (Last->Count)
    return printAbort(Out, Last->Items.front());
  Expected<ThreadState> State = stateOf(Agent, Thread);
  if (!State)
    return State.takeError();
  Out << "Last abort of thread " << numberOrUnknown(State->Latest.id.thread)
      << ": " << (Last->WhyUnavailable.empty() ? "none" : Last->WhyUnavailable)
      << '\n';
  return Error::success();
}

Error Reports::everything(raw_ostream &Out) {
  Expected<std::string> Algorithm = algorithmOf(Agent);
  if (!Algorithm)
    return Algorithm.takeError();
  Out << "Algorithm: " << escape(*Algorithm) << "\n\n";
  if (Error Failure = list(Out))
    return Failure;
  Expected<std::vector<ThreadState>> Threads = threadsOf(Agent);
  if (!Threads)
    return Threads.takeError();
  if (Threads->empty())
    return Error::success();

  for (const ThreadState &State : *Threads) {
    if (State.Latest.state == TM_DB_NONE)
      continue;
    Out << '\n';
    for (const int Kind : {TM_DB_READ, TM_DB_WRITE})
      if (Error Failure = accesses(Out, State.Thread, Kind))
        return Failure;
  }
  Out << '\n';
  if (Error Failure = conflicts(Out))
    return Failure;
  Out << '\n';
  for (const ThreadState &State : *Threads)
    if (Error Failure = why(Out, State.Thread))
      return Failure;
  return Error::success();
}

} // namespace tmdb
