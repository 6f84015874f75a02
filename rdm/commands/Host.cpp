// Encodes the requests to the debugger's Python glue.
#include "rdm/commands/Host.h"
#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/ADT/StringSwitch.h"
#include "llvm/Support/JSON.h"

using namespace llvm;

namespace tmdb {

static bool fromJSON(const json::Value &From, Process &To, json::Path Path) {
  json::ObjectMapper Fields(From, Path);
  return Fields && Fields.map("id", To.Id) && Fields.map("live", To.Live) &&
         Fields.map("lwp", To.SelectedLwp);
}

static bool fromJSON(const json::Value &From, LoadedFile &To, json::Path Path) {
  json::ObjectMapper Fields(From, Path);
  return Fields && Fields.map("path", To.Path) && Fields.map("bias", To.Bias);
}

static bool fromJSON(const json::Value &From, Frame &To, json::Path Path) {
  json::ObjectMapper Fields(From, Path);
  return Fields && Fields.map("function", To.Function) &&
         Fields.map("module", To.Module) && Fields.map("sp", To.StackPointer) &&
         Fields.map("line", To.Line) && Fields.map("path", To.Path);
}

static bool fromJSON(const json::Value &From, Operand &To, json::Path Path) {
  json::ObjectMapper Fields(From, Path);
  std::string Kind;
  if (!Fields || !Fields.map("kind", Kind))
    return false;
  To.Kind = StringSwitch<Operand::Kinds>(Kind)
                .Case("signed", Operand::Signed)
                .Case("unsigned", Operand::Unsigned)
                .Case("float", Operand::Float)
                .Case("pointer", Operand::Pointer)
                .Case("record", Operand::Record)
                .Default(Operand::Other);
  return Fields.map("size", To.Size) && Fields.map("address", To.Address);
}

namespace {
/// The parts of the reply to `layout`. A member names its type by its index in
/// the reply, and gives its offset and width in bits.
struct MemberLayout {
  std::string Name;
  uint64_t Type = 0, Offset = 0, Width = 0;
};

struct TypeLayout {
  std::string Kind;
  uint64_t Size = 0;
  std::vector<MemberLayout> Members;
  std::map<std::string, uint64_t> Enumerators;
};

bool fromJSON(const json::Value &From, MemberLayout &To, json::Path Path) {
  json::ObjectMapper Fields(From, Path);
  return Fields && Fields.map("name", To.Name) && Fields.map("type", To.Type) &&
         Fields.map("offset", To.Offset) && Fields.map("width", To.Width);
}

bool fromJSON(const json::Value &From, TypeLayout &To, json::Path Path) {
  json::ObjectMapper Fields(From, Path);
  return Fields && Fields.map("kind", To.Kind) && Fields.map("size", To.Size) &&
         Fields.map("members", To.Members) &&
         Fields.map("enumerators", To.Enumerators);
}
} // namespace

template <typename T>
static Expected<T> request(Host::Channel Ask, const json::Value &Request) {
  std::string Text;
  raw_string_ostream(Text) << Request;
  const char *Answer = Ask(Text.c_str());
  Expected<json::Value> Reply = json::parse(Answer ? Answer : "");
  if (!Reply)
    return Reply.takeError();
  json::Path::Root Root("the debugger's reply");
  json::ObjectMapper Fields(*Reply, Root);
  std::optional<std::string> Message;
  if (Fields && Fields.map("error", Message) && Message)
    return failure(*Message);
  T Result{};
  if (!Fields || !Fields.map("result", Result))
    return Root.getError();
  return Result;
}

/// For requests whose failure means the same as an empty answer.
template <typename T = std::nullptr_t>
static T requestOrEmpty(Host::Channel Ask, const json::Value &Request) {
  return expectedToOptional(request<T>(Ask, Request)).value_or(T());
}

Process Host::process() { return requestOrEmpty<Process>(Ask, {"process"}); }

std::vector<LoadedFile> Host::files() {
  return requestOrEmpty<std::vector<LoadedFile>>(Ask, {"files"});
}

std::vector<Frame> Host::frames(int Limit) {
  return requestOrEmpty<std::vector<Frame>>(Ask, {"frames", Limit});
}

void Host::select(int64_t Lwp, size_t FrameIndex) {
  requestOrEmpty(Ask, {"select", Lwp, FrameIndex});
}

void Host::print(const Twine &Text) {
  requestOrEmpty(Ask, {"print", validUtf8(Text.str())});
}

void Host::showLocation() { requestOrEmpty(Ask, {"show_location"}); }

Outcome outcomeNamed(StringRef Word) {
  return StringSwitch<Outcome>(Word)
      .Case("arrived", Outcome::Arrived)
      .Case("timed-out", Outcome::TimedOut)
      .Case("under-way", Outcome::UnderWay)
      .Default(Outcome::Disturbed);
}

Expected<Outcome> Host::resume(const Move &Next) {
  static constexpr const char *Motions[] = {
      "step", "next", "instruction", "continue", "to-address", "to-frame"};
  Expected<std::string> Word = request<std::string>(
      Ask, {"resume", Motions[static_cast<int>(Next.How)], Next.Alone,
            Next.Goal, Next.Milliseconds, Next.MayReturnEarly});
  if (!Word)
    return Word.takeError();
  return outcomeNamed(*Word);
}

Error Host::watchStores(uint64_t Address, uint64_t Size) {
  return request<std::nullptr_t>(Ask, {"watch_stores", Address, Size})
      .takeError();
}

void Host::unwatchStores(uint64_t Address) {
  requestOrEmpty(Ask, {"unwatch_stores", Address});
}

Expected<Operand> Host::evaluate(StringRef Expression) {
  return request<Operand>(Ask, {"evaluate", validUtf8(Expression)});
}

Expected<std::vector<DataType>> Host::layout(StringRef Expression) {
  auto Reply =
      request<std::vector<TypeLayout>>(Ask, {"layout", validUtf8(Expression)});
  if (!Reply)
    return Reply.takeError();
  std::vector<DataType> Types(Reply->size());
  for (auto [From, To] : zip(*Reply, Types)) {
    To.Is = StringSwitch<DataType::Kind>(From.Kind)
                .Case("signed", DataType::Signed)
                .Case("unsigned", DataType::Unsigned)
                .Case("bool", DataType::Boolean)
                .Case("char", DataType::Character)
                .Case("float", DataType::Float)
                .Case("pointer", DataType::Pointer)
                .Case("array", DataType::Array)
                .Case("record", DataType::Struct)
                .Case("union", DataType::Union)
                .Default(DataType::Opaque);
    To.Size = From.Size;
    for (const auto &[Name, Value] : From.Enumerators)
      To.Enumerators.emplace_back(Value, Name);
    for (const MemberLayout &Each : From.Members)
      if (To.Is == DataType::Array)
        To.Element = &Types[Each.Type];
      else
        To.Members.push_back({Each.Name, &Types[Each.Type], Each.Offset / 8,
                              unsigned(Each.Offset % 8), unsigned(Each.Width)});
  }
  return Types;
}

Expected<std::string> Host::format(StringRef Expression, StringRef Bytes) {
  return request<std::string>(Ask,
                              {"format", validUtf8(Expression), toHex(Bytes)});
}

uint64_t Host::stopNumber() {
  return requestOrEmpty<uint64_t>(Ask, {"stop_number"});
}

ByteRange Host::stack() {
  // A function that calls no other keeps its locals below the stack pointer.
  constexpr uint64_t RedZone = 128;
  const auto Ends = requestOrEmpty<std::vector<uint64_t>>(Ask, {"stack"});
  return Ends.size() == 2 ? ByteRange{Ends[0] - RedZone, Ends[1]} : ByteRange{};
}

Expected<std::string> Host::corePath() {
  return request<std::string>(Ask, {"core_path"});
}

Error Host::enterCore(StringRef Path) {
  return request<std::nullptr_t>(Ask, {"enter_core", Path}).takeError();
}

void Host::leaveCore() { requestOrEmpty(Ask, {"leave_core"}); }

Expected<std::string> Host::interleave(StringRef Text) {
  return request<std::string>(Ask, {"interleave", validUtf8(Text)});
}

Error Host::proceed() { return request<bool>(Ask, {"proceed"}).takeError(); }

Error Host::rerun() { return request<bool>(Ask, {"rerun"}).takeError(); }

} // namespace tmdb
