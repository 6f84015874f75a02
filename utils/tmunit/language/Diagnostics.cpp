// The wording that the parser's and the resolver's messages share.

#include "utils/tmunit/language/Diagnostics.h"

#include "llvm/ADT/StringRef.h"

namespace tmunit {

static constexpr size_t LongestShown = 60;

void Nesting::check(unsigned Depth, Diagnostics &Report, Position At) {
  if (Depth > MaxNesting)
    Report.error(At, "this is nested too deeply; the limit is " +
                         std::to_string(MaxNesting) + " levels");
}

std::string quote(std::string_view Text) {
  return "'" + std::string(Text.substr(0, LongestShown)) +
         (Text.size() > LongestShown ? "...'" : "'");
}

bool equalsInAnyCase(std::string_view Left, std::string_view Right) {
  return llvm::StringRef(Left).equals_insensitive(Right);
}

std::string suggest(std::string_view Name,
                    const std::vector<std::string_view> &Candidates) {
  if (Name.size() > LongestShown)
    return "";
  const unsigned MaxDistance = Name.size() < 4 ? 1 : 2;
  unsigned Least = MaxDistance + 1;
  std::string_view Best;
  for (const std::string_view Candidate : Candidates) {
    const unsigned Distance = llvm::StringRef(Name).edit_distance_insensitive(
        Candidate, /*AllowReplacements=*/true, MaxDistance);
    if (Candidate != Name && Distance < Least && Distance < Name.size()) {
      Least = Distance;
      Best = Candidate;
    }
  }
  return Best.empty() ? "" : "; did you mean " + quote(Best) + "?";
}

} // namespace tmunit
