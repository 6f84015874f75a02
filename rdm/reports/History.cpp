// The table of the accesses to watched memory.

#include "rdm/reports/History.h"

#include "rdm/reports/Text.h"

#include "llvm/ADT/StringExtras.h"

#include <deque>
#include <map>

using namespace llvm;

namespace tmdb {

static bool contains(ByteRange Whole, ByteRange Part) {
  return Whole.Begin <= Part.Begin && Part.End <= Whole.End;
}

/// Appends a path to an expression, so that `*p` and `.next` give `p->next`.
static std::string partOf(StringRef Expression, StringRef Path) {
  const auto Primary = [](StringRef Text) {
    const bool IsPostfix = all_of(Text, [](char C) {
      return isAlnum(C) || StringRef("_$.:->[]").contains(C);
    });
    return IsPostfix ? Text.str() : "(" + Text.str() + ")";
  };
  if (Path.empty())
    return Expression.str();
  if (Path.starts_with(".") && Expression.consume_front("*"))
    return Primary(Expression) + "->" + Path.drop_front().str();
  return Primary(Expression) + Path.str();
}

static std::string accessOf(const tm_db_history_entry &Entry) {
  return std::string(Entry.atomic ? "atomic " : "") +
         (Entry.kind == TM_DB_READ    ? "read"
          : Entry.kind == TM_DB_WRITE ? "write"
                                      : "update");
}

static std::string transactionOf(const tm_db_history_entry &Entry) {
  static constexpr const char *Outcomes[] = {"", " running", " committed",
                                             " aborted", " cancelled"};
  if (Entry.outcome == TM_DB_OUTSIDE || Entry.outcome >= std::size(Outcomes))
    return "";
  return Reports::describe(Entry.id) + Outcomes[Entry.outcome];
}

static std::string valueOf(const tm_db_history_entry &Entry,
                           const Variable &Scalar) {
  if (Entry.bytes.size > TM_DB_HISTORY_BYTES)
    return "(" + countOf(Scalar.Size, "byte") + ")";
  const auto Format = [&](bool IsKnown, ArrayRef<uint8_t> All) -> std::string {
    const auto Bytes =
        All.slice(Scalar.Address - Entry.bytes.address, Scalar.Size);
    if (!IsKnown)
      return "?";
    return Bytes.size() <= sizeof(uint64_t)
               ? escape(formatValue(Scalar, Bytes))
               : "{" + toHex(Bytes, /*LowerCase=*/true) + "}";
  };
  std::string Text = Format(Entry.has_before, Entry.before);
  if (Entry.kind & TM_DB_WRITE)
    Text += " -> " + Format(Entry.has_after, Entry.after);
  return Entry.inexact ? Text + " (inexact)" : Text;
}

std::vector<std::string> describeChanges(const NamedObject &Whole,
                                         uint64_t Address, StringRef Old,
                                         StringRef New) {
  std::vector<std::string> Rows;
  for (const Variable &Each : scalarsIn(Whole.Types->front(), Whole.Bytes.Begin,
                                        {Address, Address + New.size()})) {
    const auto Format = [&](StringRef All) {
      return formatValue(Each, arrayRefFromStringRef(All.substr(
                                   Each.Address - Address, Each.Size)));
    };
    if (Old.empty() || Format(Old) != Format(New))
      Rows.push_back(escape(partOf(Whole.Expression, Each.Name) + ": " +
                            (Old.empty() ? "" : Format(Old) + " -> ") +
                            Format(New)));
  }
  return Rows;
}

class Reports::HistoryWriter {
public:
  HistoryWriter(Reports &Report, const HistoryRequest &Request)
      : Report(Report), Request(Request) {}

  Error write(raw_ostream &Out);

private:
  const NamedObject *objectAround(ByteRange Bytes);
  std::string nameOf(ByteRange Bytes);
  std::vector<Variable> variablesOf(const tm_db_history_entry &Entry);
  std::string lockName(uint64_t Address);
  std::string locksOf(const tm_db_history_entry &Entry);
  const std::string &placeOf(tm_db_site Site);
  void addRows(Table &Rows, const tm_db_history_entry &Entry);
  void take(const tm_db_history_entry &Entry);

  Reports &Report;
  const HistoryRequest &Request;
  std::deque<tm_db_history_entry> Latest;
  size_t Omitted = 0;
  std::map<tm_db_site, std::string> Places;
};

const NamedObject *Reports::HistoryWriter::objectAround(ByteRange Bytes) {
  for (const NamedObject &Each : reverse(Request.Objects))
    if (contains(Each.Bytes, Bytes))
      return &Each;
  return nullptr;
}

std::string Reports::HistoryWriter::nameOf(ByteRange Bytes) {
  if (const NamedObject *Whole = objectAround(Bytes))
    return escape(Whole->Bytes == Bytes
                      ? Whole->Expression
                      : partOf(Whole->Expression,
                               "+" + utostr(Bytes.Begin - Whole->Bytes.Begin)));
  if (const auto Whole = Report.Symbols.globalAt(Bytes.Begin);
      Whole && Whole->Bytes == Bytes)
    return escape(Whole->Name);
  return Report.nameOf(Bytes.Begin, Bytes.size());
}

/// The scalars that an entry accessed, with escaped names.
std::vector<Variable>
Reports::HistoryWriter::variablesOf(const tm_db_history_entry &Entry) {
  ByteRange Bytes = bytesOf(Entry.bytes);
  const NamedObject *Whole = Request.Subject;
  if (Whole)
    Bytes = {std::max(Bytes.Begin, Whole->Bytes.Begin),
             std::min(Bytes.End, Whole->Bytes.End)};
  else
    Whole = objectAround(Bytes);

  std::vector<Variable> Scalars;
  if (Entry.bytes.size <= TM_DB_HISTORY_BYTES)
    Scalars = Whole
                  ? scalarsIn(Whole->Types->front(), Whole->Bytes.Begin, Bytes)
                  : Report.Memory.variablesIn(Bytes);
  for (Variable &Each : Scalars)
    Each.Name =
        escape(Whole ? partOf(Whole->Expression, Each.Name) : Each.Name);
  if (Scalars.empty())
    Scalars.push_back({nameOf(Bytes), Bytes.Begin, Bytes.size()});
  return Scalars;
}

/// The path to the outermost lock that begins at Offset in an object. Types do
/// not say what is a lock. But the C library's locks are unions, and other
/// locks wrap them in classes with one member. So the path ends at the first
/// such wrapper, or at the first part that is neither a struct nor an array.
static std::optional<std::string> pathOfLock(const DataType &Type,
                                             uint64_t Offset) {
  const bool IsWrapper =
      Type.Members.size() == 1 && pathOfLock(*Type.Members[0].Type, 0) == "";
  if (!Offset && (IsWrapper ||
                  (Type.Is != DataType::Struct && Type.Is != DataType::Array)))
    return "";
  if (Type.Is == DataType::Array && Type.Element->Size)
    if (const auto Rest =
            pathOfLock(*Type.Element, Offset % Type.Element->Size))
      return "[" + utostr(Offset / Type.Element->Size) + "]" + *Rest;
  for (const DataType::Member &Each : Type.Members)
    if (Offset - Each.Offset < Each.Type->Size)
      if (const auto Rest = pathOfLock(*Each.Type, Offset - Each.Offset))
        return (Each.Name.empty() ? "" : ".") + Each.Name + *Rest;
  return std::nullopt;
}

std::string Reports::HistoryWriter::lockName(uint64_t Address) {
  if (const NamedObject *Whole = objectAround({Address, Address + 1}))
    if (const auto Path =
            pathOfLock(Whole->Types->front(), Address - Whole->Bytes.Begin))
      return escape(partOf(Whole->Expression, *Path));
  return escape(Report.Memory.nameOfPart(Address, pathOfLock));
}

const std::string &Reports::HistoryWriter::placeOf(tm_db_site Site) {
  const auto [Found, IsNew] = Places.try_emplace(Site);
  if (IsNew && Site)
    Found->second = expectedToOptional(Report.describeSite(Site)).value_or("");
  return Found->second;
}

std::string Reports::HistoryWriter::locksOf(const tm_db_history_entry &Entry) {
  std::vector<std::string> Parts;
  for (const tm_db_held_lock &Each :
       ArrayRef(Entry.locks).take_front(Entry.lock_count)) {
    const StringRef Line =
        StringRef(placeOf(Each.taken_at)).rsplit(" at ").second;
    Parts.push_back(lockName(Each.address) + (Each.shared ? " shared" : "") +
                    (Line.empty() ? "" : " (" + Line.str() + ")"));
  }
  if (Entry.lock_count > Parts.size())
    Parts.push_back(utostr(Entry.lock_count - Parts.size()) + " more");
  return join(Parts, ", ");
}

void Reports::HistoryWriter::addRows(Table &Rows,
                                     const tm_db_history_entry &Entry) {
  for (const Variable &Each : variablesOf(Entry))
    Rows.add({utostr(Entry.order), "t" + utostr(Entry.id.thread),
              accessOf(Entry), Each.Name, valueOf(Entry, Each),
              placeOf(Entry.site), locksOf(Entry), transactionOf(Entry)});
}

void Reports::HistoryWriter::take(const tm_db_history_entry &Entry) {
  if (Request.Subject && !overlap(Request.Subject->Bytes, bytesOf(Entry.bytes)))
    return;
  if (Request.OnlyWrites && !(Entry.kind & TM_DB_WRITE))
    return;
  Latest.push_back(Entry);
  if (Latest.size() > Request.Limit) {
    Latest.pop_front();
    ++Omitted;
  }
}

Error Reports::HistoryWriter::write(raw_ostream &Out) {
  tm_db_history_summary Summary;
  const auto Take = [](void *Self, const tm_db_history_entry *Entry) {
    static_cast<HistoryWriter *>(Self)->take(*Entry);
    return true;
  };
  if (Error Failure = check(tm_db_history(&Report.Agent, &Summary, Take, this)))
    return Failure;

  const NamedObject *Subject = Request.Subject;
  std::vector<std::string> Watched;
  for (const tm_db_range &Each :
       ArrayRef(Summary.watches).take_front(Summary.watch_count))
    if (!Subject || overlap(Subject->Bytes, bytesOf(Each)))
      Watched.push_back(nameOf(bytesOf(Each)));
  const bool IsEmpty = Latest.empty() && !Omitted;
  if (Subject && Watched.empty() && IsEmpty)
    return createStringError("`" + Subject->Expression +
                             "` is not being watched; see `tx history watch`");
  if (!Subject)
    Out << (Watched.empty() ? "Nothing is being watched"
                            : "Watching " + join(Watched, ", "))
        << ".\n";
  if (Watched.empty() && IsEmpty)
    return Error::success();

  if (Summary.only_transactions)
    Out << NoProbesNotice;
  if (Summary.dropped)
    Out << "Older entries dropped: " << Summary.dropped
        << "; raise history_size in TMDB_OPTIONS to keep them.\n";
  if (Omitted)
    Out << "Older entries not shown: " << Omitted << "; use "
        << Request.HowToSeeAll << ".\n";
  if (IsEmpty)
    Out << (Request.OnlyWrites ? "No write" : "No access")
        << " has been recorded.\n";
  Table Rows({"Order", "Thread", "Access", "Variable", "Value", "Place",
              "Locks", "Transaction"});
  for (const tm_db_history_entry &Each : Latest)
    addRows(Rows, Each);
  if (!Latest.empty())
    Rows.print(Out);
  return Error::success();
}

Error Reports::history(raw_ostream &Out, const HistoryRequest &Request) {
  return HistoryWriter(*this, Request).write(Out);
}

} // namespace tmdb
