// The whole state as JSON. docs/internals/formats.md specifies it.

#include "rdm/reports/Answers.h"
#include "rdm/reports/Reports.h"
#include "rdm/reports/Text.h"

#include "llvm/Support/JSON.h"

using namespace llvm;

namespace tmdb {

/// Raise this when a field goes away or changes its meaning.
static constexpr int FormatVersion = 1;

static json::Value text(StringRef Bytes) { return validUtf8(Bytes); }

static json::Value textOrNull(StringRef Bytes) {
  return Bytes.empty() ? nullptr : text(Bytes);
}

static json::Value numberOrNull(uint64_t Number) {
  return Number ? json::Value(Number) : nullptr;
}

/// An address is written as a string, since many readers of JSON keep numbers
/// as doubles, which cannot hold every address.
static json::Value addressOrNull(uint64_t Address) {
  return Address ? json::Value(hex(Address)) : nullptr;
}

static json::Value word(ArrayRef<StringRef> Words, size_t Index) {
  return Index < Words.size() ? textOrNull(Words[Index]) : nullptr;
}

static json::Value kinds(uint8_t Set) {
  json::Array Words;
  if (Set & TM_DB_READ)
    Words.push_back("read");
  if (Set & TM_DB_WRITE)
    Words.push_back("write");
  return Words;
}

static json::Value source(const SourcePlace &Place) {
  if (Place.Function.empty() && Place.File.empty())
    return nullptr;
  return json::Object{{"function", textOrNull(Place.Function)},
                      {"file", textOrNull(Place.File)},
                      {"line", numberOrNull(Place.Line)},
                      {"column", numberOrNull(Place.Column)}};
}

/// After a failure the writer goes on with empty answers, so that each step
/// need not check. write() then returns the first failure, and prints nothing.
class Reports::JsonWriter {
public:
  explicit JsonWriter(Reports &Report) : Report(Report), Agent(Report.Agent) {}

  Error write(raw_ostream &Out) {
    json::Array Threads;
    for (const ThreadState &State : take(threadsOf(Agent)))
      Threads.push_back(thread(State));
    const json::Value Document = json::Object{
        {"version", FormatVersion},
        {"algorithm", text(take(algorithmOf(Agent)))},
        {"threads", std::move(Threads)},
        {"conflicts", excerpt(take(conflictsOf(Agent, Report.Limit)))}};
    if (Failure)
      return createStringError(*Failure);
    json::OStream(Out, /*IndentSize=*/2).value(Document);
    Out << '\n';
    return Error::success();
  }

private:
  template <typename Answer> Answer take(Expected<Answer> Result) {
    if (Result)
      return std::move(*Result);
    Failure = Failure.value_or(toString(Result.takeError()));
    return {};
  }

  static json::Value unavailable(StringRef WhyUnavailable) {
    return json::Object{{"unavailable", WhyUnavailable}};
  }

  template <typename Item> json::Value excerpt(const Excerpt<Item> &List) {
    if (!List.WhyUnavailable.empty())
      return unavailable(List.WhyUnavailable);
    json::Array Items;
    for (const Item &Each : List.Items)
      Items.push_back(item(Each));
    return json::Object{{"count", List.Count}, {"items", std::move(Items)}};
  }

  json::Value site(tm_db_site Site) {
    return source(take(Report.sourceOf(Site)));
  }

  json::Value name(tm_db_address Address, size_t Size) {
    return Address ? text(Report.Memory.nameOf(Address, Size)) : nullptr;
  }

  static json::Object variable(const Variable &Scalar) {
    return json::Object{{"name", text(Scalar.Name)},
                        {"address", hex(Scalar.Address)},
                        {"size", Scalar.Size}};
  }

  json::Value item(const tm_db_access &Access) {
    json::Array Bytes, Variables;
    for (const auto [Index, Byte] : enumerate(Access.value))
      Bytes.push_back((Access.known & Access.mask) >> Index & 1
                          ? json::Value(Byte)
                          : nullptr);
    for (const Variable &Scalar :
         variablesIn(Report.Memory, Access.word, Access.mask)) {
      json::Object Entry = variable(Scalar);
      Entry["value"] = textOrNull(valueOf(Scalar, Access).value_or(""));
      Variables.push_back(std::move(Entry));
    }
    return json::Object{{"word", hex(Access.word)},
                        {"mask", Access.mask},
                        {"bytes", std::move(Bytes)},
                        {"variables", std::move(Variables)},
                        {"source", site(Access.site)}};
  }

  json::Value item(const Conflict &Each) {
    json::Array Variables, Parties;
    for (const Variable &Scalar :
         variablesIn(Report.Memory, Each.Word, Each.Mask))
      Variables.push_back(variable(Scalar));
    for (const tm_db_coverage &Party : Each.Parties)
      Parties.push_back(json::Object{
          {"thread",
           numberOrNull(take(stateOf(Agent, Party.thread)).Latest.id.thread)},
          {"covered", kinds(Party.covered)},
          {"accessed", kinds(Party.accessed & ~Party.unknown)},
          {"unknown", kinds(Party.unknown)}});
    return json::Object{{"word", hex(Each.Word)},
                        {"mask", Each.Mask},
                        {"true_conflict", Each.IsTrue},
                        {"variables", std::move(Variables)},
                        {"parties", std::move(Parties)}};
  }

  json::Value party(const tm_db_party &Party) {
    return json::Object{
        {"thread", numberOrNull(Party.id.thread)},
        {"id", textOrNull(Party.has_id ? describe(Party.id) : "")},
        {"access", word({"", "read", "write"}, Party.kind)},
        {"address", addressOrNull(Party.address)},
        {"size", numberOrNull(Party.size)},
        {"name", name(Party.address, Party.size)},
        {"source", site(Party.site)}};
  }

  json::Value lastAbort(tm_db_thread Thread) {
    const Excerpt<tm_db_abort> Last = take(lastAbortOf(Agent, Thread));
    if (!Last.Count)
      return Last.WhyUnavailable.empty() ? nullptr
                                         : unavailable(Last.WhyUnavailable);
    const tm_db_abort &Abort = Last.Items.front();
    return json::Object{
        {"cause",
         word({"reads-invalid", "writes-invalid", "timeout", "by-other", "self",
               "requested"},
              countr_zero<unsigned>(Abort.cause / TM_DB_ABORT_READS_INVALID))},
        {"detail", textOrNull(Abort.detail)},
        {"type",
         word({"", "read-write", "write-read", "write-write"}, Abort.type)},
        {"true_conflict", isTrueConflict(Abort)},
        {"own", party(Abort.own)},
        {"other", party(Abort.other)},
        {"noticed", site(Abort.noticed)}};
  }

  json::Value wait(const tm_db_transaction &Latest) {
    if (Latest.wait == TM_DB_NOT_WAITING)
      return nullptr;
    return json::Object{
        {"for",
         word({"", "address", "quiescence", "serial", "change"}, Latest.wait)},
        {"thread", numberOrNull(Latest.wait_thread)},
        {"address", addressOrNull(Latest.wait_address)},
        {"name", name(Latest.wait_address, 1)}};
  }

  json::Value block(const tm_db_block &Block) {
    if (!Block.id)
      return nullptr;
    return json::Object{{"id", hex(Block.id)},
                        {"name", textOrNull(Block.name)},
                        {"relaxed", Block.relaxed},
                        {"source", source(Report.sourceOf(Block.place))}};
  }

  json::Value transaction(const ThreadState &State) {
    const tm_db_transaction &Latest = State.Latest;
    if (Latest.state == TM_DB_NONE)
      return State.WhyUnavailable.empty() ? nullptr
                                          : unavailable(State.WhyUnavailable);
    const auto Set = [&](int Kind) {
      return excerpt(take(accessesOf(Agent, State.Thread, Kind, Report.Limit)));
    };
    return json::Object{{"id", describe(Latest.id)},
                        {"state", word({"", "active", "invalid", "committed",
                                        "aborted", "undecided"},
                                       Latest.state)},
                        {"running", Latest.running},
                        {"serial", Latest.serial},
                        {"emulated_hardware", Latest.emulated_hardware},
                        {"block", block(Latest.block)},
                        {"waiting", wait(Latest)},
                        {"reads", Set(TM_DB_READ)},
                        {"writes", Set(TM_DB_WRITE)}};
  }

  json::Value thread(const ThreadState &State) {
    return json::Object{{"thread", numberOrNull(State.Latest.id.thread)},
                        {"lwp", numberOrNull(State.Latest.lwp)},
                        {"transaction", transaction(State)},
                        {"last_abort", lastAbort(State.Thread)}};
  }

  Reports &Report;
  tm_db_agent &Agent;
  std::optional<std::string> Failure;
};

Error Reports::everythingAsJson(raw_ostream &Out) {
  return JsonWriter(*this).write(Out);
}

} // namespace tmdb
