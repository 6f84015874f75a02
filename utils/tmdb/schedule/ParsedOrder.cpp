// Parses a forced order, and lists sequences that agree with it.
//
//   order := chain {';' chain}        step  := point | '{' point... '}'
//   chain := step...                  point := THREAD '@' FILE ':' LINE ['#' N]
//
// Commas or line ends separate steps, and the points in braces.

#include "utils/tmdb/schedule/ParsedOrder.h"

#include "utils/tmdb/schedule/Plan.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/Path.h"

#include <map>
#include <random>

using namespace llvm;

namespace tmdb::schedule {

static constexpr size_t MaxPoints = decltype(Plan::Points)::Capacity;
static constexpr size_t MaxPrecedences = decltype(Plan::Precedences)::Capacity;

std::string ParsedPoint::spelling() const {
  return "t" + utostr(Thread) + "@" + quoteIfNeeded(File) + ":" + utostr(Line) +
         (Visit ? "#" + utostr(Visit) : "");
}

namespace {
class Parser {
public:
  explicit Parser(const ScheduleText &Text) : Text(Text) {}

  Expected<ParsedOrder> parse();

private:
  bool skip(StringRef Mark);
  Error takeMark(StringRef Mark, const Twine &Then);
  Error takeNumber(const Twine &What, uint32_t &Value);
  Expected<ParsedPoint> takePoint();
  Error takeItem();
  Error add(const ParsedPoint &Point);
  bool precedes(uint32_t First, uint32_t Second) const;
  void endStep() { Previous = std::exchange(Step, {}); }

  const ScheduleText &Text;
  const Token *Next = nullptr;
  ParsedOrder Result;
  size_t PrecedenceCount = 0;
  /// Each point's index, by its spelling and by how often its chain had
  /// mentioned that spelling before.
  std::map<std::pair<std::string, unsigned>, uint32_t> Indices;
  std::map<std::string, unsigned> MentionsInChain;
  /// The points of the chain's previous step, and of the one being read.
  std::vector<uint32_t> Previous, Step;
  const Token *OpenBrace = nullptr;
};
} // namespace

bool Parser::skip(StringRef Mark) {
  if (!Next->is(Mark))
    return false;
  ++Next;
  return true;
}

Error Parser::takeMark(StringRef Mark, const Twine &Then) {
  if (skip(Mark))
    return Error::success();
  return Text.expected(*Next,
                       "'" + Mark + "' and " + Then + ", as in t2@a.c:10");
}

Error Parser::takeNumber(const Twine &What, uint32_t &Value) {
  return Text.number(*Next++, What, 1, UINT32_MAX).moveInto(Value);
}

Expected<ParsedPoint> Parser::takePoint() {
  ParsedPoint Point;
  Point.ThreadAt = Next->At;
  if (Error Failure = Text.thread(*Next++).moveInto(Point.Thread))
    return Failure;
  if (Error Failure = takeMark("@", "a file"))
    return Failure;
  if (!Next->isText() || Next->Text.empty())
    return Text.expected(*Next, "a file's name");
  Point.FileAt = Next->At;
  Point.File = sys::path::remove_leading_dotslash(Next++->Text);
  if (Error Failure = takeMark(":", "a line"))
    return Failure;
  Point.LineAt = Next->At;
  if (Error Failure = takeNumber("a line number", Point.Line))
    return Failure;
  if (skip("#")) {
    if (Error Failure = takeNumber("a visit's number", Point.Visit))
      return Failure;
  } else if (Next->Kind == Token::End && Next->Text.size() > 1 &&
             isDigit(Next->Text[1])) {
    return Text.error(Next->At, "for a visit's number, remove the space before "
                                "'#'; for a comment, put one after it");
  }
  return Point;
}

bool Parser::precedes(uint32_t First, uint32_t Second) const {
  std::vector<bool> IsSeen(Result.Points.size());
  for (std::vector<uint32_t> Work = {Second}; !Work.empty();) {
    const uint32_t Each = Work.back();
    Work.pop_back();
    if (Each == First)
      return true;
    if (!IsSeen[Each])
      append_range(Work, Result.Predecessors[Each]);
    IsSeen[Each] = true;
  }
  return false;
}

Error Parser::add(const ParsedPoint &Point) {
  const std::string Name = Point.spelling();
  const unsigned Mention = Point.Visit ? 0 : MentionsInChain[Name]++;
  const auto [Entry, IsNew] =
      Indices.try_emplace({Name, Mention}, Result.Points.size());
  const uint32_t Index = Entry->second;
  if (IsNew) {
    Result.Points.push_back(Point);
    Result.Predecessors.emplace_back();
  }
  for (const uint32_t Before : Previous) {
    if (Result.Predecessors[Index].contains(Before))
      continue;
    if (!IsNew && precedes(Index, Before))
      return Text.error(Point.ThreadAt,
                        "the order is cyclic: " + Name +
                            (Before == Index
                                 ? " follows itself"
                                 : " comes both before and after " +
                                       Result.Points[Before].spelling()));
    Result.Predecessors[Index].insert(Before);
    ++PrecedenceCount;
  }
  if (Result.Points.size() > MaxPoints || PrecedenceCount > MaxPrecedences)
    return Text.error(Point.ThreadAt, "an order has at most " +
                                          Twine(MaxPoints) + " points, and " +
                                          Twine(MaxPrecedences) +
                                          " pairs of neighbours");
  Step.push_back(Index);
  return Error::success();
}

Error Parser::takeItem() {
  if (skip(","))
    return Error::success();
  if (!OpenBrace && skip(";")) {
    Previous.clear();
    MentionsInChain.clear();
    return Error::success();
  }
  if (!OpenBrace && Next->is("{")) {
    OpenBrace = Next++;
    return Error::success();
  }
  if (!Step.empty() && skip("}")) {
    OpenBrace = nullptr;
  } else {
    Expected<ParsedPoint> Point = takePoint();
    if (!Point)
      return Point.takeError();
    if (Error Failure = add(*Point))
      return Failure;
  }
  if (!OpenBrace)
    endStep();
  if (Next->Kind == Token::End || Next->is(",") ||
      Next->is(OpenBrace ? "}" : ";"))
    return Error::success();
  return Text.expected(*Next, OpenBrace ? "',' or '}'" : "',' or ';'");
}

Expected<ParsedOrder> Parser::parse() {
  for (const TextLine &Line : Text.lines())
    for (Next = Line.Tokens.data(); Next->Kind != Token::End;)
      if (Error Failure = takeItem())
        return Failure;
  if (OpenBrace)
    return Text.error(OpenBrace->At, "this brace is never closed");
  if (Result.Points.empty())
    return Text.error({}, "the order has no point, such as t2@a.c:10");
  return std::move(Result);
}

Expected<ParsedOrder> ParsedOrder::parse(const ScheduleText &Text) {
  return Parser(Text).parse();
}

/// Sorts the points topologically. Choose is given the number of points that
/// could come next, and picks one.
static Sequence sortPoints(const ParsedOrder &Wanted,
                           function_ref<size_t(size_t)> Choose) {
  const size_t Count = Wanted.Points.size();
  std::vector<size_t> Awaited(Count);
  std::vector<std::vector<uint32_t>> Successors(Count);
  std::set<uint32_t> Ready;
  for (const auto [Index, Before] : enumerate(Wanted.Predecessors)) {
    Awaited[Index] = Before.size();
    for (const uint32_t Each : Before)
      Successors[Each].push_back(Index);
    if (Before.empty())
      Ready.insert(Index);
  }
  Sequence Sorted;
  while (!Ready.empty()) {
    const auto Chosen = std::next(Ready.begin(), Choose(Ready.size()));
    Sorted.push_back(Ready.extract(Chosen).value());
    for (const uint32_t Each : Successors[Sorted.back()])
      if (--Awaited[Each] == 0)
        Ready.insert(Each);
  }
  return Sorted;
}

std::vector<Sequence> ParsedOrder::sequences(size_t Most) const {
  constexpr size_t TriesForEach = 16;
  std::vector<Sequence> Found = {sortPoints(*this, [](size_t) { return 0; })};
  std::mt19937 Random(Points.size());
  for (size_t Try = 0; Try < TriesForEach * Most && Found.size() < Most;
       ++Try) {
    Sequence Another =
        sortPoints(*this, [&](size_t Count) { return Random() % Count; });
    if (!is_contained(Found, Another))
      Found.push_back(std::move(Another));
  }
  return Found;
}

} // namespace tmdb::schedule
