// Turns the stores to watched objects into changes of their logical values.
#include "rdm/commands/Watchpoints.h"

#include "rdm/commands/Frames.h"
#include "rdm/reports/Answers.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Path.h"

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

/// The thread's write set, or nothing if that is not available.
static std::vector<tm_db_access> writesOf(Target &Program,
                                          const Thread &Source) {
  return expectedToOptional(
             accessesOf(*Program.agent(), Source.Handle, TM_DB_WRITE, SIZE_MAX))
      .value_or(Excerpt<tm_db_access>())
      .Items;
}

/// Whether the value that was written is known to differ from Bytes, which
/// start at Address in the same word.
static bool differs(const tm_db_access &Write, uint64_t Address,
                    StringRef Bytes) {
  return any_of(enumerate(Bytes.bytes()), [&](const auto &Byte) {
    const size_t Offset = Address % WordSize + Byte.index();
    return Write.known >> Offset & 1 && Write.value[Offset] != Byte.value();
  });
}

/// The line of the store that the stack is making. For a store within a
/// library's header, that is the line of the user's call.
static std::string lineOfStore(const std::vector<Frame> &Stack) {
  const auto Users = find_if(Stack, [](const Frame &Each) {
    return !isRuntime(Each) && !isLibraryHeader(Each.Path);
  });
  return Users == Stack.end() ? Stack[userFrame(Stack)].Line : Users->Line;
}

static unsigned maskOf(uint64_t Address, size_t Size) {
  return ((1U << Size) - 1) << Address % WordSize;
}

/// Returns no bytes if the view of them is not available.
std::string Watchpoints::read(tm_db_view View, uint64_t Address, size_t Size,
                              tm_db_thread Viewer) {
  std::string Bytes(Size, 0);
  if (tm_db_read(Program.agent(), View, Viewer, Address, Bytes.data(), Size))
    Bytes.clear();
  return Bytes;
}

/// Keeps a transaction's change until its attempt ends, merged with the
/// attempt's earlier changes to the same piece.
void Watchpoints::deferChange(const Thread &Source, uint64_t Address,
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
  // The stores of a commit or a rollback have no line of the user's, so they
  // keep the earlier one.
  if (Source.Latest.state == TM_DB_ACTIVE)
    Kept.Line = Latest.Line;
}

/// What the thread's latest attempt has written to the piece at Address.
std::optional<tm_db_access> Watchpoints::writeTo(const Thread &Source,
                                                 uint64_t Address) {
  for (const tm_db_access &Write : writesOf(Program, Source))
    if (Write.word == alignDown(Address, WordSize) &&
        Write.mask & maskOf(Address, Pieces.at(Address).Seen.size()))
      return Write;
  return std::nullopt;
}

/// The line of the attempt's last write to a piece, or empty text if that is
/// unknown. The write set has one site for a whole word. So if other bytes of
/// the word were written too, the site may be theirs, and is not used.
std::string Watchpoints::lineOfLastWrite(const Thread &Source,
                                         uint64_t Address) {
  const std::optional<tm_db_access> Write = writeTo(Source, Address);
  if (!Write || Write->mask & ~maskOf(Address, Pieces.at(Address).Seen.size()))
    return "";
  const auto Place =
      expectedToOptional(Program.reports().sourceOf(Write->site));
  if (!Place || !Place->Line)
    return "";
  return escape(sys::path::filename(Place->File)) + ":" + utostr(Place->Line);
}

/// Finds the running transaction that made a store which no watchpoint has
/// reported. The write set of an open attempt is no help, since its thread may
/// have been stopped after the store but before recording it. So this goes by
/// coverage, and by which thread's view has the new value.
std::optional<Thread> Watchpoints::authorOf(uint64_t Address,
                                            const Change &Store) {
  const size_t Size = Store.New.size();
  const bool IsLogical = read(TM_DB_LOGICAL, Address, Size) == Store.New;
  std::optional<Thread> Possible;
  for (const uint32_t Number : expectedToOptional(Program.threadNumbers())
                                   .value_or(std::vector<uint32_t>())) {
    const auto Each = expectedToOptional(Program.thread(Number));
    tm_db_coverage Use{};
    if (!Each || !Each->Latest.running ||
        Ended[Number] == Reports::describe(Each->Latest.id) ||
        tm_db_covers(Program.agent(), Each->Handle, Address, Size, &Use) ||
        !(Use.covered & TM_DB_WRITE))
      continue;
    // If the new value is not the logical one, it is an uncommitted write, and
    // shows in its author's view. Otherwise a commit, a rollback or a nested
    // cancel may have stored it.
    const auto Known = Writers.find(Number);
    const bool HasStored =
        Known != Writers.end() && Known->second.Made.contains(Address);
    if (!IsLogical) {
      if (read(TM_DB_TRANSACTIONAL, Address, Size, Each->Handle) == Store.New)
        return Each;
    } else if (Each->Latest.state == TM_DB_COMMITTED) {
      const std::optional<tm_db_access> Write = writeTo(*Each, Address);
      if (Write && Write->known && !differs(*Write, Address, Store.New))
        return Each;
      if (!HasStored)
        Possible = Each;
    } else if (HasStored && Known->second.Made[Address].New == Store.Old) {
      return Each;
    } else if (isOver(*Each) && !Possible) {
      Possible = Each;
    }
  }
  return Possible;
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
      if (const std::optional<Thread> Author = authorOf(Address, Earlier))
        deferChange(*Author, Address, Earlier);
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
  Overtaken.clear();
  Ended.clear();
  Reported.clear();
  Edits.clear();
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

/// Describes and forgets the changes of an attempt that is over.
std::string Watchpoints::reportEnd(const Thread &Source) {
  const std::string Id = Reports::describe(Source.Latest.id);
  Ended[Source.Latest.id.thread] = Id;
  Changes Made = std::exchange(Writers.at(Source.Latest.id.thread).Made, {});
  std::erase_if(Made, [](const auto &Each) {
    return Each.second.Old == Each.second.New;
  });
  if (Made.empty())
    return "";
  const bool Committed = Source.Latest.state == TM_DB_COMMITTED;
  if (Committed) {
    Reported[Source.Latest.lwp] = Source.Latest.id.logical;
    for (auto &[Address, Each] : Made)
      if (std::string Line = lineOfLastWrite(Source, Address); !Line.empty())
        Each.Line = std::move(Line);
  }
  return describe(
      Made, "transaction " + Id +
                (Committed ? " committed in "
                           : " was rolled back, but for a direct store, in ") +
                Program.reports().describe(Source.Latest.block.place));
}

/// Thread Lwp has stored to Address. Other threads that have committed but not
/// yet reported it came before that store, so their changes are queued.
void Watchpoints::queueCommitsBefore(int64_t Lwp, uint64_t Address) {
  for (const auto &[Number, Each] : Writers) {
    const auto Other = expectedToOptional(Program.thread(Number));
    if (!Other || Other->Latest.lwp == Lwp ||
        Other->Latest.state != TM_DB_COMMITTED)
      continue;
    // If the other thread stored to this piece, it has released it, and so has
    // finished writing back. If not, it may have buffered writes still to
    // store, and its report must wait for them.
    const auto IsToCome = [&](uint64_t Piece) {
      return !Each.Made.contains(Piece) && writeTo(*Other, Piece);
    };
    if (!Each.Made.contains(Address) &&
        any_of(make_first_range(Pieces), IsToCome))
      continue;
    if (std::string Text = reportEnd(*Other); !Text.empty())
      Overtaken.emplace_back(Number, std::move(Text));
  }
}

std::string Watchpoints::takeOvertaken() {
  const auto Reports = std::exchange(Overtaken, {});
  return join(make_second_range(Reports), "");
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
  if (Latest.Old != Latest.New)
    queueCommitsBefore(Lwp, Address);

  const auto Source = expectedToOptional(Program.threadOfLwp(Lwp));
  if (Source && Source->Latest.running) {
    const std::vector<Frame> Stack = Program.Debugger.frames();
    const bool IsOver = isOver(*Source);
    if (!IsOver && !Stack.empty())
      Latest.Line = lineOfStore(Stack);
    // Once the attempt is over, only the runtime's stores belong to it. The
    // user's code that runs then is a commit or undo action, which is outside
    // the transaction.
    if (!IsOver || userFrame(Stack)) {
      deferChange(*Source, Address, Latest);
      return "";
    }
  }
  const std::string Own = describe({{Address, Latest}}, OutsideTransactions);
  return Own.empty() ? "" : takeOvertaken() + Own;
}

std::string Watchpoints::onEvent(const tm_db_event &Event,
                                 const Thread &Source) {
  if (!(Event.kind & (TM_DB_COMMIT | TM_DB_ROLLED_BACK)) ||
      Connection != Program.connection() || !Writers.contains(Event.id.thread))
    return "";
  const std::string Own = reportEnd(Source);
  tm_db_remove_monitor(Program.agent(),
                       Writers.extract(Event.id.thread).mapped().Monitor);
  if (Own.empty() &&
      !is_contained(make_first_range(Overtaken), Event.id.thread))
    return "";
  return takeOvertaken() + Own;
}

std::string Watchpoints::describeOverwrites(int64_t Lwp) {
  const auto Commit = std::exchange(Reported, {}).extract(Lwp);
  const auto Source =
      Commit ? expectedToOptional(Program.threadOfLwp(Lwp)) : std::nullopt;
  if (!Source || !Source->Latest.running ||
      Source->Latest.id.logical != Commit.mapped())
    return "";
  // Writes to the stack are left out. The transaction's own frames are gone,
  // and those of the commit have overwritten them.
  constexpr uint64_t DeepestStack = uint64_t{1} << 23;
  Program.Debugger.select(Lwp);
  const std::vector<Frame> Stack = Program.Debugger.frames();
  for (const tm_db_access &Write : writesOf(Program, *Source)) {
    const auto IsEdit = [&](ByteRange Edit) {
      return overlap(Edit, {Write.word, Write.word + WordSize});
    };
    if ((!Stack.empty() &&
         Stack.back().StackPointer - Write.word < DeepestStack) ||
        any_of(Edits, IsEdit) ||
        !differs(Write, Write.word, read(TM_DB_LOGICAL, Write.word, WordSize)))
      continue;
    return "Other threads ran on before this stop, and have changed what " +
           Reports::describe(Source->Latest.id) +
           " wrote; `tx writes` has its values.\n";
  }
  return "";
}

// Another thread may have stored just as the process stopped. gdb would tell of
// that later, but forgets it once `tx print` has written to the same memory.
std::string Watchpoints::onStop() {
  if (Pieces.empty() || failed(Program.connectLive()) ||
      Connection != Program.connection())
    return "";
  Changes Direct;
  for (auto &[Address, Each] : Pieces) {
    const Change Store = {Each.Seen,
                          read(TM_DB_PHYSICAL, Address, Each.Seen.size()), ""};
    if (Store.New.empty() || Store.New == Store.Old)
      continue;
    Each.Seen = Store.New;
    const std::optional<Thread> Author = authorOf(Address, Store);
    queueCommitsBefore(Author ? Author->Latest.lwp : 0, Address);
    if (Author)
      deferChange(*Author, Address, Store);
    else
      Direct[Address] = Store;
  }
  return takeOvertaken() + describe(Direct, OutsideTransactions);
}

void Watchpoints::onEdit(ByteRange Bytes) {
  Edits.push_back(Bytes);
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
