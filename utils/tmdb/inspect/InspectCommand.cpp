// `tmdb inspect`: the transactions and locks of a process or core.

#include "rdm/reports/History.h"
#include "rdm/reports/LockViews.h"
#include "rdm/reports/Reports.h"
#include "rdm/reports/Text.h"
#include "utils/common/CommandLine.h"
#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/inspect/Target.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

namespace {
struct Options {
  std::string Subject, Program;
  size_t Limit = Reports::DefaultLimit;
  bool Json = false, History = false, Help = false;
  std::optional<LockRequest> Locks;
};
} // namespace

static void printHelp() {
  outs()
      << "Usage: tmdb inspect PID|CORE [history | locks [VIEW]] [OPTION]...\n"
         "Shows the algorithm, threads, read and write sets, conflicts and "
         "last aborts,\nand who holds and waits for locks.\nA process is "
         "stopped while it is read, and is never "
         "changed.\n\n"
         "  --json          Print JSON\n"
         "  --program FILE  The executable, if it has moved\n"
         "  --limit N       Show at most N words of a set, and N conflicts ("
      << Reports::DefaultLimit << ")\n\n"
      << "`history` shows instead the latest N accesses to watched memory.\n\n"
      << "Or one view of a program with lock probes, where EXPR is an "
         "address:\n"
      << summarizeLockCommands("  ");
}

static Error usageError(const Twine &Problem) {
  return usageError("inspect", Problem);
}

/// Parses the words that follow `locks`.
static Expected<LockRequest> parseLocks(ArrayRef<std::string> Words,
                                        bool Json) {
  if (Json && !Words.empty())
    return usageError("`locks --json` has all views, so name none");
  if (Json)
    return LockRequest{TM_DB_LOCKS_JSON};
  Expected<LockRequest> Request = parseLockRequest(join(Words, " "));
  if (!Request)
    return Request;
  if (Request->View == TM_DB_LOCKS_THREAD && !Request->Number)
    return usageError("`locks thread` needs a number from `locks threads`");
  if (Request->View == TM_DB_LOCKS_LOCK &&
      StringRef(Request->Text).starts_with("0x") &&
      to_integer(Request->Text, Request->Address))
    Request->Text.clear();
  return Request;
}

static Expected<Options> parseOptions(Arguments Given) {
  Options Chosen;
  std::string Limit;
  Expected<CommandLine> Line = parseCommandLine("inspect", Given,
                                                {{"--json", &Chosen.Json},
                                                 {"--program", &Chosen.Program},
                                                 {"--limit", &Limit}});
  if (!Line)
    return Line.takeError();
  Chosen.Help = Line->WantsHelp;
  if (Chosen.Help)
    return Chosen;
  if (!Limit.empty() && !to_integer(Limit, Chosen.Limit, 10))
    return usageError("--limit needs a number, not '" + Limit + "'");
  ArrayRef<std::string> Words = Line->Operands;
  if (Words.empty())
    return usageError("name a process ID or a core file");
  Chosen.Subject = Words.front();
  Words = Words.drop_front();
  if (!Words.empty() && Words.front() == "locks") {
    if (Error Failure =
            parseLocks(Words.drop_front(), Chosen.Json).moveInto(Chosen.Locks))
      return Failure;
    return Chosen;
  }
  Chosen.History = !Words.empty() && Words.front() == "history";
  Words = Words.drop_front(Chosen.History);
  if (!Words.empty())
    return usageError("unexpected argument '" + Words.front() + "'");
  if (Chosen.History && Chosen.Json)
    return usageError("`history` has no JSON form");
  return Chosen;
}

static Expected<std::unique_ptr<Target>> openTarget(StringRef Subject) {
  if (!all_of(Subject, isDigit))
    return openCore(Subject);
  int Id = 0;
  if (!to_integer(Subject, Id, 10))
    return createStringError("there is no process " + Subject);
  return stopProcess(Id);
}

static tm_db_process readOnlyProcess(Target &Subject) {
  return {&Subject,
          [](void *Context, const char *Symbol, tm_db_address *Address) {
            const auto Found = static_cast<Target *>(Context)->lookup(Symbol);
            *Address = Found.value_or(0);
            return Found.has_value();
          },
          [](void *Context, tm_db_address Address, void *Bytes, size_t Size) {
            return static_cast<Target *>(Context)->read(Address, Bytes, Size);
          },
          /*write=*/nullptr};
}

static Error report(Target &Subject, const Options &Chosen, raw_ostream &Out) {
  const tm_db_process Process = readOnlyProcess(Subject);
  tm_db_agent *Opened = nullptr;
  if (Error Failure = check(tm_db_open(&Process, &Opened)))
    return Failure;
  const std::unique_ptr<tm_db_agent, decltype(&tm_db_close)> Agent(Opened,
                                                                   tm_db_close);
  Names Symbols(Subject.files());
  std::string Locks;
  if (Chosen.Locks) {
    const tm_db_status Status =
        renderLocks(*Agent, Symbols, *Chosen.Locks, Locks);
    Out << Locks;
    return check(Status);
  }
  Reports Stop(*Agent, Symbols, /*Selected=*/0);
  Stop.setLimit(Chosen.Limit);
  if (Chosen.History)
    return Stop.history(Out, {{}, nullptr, Chosen.Limit, "--limit"});
  if (Chosen.Json)
    return Stop.everythingAsJson(Out);
  if (Error Failure = Stop.everything(Out))
    return Failure;
  const tm_db_status Status =
      renderLocks(*Agent, Symbols, {TM_DB_LOCKS_INVOLVED_THREADS}, Locks);
  if (Status == TM_DB_NOT_SUPPORTED)
    return Error::success();
  Out << "\nLocks:\n" << Locks;
  return check(Status);
}

static Error inspect(const Options &Chosen, raw_ostream &Out,
                     raw_ostream &Warnings) {
  std::unique_ptr<Target> Subject;
  if (Error Failure = openTarget(Chosen.Subject).moveInto(Subject))
    return Failure;
  if (Error Failure = Subject->loadFiles(Chosen.Program))
    return Failure;
  Error Failure = report(*Subject, Chosen, Out);
  if (Failure && !Subject->warnings().empty())
    return createStringError(join(Subject->warnings(), "; ") +
                             "; perhaps for that reason, " +
                             toString(std::move(Failure)));
  for (const std::string &Warning : Subject->warnings())
    Warnings << "tmdb: warning: " << escape(Warning) << '\n';
  return Failure;
}

Expected<int> runInspect(Arguments Given) {
  Expected<Options> Chosen = parseOptions(Given);
  if (!Chosen)
    return Chosen.takeError();
  if (Chosen->Help) {
    printHelp();
    return 0;
  }
  // The process runs again before anything is printed, since a pager may block.
  std::string Report, Warnings;
  raw_string_ostream ReportStream(Report), WarningStream(Warnings);
  if (Error Failure = inspect(*Chosen, ReportStream, WarningStream))
    return Failure;
  errs() << Warnings;
  if (Chosen->Locks)
    if (Error Failure = divertToFile(*Chosen->Locks, Report))
      return Failure;
  outs() << Report;
  return 0;
}

} // namespace tmdb
