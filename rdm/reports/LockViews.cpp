// Parses the `locks` commands, and gets their text from libtm_db.

#include "rdm/reports/LockViews.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"

using namespace llvm;

namespace tmdb {

static constexpr LockCommand Commands[] = {
    {"lock", " EXPR|NAME|#N",
     "Show a lock's holders, waiters, parents and children.",
     "NAME is as the other views print it, and N is a lock's number. EXPR is\n"
     "a lock or its address.",
     TM_DB_LOCKS_LOCK},
    {"thread", " [N]", "Show a thread's locks, and what it waits for.",
     "N is a number from `locks threads`; by default, the selected thread.",
     TM_DB_LOCKS_THREAD},
    {"threads", "", "Show all threads, with the stacks of those that wait.",
     "`locks` alone does the same.", TM_DB_LOCKS_THREADS},
    {"hierarchy", "", "Show each lock's parents and children.",
     "A parent was held while its child was waited for.",
     TM_DB_LOCKS_HIERARCHY},
    {"order", "", "List all locks, parents before children.", "",
     TM_DB_LOCKS_ORDER},
    {"log", " [N]", "Show the latest lock operations of all threads.",
     "N is how many; by default, all that are kept.", TM_DB_LOCKS_LOG},
    {"graph", " [FILE]",
     "Print the hierarchy for Graphviz, or write it to FILE.", "",
     TM_DB_LOCKS_GRAPH}};

ArrayRef<LockCommand> lockCommands() { return Commands; }

std::string LockCommand::help() const {
  return (Summary + "\nUsage: locks " + Word + Syntax +
          (Details.empty() ? "" : "\n") + Details)
      .str();
}

std::string summarizeLockCommands(StringRef Indent) {
  constexpr size_t Width = 20;
  std::string Text;
  for (const LockCommand &Each : Commands) {
    std::string Usage = (Each.Word + Each.Syntax).str();
    Usage.resize(Width, ' ');
    Text += (Indent + "locks " + Usage + Each.Summary + "\n").str();
  }
  return Text;
}

Expected<const LockCommand &> findLockCommand(StringRef Word) {
  SmallVector<const LockCommand *> Found;
  for (const LockCommand &Each : Commands) {
    if (Each.Word == Word)
      return Each;
    if (Each.Word.starts_with(Word))
      Found.push_back(&Each);
  }
  if (Found.size() == 1)
    return *Found.front();
  const auto Words =
      map_range(Commands, [](const LockCommand &Each) { return Each.Word; });
  return createStringError("`" + Word +
                           "` is not one of: " + join(Words, ", "));
}

Expected<LockRequest> parseLockRequest(StringRef Line) {
  auto [Word, Rest] = getToken(Line);
  Rest = Rest.trim();
  Expected<const LockCommand &> Found =
      findLockCommand(Word.empty() ? "threads" : Word);
  if (!Found)
    return Found.takeError();
  LockRequest Request{Found->View};
  bool Fits = Rest.empty();
  switch (Found->View) {
  case TM_DB_LOCKS_LOCK:
  case TM_DB_LOCKS_GRAPH:
    Request.Text = Rest;
    Fits = !Rest.empty() || Found->View == TM_DB_LOCKS_GRAPH;
    break;
  case TM_DB_LOCKS_THREAD:
  case TM_DB_LOCKS_LOG:
    Fits |= to_integer(Rest, Request.Number, 10) && Request.Number != 0;
    break;
  default:
    break;
  }
  if (!Fits)
    return createStringError("usage: locks " + Found->Word + Found->Syntax);
  return Request;
}

namespace {
/// The context of the callbacks in a tm_db_lock_query.
struct Rendering {
  Names &Symbols;
  std::string &Text;
  bool IsForTerminal;
  /// The places of the return address that was last asked about.
  std::vector<SourcePlace> Places = {};
};
} // namespace

static bool symbolize(void *Context, tm_db_address Code, unsigned Depth,
                      tm_db_place *Result) {
  auto &State = *static_cast<Rendering *>(Context);
  if (Depth == 0)
    State.Places = State.Symbols.placesOf(Code - 1);
  if (Depth >= State.Places.size())
    return false;
  const SourcePlace &Place = State.Places[Depth];
  (State.IsForTerminal ? withoutTemplateArguments(Place.Function)
                       : Place.Function)
      .copy(Result->function, sizeof(Result->function) - 1);
  Place.File.copy(Result->file, sizeof(Result->file) - 1);
  Result->line = Place.Line;
  return true;
}

tm_db_status renderLocks(tm_db_agent &Agent, Names &Symbols,
                         const LockRequest &Request, std::string &Text) {
  Symbols.dropRebuiltFiles([&](uint64_t Address, void *Bytes, size_t Size) {
    return tm_db_read(&Agent, TM_DB_PHYSICAL, 0, Address, Bytes, Size) ==
           TM_DB_OK;
  });
  Rendering State{Symbols, Text, Request.View != TM_DB_LOCKS_JSON};
  const tm_db_lock_query Query = {
      .view = Request.View,
      .name = Request.Text.empty() ? nullptr : Request.Text.c_str(),
      .address = Request.Address,
      .number = Request.Number,
      .lwp = Request.Lwp,
      .context = &State,
      .write =
          [](void *Context, const char *Piece, size_t Size) {
            static_cast<Rendering *>(Context)->Text.append(Piece, Size);
          },
      .symbolize = symbolize};
  return tm_db_locks(&Agent, &Query);
}

Error divertToFile(const LockRequest &Request, std::string &Text) {
  if (Request.View != TM_DB_LOCKS_GRAPH || Request.Text.empty() ||
      Request.Text == "-")
    return Error::success();
  SmallString<0> Path;
  sys::fs::expand_tilde(Request.Text, Path);
  std::error_code Failure;
  raw_fd_ostream File(Path, Failure);
  if (!Failure) {
    File << std::exchange(Text, {});
    File.close();
    Failure = File.error();
    File.clear_error();
  }
  return Failure ? createStringError("cannot write '" + Path +
                                     "': " + Failure.message())
                 : Error::success();
}

} // namespace tmdb
