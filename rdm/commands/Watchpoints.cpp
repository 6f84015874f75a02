// Turns the stores to watched objects into changes of their logical values.
#include "rdm/commands/Watchpoints.h"

#include "rdm/commands/Frames.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

using namespace llvm;

namespace tmdb {

static constexpr uint64_t WordSize = 8;
/// The processor has this many watchpoints.
static constexpr size_t MostPieces = 4;
static constexpr StringRef OutsideTransactions =
    "a store outside any transaction";

static bool isOver(const Thread &Which) {
  return Which.Latest.state == TM_DB_COMMITTED ||
         Which.Latest.state == TM_DB_ABORTED;
}

/// Empty if the bytes cannot be had.
std::string Watchpoints::read(tm_db_view View, uint64_t Address, size_t Size,
                              tm_db_thread Viewer) {
  std::string Bytes(Size, 0);
  if (tm_db_read(Program.agent(), View, Viewer, Address, Bytes.data(), Size))
    Bytes.clear();
  return Bytes;
}

void Watchpoints::keep(const Thread &Source, uint64_t Address,
                       const Change &Latest) {
  const uint32_t Number = Source.Latest.id.thread;
  if (!Writers.contains(Number)) {
    tm_db_monitor End{};
    End.events = TM_DB_COMMIT | TM_DB_ROLLED_BACK;
    End.thread = Number;
    unsigned Handle = 0;
    if (Error Failure =
            check(tm_db_add_monitor(Program.agent(), &End, &Handle)))
      return Program.Debugger.print("tmdb: a watchpoint misses a change: " +
                                    toString(std::move(Failure)) + "\n");
    Writers[Number].Monitor = Handle;
  }
  Change &Kept = Writers[Number].Made.emplace(Address, Latest).first->second;
  Kept.New = Latest.New;
  // The other stores are those of a commit or a rollback.
  if (Source.Latest.state == TM_DB_ACTIVE)
    Kept.Line = Latest.Line;
}

/// For a store that no watchpoint has told of. Returns whether a running
/// transaction made it. The write set is no help, since the thread may have
/// stopped between the store and the note of it.
bool Watchpoints::keepIfInTransaction(uint64_t Address, const Change &Store) {
  const size_t Size = Store.New.size();
  const bool IsLogical = read(TM_DB_LOGICAL, Address, Size) == Store.New;
  for (const uint32_t Number : expectedToOptional(Program.threadNumbers())
                                   .value_or(std::vector<uint32_t>())) {
    const auto Each = expectedToOptional(Program.thread(Number));
    tm_db_coverage Use{};
    if (!Each || !Each->Latest.running ||
        tm_db_covers(Program.agent(), Each->Handle, Address, Size, &Use) ||
        !(Use.covered & TM_DB_WRITE))
      continue;
    // A commit, a rollback or a nested cancel stores the logical value.
    const auto Known = Writers.find(Number);
    if (IsLogical ? isOver(*Each) || (Known != Writers.end() &&
                                      Known->second.Made.contains(Address))
                  : read(TM_DB_TRANSACTIONAL, Address, Size, Each->Handle) ==
                        Store.New) {
      keep(*Each, Address, Store);
      return true;
    }
  }
  return false;
}

Error Watchpoints::add(const NamedObject &Object) {
  const auto [Begin, End] = Object.Bytes;
  for (const auto &[Number, Point] : Points)
    if (overlap(Point.Object.Bytes, Object.Bytes))
      return failure("watchpoint " + Twine(Number) + " is already on `" +
                     Point.Object.Expression + "`");
  const uint64_t Count = divideCeil(End, WordSize) - Begin / WordSize;
  if (Pieces.size() + Count > MostPieces)
    return failure("`" + Object.Expression + "` lies in " +
                   countOf(Count, "word") + ", and the processor can watch " +
                   Twine(MostPieces - Pieces.size()) +
                   " more; watch a member, or use `tx history watch`");
  const std::string Seen = read(TM_DB_PHYSICAL, Begin, End - Begin);
  if (Seen.empty())
    return failure("`" + Object.Expression + "` is at " + hex(Begin) +
                   ", where there is no memory");

  const unsigned Number = LastNumber + 1;
  for (uint64_t Address = Begin; Address < End;) {
    const uint64_t Size =
        std::min(End - Address, WordSize - Address % WordSize);
    if (Error Failure = Program.Debugger.watchStores(Address, Size)) {
      erase(Number);
      return Failure;
    }
    Pieces[Address] = {Number, Seen.substr(Address - Begin, Size)};
    // A transaction may have stored before the watchpoint was set.
    if (const Change Earlier = {read(TM_DB_LOGICAL, Address, Size),
                                Pieces[Address].Seen, ""};
        !Earlier.Old.empty() && Earlier.Old != Earlier.New)
      keepIfInTransaction(Address, Earlier);
    Address += Size;
  }
  Points[++LastNumber] = {Object};
  Program.Debugger.print("Watchpoint " + Twine(Number) +
                         ": the logical value of " + Object.Expression + "\n");
  return Error::success();
}

void Watchpoints::erase(unsigned Number) {
  Points.erase(Number);
  std::erase_if(Pieces, [&](const auto &Entry) {
    if (Entry.second.Number != Number)
      return false;
    Program.Debugger.unwatchStores(Entry.first);
    for (Writer &Each : make_second_range(Writers))
      Each.Made.erase(Entry.first);
    return true;
  });
}

Error Watchpoints::remove(Words Numbers) {
  std::vector<unsigned> Chosen;
  for (const StringRef Word : Numbers)
    if (Word.getAsInteger(10, Chosen.emplace_back()) ||
        !Points.contains(Chosen.back()))
      return failure("there is no watchpoint " + Word);
  if (Chosen.empty())
    append_range(Chosen, make_first_range(Points));
  for (const unsigned Number : Chosen)
    erase(Number);
  return Error::success();
}

void Watchpoints::clear() {
  cantFail(remove({}));
  Writers.clear();
}

void Watchpoints::synchronize() {
  if (std::exchange(Connection, Program.connection()) != Program.connection())
    clear();
}

void Watchpoints::list() {
  if (Points.empty())
    Program.Debugger.print("No watchpoints.\n");
  for (const auto &[Number, Point] : Points)
    Program.Debugger.print("Watchpoint " + Twine(Number) + ": " +
                           Point.Object.Expression +
                           " (hits: " + Twine(Point.Hits) + ")\n");
}

std::string Watchpoints::describe(const Changes &Made, const Twine &Cause) {
  std::string Message;
  for (auto &[Number, Point] : Points) {
    std::string Rows;
    for (const auto &[Address, Each] : Made)
      if (Pieces.at(Address).Number == Number)
        for (const std::string &Row :
             describeChanges(Point.Object, Address, Each.Old, Each.New))
          Rows += "  " + Row + (Each.Line.empty() ? "" : ", at " + Each.Line) +
                  "\n";
    if (Rows.empty())
      continue;
    ++Point.Hits;
    Message += ("Watchpoint " + Twine(Number) + ": " + Cause + "\n").str();
    Message += Rows;
  }
  return Message;
}

std::string Watchpoints::onStore(int64_t Lwp, uint64_t Address) {
  const auto Found = Pieces.find(Address);
  if (Found == Pieces.end() || failed(Program.connectLive()) ||
      Connection != Program.connection())
    return "";
  std::string &Seen = Found->second.Seen;
  Change Latest = {Seen, read(TM_DB_PHYSICAL, Address, Seen.size()), ""};
  if (Latest.New.empty())
    return "";
  Seen = Latest.New;

  const auto Source = expectedToOptional(Program.threadOfLwp(Lwp));
  if (Source && Source->Latest.running) {
    const std::vector<Frame> Stack = Program.Debugger.frames();
    const bool IsOver = isOver(*Source);
    if (!IsOver && !Stack.empty())
      Latest.Line = Stack[userFrame(Stack)].Line;
    // What runs after the end, other than the runtime, is an action.
    if (!IsOver || userFrame(Stack)) {
      keep(*Source, Address, Latest);
      return "";
    }
  }
  return describe({{Address, Latest}}, OutsideTransactions);
}

std::string Watchpoints::onEvent(const tm_db_event &Event,
                                 const Thread &Source) {
  if (!(Event.kind & (TM_DB_COMMIT | TM_DB_ROLLED_BACK)) ||
      Connection != Program.connection())
    return "";
  const auto Ended = Writers.extract(Event.id.thread);
  if (!Ended)
    return "";
  tm_db_remove_monitor(Program.agent(), Ended.mapped().Monitor);
  if (all_of(make_second_range(Ended.mapped().Made),
             [](const Change &Each) { return Each.Old == Each.New; }))
    return "";
  return describe(Ended.mapped().Made,
                  "transaction " + Reports::describe(Event.id) +
                      (Event.kind == TM_DB_COMMIT
                           ? " committed in "
                           : " was rolled back, but for a direct store, in ") +
                      Program.reports().describe(Source.Latest.block.place));
}

// Another thread may have stored just as the process stopped. gdb would tell of
// that later, but forgets it once `tx print` has written to the same memory.
void Watchpoints::onStop() {
  if (Pieces.empty() || failed(Program.connectLive()) ||
      Connection != Program.connection())
    return;
  Changes Direct;
  for (auto &[Address, Each] : Pieces) {
    const Change Store = {Each.Seen,
                          read(TM_DB_PHYSICAL, Address, Each.Seen.size()), ""};
    if (Store.New.empty() || Store.New == Store.Old)
      continue;
    Each.Seen = Store.New;
    if (!keepIfInTransaction(Address, Store))
      Direct[Address] = Store;
  }
  Program.Debugger.print(describe(Direct, OutsideTransactions));
}

void Watchpoints::onEdit(ByteRange Bytes) {
  for (auto &[Address, Each] : Pieces) {
    if (!overlap(Bytes, {Address, Address + Each.Seen.size()}))
      continue;
    const std::string Now = read(TM_DB_PHYSICAL, Address, Each.Seen.size());
    if (Now.empty())
      continue;
    Each.Seen = Now;
    for (Writer &Owner : make_second_range(Writers))
      if (Owner.Made.contains(Address))
        Owner.Made[Address].New = Now;
  }
}

} // namespace tmdb
