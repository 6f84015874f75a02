// What libtmdb_commands.so exports to the Python glue, through ctypes. `answer`
// lists the requests that the glue can make.
#include "rdm/commands/Commands.h"
#include "rdm/commands/Frames.h"
#include "rdm/commands/Locks.h"
#include "rdm/commands/Printing.h"
#include "rdm/reports/LockViews.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/Support/JSON.h"

using namespace llvm;
using namespace tmdb;

namespace {

/// A request from the glue: its name, and its arguments by name.
struct Request {
  const json::Object &Fields;

  StringRef text(StringRef Key) const {
    return Fields.getString(Key).value_or("");
  }
  bool flag(StringRef Key) const {
    return Fields.getBoolean(Key).value_or(false);
  }
  uint64_t number(StringRef Key) const {
    const json::Value *Found = Fields.get(Key);
    return Found ? Found->getAsUINT64().value_or(0) : 0;
  }
};

} // namespace

static Expected<json::Value> nothingOr(Error Failure) {
  if (Failure)
    return Failure;
  return json::Value(nullptr);
}

template <typename Entry>
static json::Value listCommands(ArrayRef<Entry> Table) {
  json::Object Help;
  for (const Entry &Each : Table)
    Help[Each.Word] = Each.help();
  return Help;
}

/// An object's bytes in each view, for the debugger's own printing. The result
/// is null if the object should be printed as it is in memory.
static json::Value viewsOf(Session &State, const Request &Given) {
  if (!State.ShowView || failed(State.Program.connect()))
    return nullptr;
  const std::optional<ByView> Bytes = differingBytes(
      State.Program, Given.number("address"), Given.number("size"));
  if (!Bytes)
    return nullptr;
  return json::Object{{"physical", toHex((*Bytes)[TM_DB_PHYSICAL])},
                      {"logical", toHex((*Bytes)[TM_DB_LOGICAL])},
                      {"own", toHex((*Bytes)[TM_DB_TRANSACTIONAL])}};
}

static json::Value filterFrame(const Request &Given) {
  BacktraceFilter Filter{Given.flag("in_block")};
  const std::optional<std::string> Name =
      Filter.next({Given.text("function").str(), Given.text("module").str()});
  return json::Array{Name, Filter.InBlock};
}

static std::optional<Motion> motionOf(const Request &Given) {
  return StringSwitch<std::optional<Motion>>(Given.text("motion"))
      .Case("step", Motion::Step)
      .Case("next", Motion::Next)
      .Case("finish", Motion::ToFrame)
      .Default(std::nullopt);
}

static Expected<json::Value> answer(Session &State, const Request &Given) {
  const StringRef Name = Given.text("request");
  const StringRef Line = Given.text("line");
  const bool IsLocks = Given.text("family") == "locks";
  if (Name == "commands")
    return IsLocks ? listCommands(lockCommands()) : listCommands(commands());
  if (Name == "execute")
    return nothingOr(IsLocks ? executeLocks(State.Program, Line)
                             : execute(State, Line));
  if (Name == "complete")
    return json::Value(IsLocks ? completeLocks(Line) : complete(State, Line));
  if (Name == "hook")
    return State.onHook(Given.number("lwp"));
  if (Name == "library_loaded") {
    State.Catches.onLibraryLoad();
    return nullptr;
  }
  if (Name == "attach")
    return State.attach();
  if (Name == "in_transaction")
    return State.attach() &&
           !failed(State.Program.runningThread({}).takeError());
  if (Name == "views")
    return viewsOf(State, Given);
  if (Name == "format_views")
    return formatViews(State.Program, Given.text("expression"));
  if (Name == "other_views")
    return otherViews({Given.text("physical").str(),
                       Given.text("logical").str(), Given.text("own").str()},
                      TM_DB_TRANSACTIONAL);
  if (Name == "filter_frame")
    return filterFrame(Given);
  if (Name == "store")
    return State.onStore(Given.number("lwp"), Given.number("address"));
  if (Name == "edited") {
    const uint64_t Address = Given.number("address");
    const ByteRange Bytes = {Address, Address + Given.number("size")};
    if (!failed(State.Program.connectLive())) {
      State.Program.adoptEdit(Bytes);
      State.Watches.onEdit(Bytes);
    }
    return nullptr;
  }
  if (Name == "select_user_frame") {
    selectUserFrame(State.Debugger, Given.number("lwp"));
    return nullptr;
  }
  if (Name == "before_step") {
    if (!State.attach())
      return false;
    State.Steps.beforeNativeStep(motionOf(Given).value_or(Motion::Next));
    return State.Steps.Isolate;
  }
  if (Name == "expect_step") {
    if (State.attach())
      State.Steps.expectNativeStep();
    return nullptr;
  }
  if (Name == "adopt_step") {
    if (State.attach())
      State.Steps.adoptNativeStep(motionOf(Given));
    return nullptr;
  }
  if (Name == "after_move")
    return State.Steps.afterMove(outcomeNamed(Given.text("outcome")));
  if (Name == "stopped") {
    State.onStop();
    State.Order.announce();
    State.Replay.announce();
    return nullptr;
  }
  if (Name == "detach") {
    State.Watches.clear();
    State.Program.disconnect();
    return nullptr;
  }
  return failure("unknown request `" + Name + "`");
}

static json::Object reply(Session &State, const char *Text) {
  const std::optional<json::Value> Parsed =
      expectedToOptional(json::parse(Text));
  const json::Object *Fields = Parsed ? Parsed->getAsObject() : nullptr;
  Expected<json::Value> Result =
      Fields ? answer(State, {*Fields}) : failure("the command is not UTF-8");
  if (Result)
    return json::Object{{"result", std::move(*Result)}};
  return json::Object{{"error", validUtf8(toString(Result.takeError()))}};
}

#pragma GCC visibility push(default)
extern "C" {

/// The session lasts as long as the debugger.
void *tmdb_commands_open(Host::Channel Ask, const tm_db_process *Memory) {
  return new Session(Ask, *Memory);
}

/// Takes and returns JSON. The reply lasts until this thread's next call.
const char *tmdb_commands_call(void *State, const char *Text) {
  thread_local std::string Last;
  std::string Reply;
  raw_string_ostream(Reply)
      << json::Value(reply(*static_cast<Session *>(State), Text));
  Last = std::move(Reply);
  return Last.c_str();
}
}
#pragma GCC visibility pop
