// Each command's syntax, help, completion and action.
#include "rdm/commands/Commands.h"

#include "rdm/commands/Printing.h"
#include "rdm/commands/Settle.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Format.h"

using namespace llvm;

namespace tmdb {

static Error report(Session &State,
                    function_ref<Error(Reports &, raw_ostream &)> Write) {
  if (Error Failure = State.Program.connect())
    return Failure;
  Reports Report = State.Program.reports();
  std::string Text;
  raw_string_ostream Out(Text);
  Error Result = Write(Report, Out);
  State.Debugger.print(Text);
  return Result;
}

template <Error (Reports::*Write)(raw_ostream &)>
static Error runReport(Session &State, const Arguments &) {
  return report(State, [](Reports &Report, raw_ostream &Out) {
    return (Report.*Write)(Out);
  });
}

template <int Kind>
static Error runAccesses(Session &State, const Arguments &Given) {
  return report(State, [&](Reports &Report, raw_ostream &Out) {
    Expected<Thread> Chosen = State.Program.thread(Given.Number);
    return Chosen ? Report.accesses(Out, Chosen->Handle, Kind)
                  : Chosen.takeError();
  });
}

static Error runWhy(Session &State, const Arguments &Given) {
  return report(State, [&](Reports &Report, raw_ostream &Out) {
    Expected<Thread> Chosen = State.Program.thread(Given.Number);
    return Chosen ? Report.why(Out, Chosen->Handle) : Chosen.takeError();
  });
}

static Error runCoverage(Session &State, const Arguments &Given) {
  if (Error Failure = State.Program.connect())
    return Failure;
  return printCoverage(State.Program, Given.Text);
}

static Error runPrint(Session &State, const Arguments &Given) {
  if (Error Failure = State.Program.connect())
    return Failure;
  return printExpression(State.Program, Given.Text,
                         Given.Modifier.empty()        ? TM_DB_TRANSACTIONAL
                         : Given.Modifier == "logical" ? TM_DB_LOGICAL
                                                       : TM_DB_PHYSICAL);
}

static Error runAbort(Session &State, const Arguments &Given) {
  if (Error Failure = State.Program.connectLive())
    return Failure;
  Expected<Thread> Chosen = State.Program.runningThread(Given.Number);
  if (!Chosen)
    return Chosen.takeError();
  if (Error Failure =
          check(tm_db_request_abort(State.Program.agent(), Chosen->Handle)))
    return Failure;
  if (!Given.Modifier.empty())
    return State.Steps.rollBack(Given.Number);
  State.Debugger.print("Transaction " + Reports::describe(Chosen->Latest.id) +
                       " will abort at its next access or its commit.\n");
  return Error::success();
}

static Error runWatch(Session &State, const Arguments &Given) {
  if (Error Failure = State.Program.connectLive())
    return Failure;
  if (!Given.Modifier.empty())
    return State.Watches.remove(Given.Split);
  if (Given.Text.empty()) {
    State.Watches.list();
    return Error::success();
  }
  Expected<NamedObject> Object = State.History.evaluate(Given.Text);
  return Object ? State.Watches.add(*Object) : Object.takeError();
}

static Error toggle(Session &State, const Arguments &Given, bool &Setting,
                    StringRef Name) {
  if (!Given.Text.empty())
    Setting = Given.Text == "on";
  State.Debugger.print(Name + (Setting ? " is on.\n" : " is off.\n"));
  return Error::success();
}

/// Accepts any prefix that only one command has.
static Expected<const Command &> lookUp(StringRef Word) {
  const Command *Found = nullptr;
  for (const Command &Each : commands()) {
    if (!Each.Word.starts_with(Word))
      continue;
    if (Found)
      return failure("`tx " + Word + "` is ambiguous; see `tx help`");
    Found = &Each;
  }
  if (!Found)
    return failure("there is no command `tx " + Word + "`; see `tx help`");
  return *Found;
}

static Error runHelp(Session &State, const Arguments &Given) {
  if (!Given.Text.empty()) {
    Expected<const Command &> Found = lookUp(Given.Text);
    if (!Found)
      return Found.takeError();
    State.Debugger.print(Found->help() + "\n");
    return Error::success();
  }
  std::string Text;
  raw_string_ostream Out(Text);
  for (const Command &Each : commands())
    Out << "tx " << left_justify(Each.Word, 11) << Each.Summary << '\n';
  State.Debugger.print(Text);
  return Error::success();
}

static constexpr StringRef AboutThread =
    "THREAD is a number from `tx list`; by default, the selected thread.";
static constexpr StringRef AboutSteps =
    "Enters and leaves a block as if it were inline, says when the attempt is\n"
    "rolled back, and stops if it has to wait. See also `tx isolate`.";

static constexpr Command Table[] = {
    {"list", "", "Show each thread's latest transaction.",
     "In the ID T.L.P, thread T had completed L transactions, and P attempts\n"
     "at this one had failed.",
     Command::None, runReport<&Reports::list>},
    {"blocks", "", "Show the program's atomic blocks.", "", Command::None,
     runReport<&Reports::blocks>},
    {"reads", " [THREAD]", "Show what a transaction has read.", AboutThread,
     Command::Thread, runAccesses<TM_DB_READ>},
    {"writes", " [THREAD]", "Show what a transaction has written.", AboutThread,
     Command::Thread, runAccesses<TM_DB_WRITE>},
    {"coverage", " EXPR", "Show who accessed an object, and who covers it.",
     "A transaction covers whatever a write would conflict with it on.",
     Command::Expression, runCoverage},
    {"conflicts", "", "Show all current conflicts, true or false.", "",
     Command::None, runReport<&Reports::conflicts>},
    {"why", " [THREAD]", "Explain a thread's last abort.", AboutThread,
     Command::Thread, runWhy},
    {"print", "[/logical|/physical] EXPR",
     "Evaluate an expression in the selected thread's view.",
     "That is what was last committed, under the thread's own writes. "
     "/logical\n"
     "leaves those out, and /physical reads memory as it is. Views that "
     "differ\n"
     "follow in brackets.",
     Command::Expression, runPrint, "logical physical"},
    {"history", "[/all|/writes|/all-writes] [EXPR]",
     "Show who read or wrote watched memory.",
     "       tx history watch EXPR\n"
     "       tx history unwatch [EXPR]\n"
     "/writes leaves out the reads, and /all shows older entries too.\n"
     "A watch on a global may come before `run`, and lasts for later runs.\n"
     "Accesses outside transactions need -fplugin-arg-tmdb-trace.",
     Command::OptionalExpression,
     [](Session &State, const Arguments &Given) {
       return State.History.run(
           Given.Text,
           {Given.Modifier.contains("all"), Given.Modifier.contains("writes")});
     },
     "all writes all-writes"},
    {"watch", " [EXPR]", "Stop when the logical value of an object changes.",
     "       tx watch/delete [NUMBER...]\n"
     "It stops once for a transaction, at its commit, and at once for a store\n"
     "outside any. It lasts for this run. Without EXPR, lists the watchpoints.",
     Command::OptionalExpression, runWatch, "delete"},
    {"view", " [on|off]",
     "Set whether ordinary printing shows the thread's view.",
     "It changes the values shown, not how the debugger computes them.",
     Command::Switch,
     [](Session &State, const Arguments &Given) {
       return toggle(State, Given, State.ShowView, "The transactional view");
     }},
    {"catch", " EVENT [thread THREAD] [block BLOCK] [scope SCOPE]",
     "Stop when a transaction begins, commits or aborts.",
     "       tx catch list\n"
     "       tx catch delete [NUMBER...]\n"
     "EVENT  begin [first|retry]\n"
     "       commit\n"
     "       abort [CAUSE...]\n"
     "       abort-other [TYPE...] [victim THREAD] [deferred]\n"
     "CAUSE  reads-invalid, writes-invalid, timeout, by-other, self, "
     "requested\n"
     "TYPE   read-write, write-read, write-write\n"
     "BLOCK  an ID from `tx blocks`, a name, a function, or the\n"
     "       FILE:LINE where it begins\n"
     "SCOPE  default, until-success (the current transaction, with its\n"
     "       retries) or transaction (its current attempt)",
     Command::Event,
     [](Session &State, const Arguments &Given) {
       return State.Catches.run(Given.Split);
     }},
    {"abort", "[/now] [THREAD]", "Make an attempt abort, and run again.",
     "It aborts at its next access or its commit. /now runs its thread alone\n"
     "until it has rolled back.",
     Command::Thread, runAbort, "now"},
    {"step", "", "Step a line of the user's code, into calls.", AboutSteps,
     Command::None,
     [](Session &State, const Arguments &) {
       return State.Steps.step(Motion::Step);
     }},
    {"next", "", "Step a line of the user's code, over calls.", AboutSteps,
     Command::None,
     [](Session &State, const Arguments &) {
       return State.Steps.step(Motion::Next);
     }},
    {"finish", " [THREAD]", "Run a thread alone until its transaction is over.",
     AboutThread, Command::Thread,
     [](Session &State, const Arguments &Given) {
       return State.Steps.finish(Given.Number);
     }},
    {"isolate", " [on|off]",
     "Set whether a step runs only the selected thread.", "", Command::Switch,
     [](Session &State, const Arguments &Given) {
       return toggle(State, Given, State.Steps.Isolate, "Isolation");
     }},
    {"settle", " [THREAD]",
     "Step threads whose state is ambiguous to a safe point.",
     "In the middle of a commit, logical values may not be available. A block\n"
     "that runs without barriers has none until `tx finish` ends it.",
     Command::Thread,
     [](Session &State, const Arguments &Given) {
       return settle(State.Program, Given.Number);
     }},
    {"interleave", " [ORDER|FILE|off]",
     "Force threads through source lines in an order.",
     "ORDER is as in `t2@a.c:10, t3@a.c:31#2`; see `tmdb interleave --help`.\n"
     "The program first runs outside the debugger, to find a way. Later runs\n"
     "stop at the last point. A live process is restarted.",
     Command::Order,
     [](Session &State, const Arguments &Given) {
       if (getenv(ReplayAreaVariable))
         return failure("a replay follows the recorded order");
       return State.Order.run(Given.Text);
     }},
    {"replay", " to T.L.P|abort N|back|last-write EXPR|off",
     "Run a replay to a transaction, an abort or a write.",
     "Start the debugger with `tmdb replay --gdb FILE` or `--lldb`. The IDs "
     "and\n"
     "numbers are those of `tmdb replay --list FILE`. `back` goes to the\n"
     "transaction that began before, and `last-write` to the last committed\n"
     "write of EXPR. To reach the past, the program starts again, and passes\n"
     "your breakpoints. Each later `run` stops there too, until `off`.",
     Command::Destination,
     [](Session &State, const Arguments &Given) {
       Error Result = State.Replay.run(Given.Text);
       // A new process has none of the catchpoints yet.
       State.attach();
       return Result;
     }},
    {"help", " [COMMAND]", "Describe the tx commands.", "", Command::Name,
     runHelp}};

ArrayRef<Command> commands() { return Table; }

std::string Command::help() const {
  return (Summary + "\nUsage: tx " + Word + Syntax +
          (Details.empty() ? "" : "\n") + Details)
      .str();
}

static std::vector<StringRef> wordsOf(StringRef Text) {
  SmallVector<StringRef> Result;
  SplitString(Text, Result);
  return {Result.begin(), Result.end()};
}

/// Splits a line into the command's name and the rest.
static std::pair<StringRef, Arguments> parse(StringRef Line) {
  Line = Line.trim();
  const StringRef Word = Line.take_front(Line.find_first_of(" \t/"));
  Arguments Given;
  Given.Text = Line.drop_front(Word.size()).ltrim();
  // A slash usually begins a modifier. But after `interleave` and a space, it
  // begins the path of a file.
  const bool IsPath = !Word.empty() &&
                      StringRef("interleave").starts_with(Word) &&
                      !Line.drop_front(Word.size()).starts_with("/");
  if (!IsPath && Given.Text.consume_front("/"))
    std::tie(Given.Modifier, Given.Text) = getToken(Given.Text);
  Given.Text = Given.Text.ltrim();
  Given.Split = wordsOf(Given.Text);
  return {Word, Given};
}

static bool fits(const Command &Which, const Arguments &Given) {
  if (!Given.Modifier.empty() &&
      !is_contained(wordsOf(Which.Modifiers), Given.Modifier))
    return false;
  switch (Which.Takes) {
  case Command::None:
    return Given.Text.empty();
  case Command::Expression:
    return !Given.Text.empty();
  case Command::Switch:
    return is_contained({"", "on", "off"}, Given.Text);
  case Command::Destination:
    return is_contained({"back", "off"}, Given.Text) ||
           (Given.Split.size() >= 2 && Given.Split.front() == "last-write") ||
           (Given.Split.size() == 2 &&
            is_contained({"to", "abort"}, Given.Split.front()));
  case Command::Event:
  case Command::OptionalExpression:
  case Command::Order:
    return true;
  default:
    return Given.Split.size() <= 1;
  }
}

Error execute(Session &State, StringRef Line) {
  auto [Word, Given] = parse(Line);
  Expected<const Command &> Found = lookUp(Word.empty() ? "help" : Word);
  if (!Found)
    return Found.takeError();
  if (!fits(*Found, Given))
    return failure("usage: tx " + Found->Word + Found->Syntax);
  if (Found->Takes == Command::Thread && !Given.Text.empty())
    if (Error Failure = parseThread(Given.Text).moveInto(Given.Number))
      return Failure;
  State.attach();
  Error Result = Found->Run(State, Given);
  State.announce();
  return Result;
}

static std::vector<std::string> threadNumbers(Session &State) {
  std::vector<uint32_t> Numbers;
  if (!failed(State.Program.connect()))
    consumeError(State.Program.threadNumbers().moveInto(Numbers));
  std::vector<std::string> Result;
  Result.reserve(Numbers.size());
  for (const uint32_t Number : Numbers)
    Result.push_back(utostr(Number));
  return Result;
}

std::optional<std::vector<std::string>> complete(Session &State,
                                                 StringRef Line) {
  const StringRef Before = Line.take_front(Line.find_last_of(" \t/") + 1);
  const auto [Word, Given] = parse(Before);
  const Command *Which = nullptr;
  if (Expected<const Command &> Found = lookUp(Word.empty() ? "help" : Word))
    Which = &*Found;
  else
    consumeError(Found.takeError());

  std::vector<std::string> Choices;
  const bool First = Given.Split.empty();
  if (!Which)
    return Choices;
  if (First && Before.ends_with("/")) {
    for (const StringRef Modifier : wordsOf(Which->Modifiers))
      Choices.push_back(Modifier.str());
  } else if (Which->Word == "history" && First &&
             is_contained({"wa", "un"}, Line.substr(Before.size(), 2))) {
    Choices = {"unwatch", "watch"};
  } else if (is_contained({Command::Expression, Command::OptionalExpression},
                          Which->Takes) ||
             (Which->Takes == Command::Destination && !First &&
              Given.Split.front() == "last-write")) {
    return std::nullopt;
  } else if (Which->Takes == Command::Event) {
    Choices = !First && is_contained({"thread", "victim"}, Given.Split.back())
                  ? threadNumbers(State)
                  : Catchpoints::complete(Given.Split);
  } else if (First && Which->Takes == Command::Thread) {
    Choices = threadNumbers(State);
  } else if (First && Which->Takes == Command::Switch) {
    Choices = {"on", "off"};
  } else if (First && Which->Takes == Command::Destination) {
    Choices = {"abort", "back", "last-write", "off", "to"};
  } else if (First && Which->Takes == Command::Order) {
    Choices = {"off"};
  } else if (First && Which->Takes == Command::Name) {
    for (const Command &Each : commands())
      Choices.push_back(Each.Word.str());
  }
  std::erase_if(Choices, [&](const std::string &Choice) {
    return !StringRef(Choice).starts_with(Line.drop_front(Before.size()));
  });
  return Choices;
}

} // namespace tmdb
