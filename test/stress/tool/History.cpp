// Histories as text.
#include "History.h"

#include <algorithm>
#include <array>
#include <iostream>
#include <sstream>

namespace tmdb::stress {

static constexpr std::array<std::string_view, 4> OutcomeNames = {
    "committed", "aborted", "cancelled", "private"};

std::string describe(const ThreadHistory &Thread, const Attempt &A) {
  std::ostringstream Text;
  Text << OutcomeNames[static_cast<size_t>(A.Result)] << ' ' << A.Begin << ' '
       << A.End;
  for (const Event &E : Thread.eventsOf(A))
    Text << ' ' << static_cast<char>(E.What) << +E.Cell << '=' << E.Value;
  return Text.str();
}

static bool parseAttempt(const std::string &Line, ThreadHistory &Into) {
  // The checker's tables are indexed by times and values.
  constexpr uint32_t Largest = 1 << 20;
  std::istringstream Words(Line);
  std::string Name;
  Attempt A = {};
  Words >> Name >> A.Begin >> A.End;
  const auto *Found = std::ranges::find(OutcomeNames, Name);
  if (!Words || Found == OutcomeNames.end() || A.Begin >= A.End ||
      A.End > Largest)
    return false;
  A.Result = static_cast<Outcome>(Found - OutcomeNames.begin());
  A.FirstEvent = Into.Events.size();
  for (char What, Equals; Words >> What; ++A.EventCount) {
    uint32_t Cell, Value;
    if (!(Words >> Cell >> Equals >> Value) || Equals != '=' ||
        std::string_view("rwu").find(What) == std::string_view::npos ||
        Cell > UINT8_MAX || Value > Largest)
      return false;
    Into.Events.push_back(
        {static_cast<Event::Kind>(What), static_cast<uint8_t>(Cell), Value});
  }
  Into.Attempts.push_back(A);
  return true;
}

std::optional<ThreadHistory> parseHistory(std::istream &Input) {
  ThreadHistory Parsed;
  for (std::string Line; std::getline(Input, Line);)
    if (!Line.empty() && !parseAttempt(Line, Parsed)) {
      std::cerr << "tmdb-stress: not an attempt: " << Line << '\n';
      return std::nullopt;
    }
  return Parsed;
}

} // namespace tmdb::stress
