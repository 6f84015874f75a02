// Parses catchpoints, keeps them across runs, and describes their events.
#include "rdm/commands/Catchpoints.h"

#include "rdm/commands/Blocks.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

namespace {
struct Keyword {
  StringRef Word;
  uint32_t Value;
};
} // namespace

static constexpr Keyword Events[] = {{"begin", TM_DB_BEGIN},
                                     {"commit", TM_DB_COMMIT},
                                     {"abort", TM_DB_ABORT},
                                     {"abort-other", TM_DB_ABORT_OTHER}};
static constexpr Keyword Kinds[] = {
    {"first", TM_DB_BEGIN_FIRST},
    {"retry", TM_DB_BEGIN_RETRY},
    {"reads-invalid", TM_DB_ABORT_READS_INVALID},
    {"writes-invalid", TM_DB_ABORT_WRITES_INVALID},
    {"timeout", TM_DB_ABORT_TIMEOUT},
    {"by-other", TM_DB_ABORT_BY_OTHER},
    {"self", TM_DB_ABORT_SELF},
    {"requested", TM_DB_ABORT_REQUESTED},
    {"read-write", TM_DB_ABORT_OTHER_READ_WRITE},
    {"write-read", TM_DB_ABORT_OTHER_WRITE_READ},
    {"write-write", TM_DB_ABORT_OTHER_WRITE_WRITE}};
static constexpr Keyword Scopes[] = {
    {"default", TM_DB_SCOPE_DEFAULT},
    {"until-success", TM_DB_SCOPE_UNTIL_SUCCESS},
    {"transaction", TM_DB_SCOPE_TRANSACTION}};

static std::optional<uint32_t> valueOf(ArrayRef<Keyword> Table,
                                       StringRef Word) {
  for (const Keyword &Entry : Table)
    if (Entry.Word == Word)
      return Entry.Value;
  return std::nullopt;
}

StringRef wordFor(tm_db_event_kind Kind) {
  for (const Keyword &Entry : Kinds)
    if (Entry.Value == Kind)
      return Entry.Word;
  return "unknown";
}

Expected<uint32_t> parseThread(StringRef Word) {
  uint32_t Number = 0;
  if (Word.getAsInteger(10, Number) || !Number)
    return failure("`" + Word + "` is not a thread's number; see `tx list`");
  return Number;
}

static bool takesValue(StringRef Word) {
  return is_contained({"thread", "block", "scope", "victim"}, Word);
}

std::vector<std::string> Catchpoints::complete(Words Arguments) {
  std::vector<std::string> Result;
  const auto Offer = [&](ArrayRef<Keyword> Table, uint32_t Mask) {
    for (const Keyword &Entry : Table)
      if (!(Entry.Value & ~Mask))
        Result.push_back(Entry.Word.str());
  };
  if (Arguments.empty()) {
    Offer(Events, ~0U);
    Result.insert(Result.end(), {"list", "delete"});
    return Result;
  }
  const std::optional<uint32_t> Event = valueOf(Events, Arguments.front());
  if (Event && Arguments.back() == "scope")
    Offer(Scopes, ~0U);
  if (!Event || takesValue(Arguments.back()))
    return Result;
  Offer(Kinds, *Event);
  if (*Event == TM_DB_ABORT_OTHER)
    Result.insert(Result.end(), {"victim", "deferred"});
  Result.insert(Result.end(), {"thread", "block", "scope"});
  return Result;
}

/// Fails unless Word may follow Before.
static Error expectKeyword(Words Before, StringRef Word) {
  const std::vector<std::string> Allowed = Catchpoints::complete(Before);
  if (is_contained(Allowed, Word))
    return Error::success();
  return failure("`" + Word + "` is not one of: " + join(Allowed, ", "));
}

Expected<Catchpoints::Catchpoint> Catchpoints::parse(Words Arguments) {
  if (Error Failure = expectKeyword({}, Arguments.front()))
    return Failure;
  Catchpoint Point;
  Point.Text = join(Arguments, " ");
  tm_db_monitor &Filter = Point.Filter;
  for (size_t I = 1; I < Arguments.size(); ++I) {
    const StringRef Word = Arguments[I];
    if (Error Failure = expectKeyword(Arguments.take_front(), Word))
      return Failure;
    if (!takesValue(Word)) {
      Filter.deferred |= Word == "deferred";
      Filter.events |= valueOf(Kinds, Word).value_or(0);
    } else if (++I == Arguments.size()) {
      return failure("`" + Word + "` needs a value");
    } else if (Word == "block") {
      Point.Block = Arguments[I];
    } else if (Word == "scope") {
      if (Error Failure = expectKeyword(Arguments.take_front(I), Arguments[I]))
        return Failure;
      Filter.scope = static_cast<tm_db_scope>(*valueOf(Scopes, Arguments[I]));
    } else if (Error Failure =
                   parseThread(Arguments[I])
                       .moveInto(Word == "thread" ? Filter.thread
                                                  : Filter.victim)) {
      return Failure;
    }
  }
  if (!Filter.events)
    Filter.events = *valueOf(Events, Arguments.front());
  return Point;
}

Error Catchpoints::install(Catchpoint &Point) {
  std::vector<uint64_t> Blocks;
  if (!Point.Block.empty())
    Blocks = blocksMatching(Program, Point.Block);
  Point.Pending = !Point.Block.empty() && Blocks.empty();
  if (Blocks.empty())
    Blocks.push_back(0);
  for (const uint64_t Block : Blocks) {
    tm_db_monitor Monitor = Point.Filter;
    Monitor.block = Block;
    unsigned Handle = 0;
    if (Error Failure =
            check(tm_db_add_monitor(Program.agent(), &Monitor, &Handle))) {
      uninstall(Point);
      return Failure;
    }
    Point.Handles.push_back(Handle);
  }
  return Error::success();
}

void Catchpoints::uninstall(Catchpoint &Point) {
  for (const unsigned Handle : std::exchange(Point.Handles, {}))
    tm_db_remove_monitor(Program.agent(), Handle);
}

void Catchpoints::reinstall(unsigned Number, Catchpoint &Point) {
  uninstall(Point);
  if (Error Failure = install(Point))
    Program.Debugger.print("Catchpoint " + Twine(Number) + " is not set: " +
                           toString(std::move(Failure)) + "\n");
}

/// Narrows a pending catchpoint to the blocks that now match it. If none does
/// and all blocks are known, tells the user once.
void Catchpoints::resolve(unsigned Number, Catchpoint &Point) {
  if (!blocksMatching(Program, Point.Block).empty())
    return reinstall(Number, Point);
  // A file's blocks become known only when its constructor registers them.
  // Until the runtime has as many as the files hold, one may still match.
  const BlockCensus Census = Program.names().countBlocks();
  const uint64_t Registered =
      count_if(knownBlocks(Program),
               [](const tm_db_block &Block) { return !Block.place.code; });
  if (!Census.Records || Registered < Census.Records)
    return;
  if (!Census.HasUnrecorded)
    uninstall(Point);
  if (std::exchange(Point.Warned, true))
    return;
  const std::string Nearest = nearestBlocks(Program, Point.Block);
  Program.Debugger.print(
      "Catchpoint " + Twine(Number) + " is pending: no block matches `" +
      Point.Block + "`" +
      (Census.HasUnrecorded ? ", unless GCC compiled it" : "") +
      (Nearest.empty() ? "; see `tx blocks`" : "; nearest: " + Nearest) +
      ".\n");
}

void Catchpoints::resolvePending() {
  for (auto &[Number, Point] : Points)
    if (Point.Pending && !Point.Handles.empty() &&
        Point.Filter.scope == TM_DB_SCOPE_DEFAULT)
      resolve(Number, Point);
}

void Catchpoints::onLibraryLoad() {
  for (auto &[Number, Point] : Points)
    if (Point.Pending && Point.Handles.empty() &&
        Connection == Program.connection() && Program.isConnected())
      reinstall(Number, Point);
}

/// Whether the transaction or attempt to which the catchpoint is limited is
/// over.
bool Catchpoints::hasEnded(const Catchpoint &Point) {
  return Point.Filter.scope != TM_DB_SCOPE_DEFAULT &&
         none_of(Point.Handles, [&](unsigned Handle) {
           bool Monitoring = false;
           tm_db_is_monitoring(Program.agent(), Handle, &Monitoring);
           return Monitoring;
         });
}

void Catchpoints::synchronize() {
  if (std::exchange(Connection, Program.connection()) == Program.connection())
    return;
  std::erase_if(Points, [](const auto &Entry) {
    return Entry.second.Filter.scope != TM_DB_SCOPE_DEFAULT;
  });
  for (auto &[Number, Point] : Points) {
    Point.Handles.clear();
    Point.Warned = false;
    reinstall(Number, Point);
  }
}

Error Catchpoints::add(Words Arguments) {
  Expected<Catchpoint> Point = parse(Arguments);
  if (!Point)
    return Point.takeError();
  tm_db_monitor &Filter = Point->Filter;
  const bool Scoped = Filter.scope != TM_DB_SCOPE_DEFAULT;
  std::string Note;
  if (Scoped || Program.Debugger.process().Id) {
    if (Error Failure = Program.connectLive()) {
      if (Scoped || !Program.Debugger.process().Live)
        return Failure;
      // The program may yet load its runtime.
      Note = " (pending: " + toString(std::move(Failure)) + ")";
    } else {
      if (Scoped) {
        Expected<Thread> Owner = Program.runningThread(
            Filter.thread ? ThreadChoice(Filter.thread) : std::nullopt);
        if (!Owner)
          return Owner.takeError();
        Filter.thread = Owner->Latest.id.thread;
      }
      if (Error Failure = install(*Point))
        return Failure;
      if (Point->Pending)
        Note = " (pending: no block matches yet)";
    }
  }
  Program.Debugger.print("Catchpoint " + Twine(++LastNumber) + ": " +
                         Point->Text + Note + "\n");
  const bool Unmatched = Point->Pending;
  Points[LastNumber] = std::move(*Point);
  if (Unmatched)
    resolvePending();
  return Error::success();
}

Error Catchpoints::remove(Words Numbers) {
  std::vector<unsigned> Chosen;
  for (const StringRef Word : Numbers)
    if (Word.getAsInteger(10, Chosen.emplace_back()) ||
        !Points.contains(Chosen.back()))
      return failure("there is no catchpoint " + Word);
  const bool Live = !failed(Program.connectLive());
  for (auto &[Number, Point] : make_early_inc_range(Points)) {
    if (!Chosen.empty() && !is_contained(Chosen, Number))
      continue;
    if (Live)
      uninstall(Point);
    Points.erase(unsigned(Number));
  }
  return Error::success();
}

void Catchpoints::list() {
  if (Points.empty())
    Program.Debugger.print("No catchpoints.\n");
  for (const auto &[Number, Point] : Points)
    Program.Debugger.print("Catchpoint " + Twine(Number) + ": " + Point.Text +
                           " (hits: " + Twine(Point.Hits) +
                           (Point.Pending ? "; no block matches yet" : "") +
                           ")\n");
}

Error Catchpoints::run(Words Arguments) {
  const bool Live = !failed(Program.connectLive());
  if (Live)
    synchronize();
  for (auto &[Number, Point] : make_early_inc_range(Points)) {
    if (Live ? !hasEnded(Point) : Point.Filter.scope == TM_DB_SCOPE_DEFAULT)
      continue;
    if (Live)
      uninstall(Point);
    Points.erase(unsigned(Number));
  }

  if (Arguments.empty() || Arguments.front() == "list") {
    if (Arguments.size() > 1)
      return failure("`tx catch list` takes no arguments");
    list();
    return Error::success();
  }
  if (Arguments.front() == "delete")
    return remove(Arguments.drop_front());
  return add(Arguments);
}

static std::string whatHappened(const tm_db_event &Event, Reports &Report) {
  if (Event.kind & TM_DB_BEGIN)
    return Event.kind == TM_DB_BEGIN_FIRST ? "began" : "began again";
  if (Event.kind == TM_DB_COMMIT)
    return "committed";
  const std::string Kind = wordFor(Event.kind).str();
  if (Event.kind & TM_DB_ABORT)
    return "aborted (" + Kind + ")";
  return "aborted thread " + utostr(Event.victim) + " (" + Kind +
         (Event.address ? " on " + Report.nameOf(Event.address, 1) : "") +
         (Event.deferred ? ", deferred)" : ")");
}

std::string Catchpoints::explain(const tm_db_event &Event,
                                 const Thread &Source) {
  const std::string Id = Reports::describe(Event.id);
  if (Event.kind & (TM_DB_SOURCE_BREAKPOINT | TM_DB_SOURCE_ASSERTION))
    return "Transaction " + Id + " committed after the " +
           (Event.kind == TM_DB_SOURCE_BREAKPOINT
                ? "breakpoint"
                : "assertion `" + escape(Event.text) + "` failed") +
           " in " + Program.reports().describe(Event.place) + "\n";

  std::string Message;
  for (auto &[Number, Point] : Points) {
    // An event may be older than the monitor that now has its handle.
    if (!(Event.kind & Point.Filter.events) ||
        none_of(Point.Handles,
                [&](unsigned Handle) { return Event.monitors >> Handle & 1; }))
      continue;
    Reports Report = Program.reports();
    if (!Point.Block.empty() &&
        !matches(Report, Source.Latest.block, Point.Block))
      continue;
    ++Point.Hits;
    Message += "Catchpoint " + utostr(Number) + ": transaction " + Id + " " +
               whatHappened(Event, Report) + " in " +
               Report.describe(Source.Latest.block.place) + "\n";
  }
  return Message;
}

} // namespace tmdb
