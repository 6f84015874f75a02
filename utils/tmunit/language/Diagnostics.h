// Collects a specification's warnings and its first error.
#ifndef TMDB_UTILS_TMUNIT_LANGUAGE_DIAGNOSTICS_H
#define TMDB_UTILS_TMUNIT_LANGUAGE_DIAGNOSTICS_H

#include "utils/tmunit/language/Spec.h"

#include <string_view>

namespace tmunit {

struct Diagnostic {
  Position At;
  std::string Problem;
};

/// After an error, the functions of the parser and the resolver still return
/// normally, with partial results that are thrown away at the end. So they
/// seldom need to check whether a function that they called has failed.
struct Diagnostics {
  static constexpr size_t MaxWarnings = 20;

  void error(Position At, std::string Problem) {
    if (!Error)
      Error = {At, std::move(Problem)};
  }
  bool wantsWarnings() const { return Warnings.size() < MaxWarnings; }
  void warn(Position At, std::string Problem) {
    if (wantsWarnings())
      Warnings.push_back({At, std::move(Problem)});
  }

  std::optional<Diagnostic> Error;
  std::vector<Diagnostic> Warnings;
};

/// Counts one more level of recursion in Depth while this object lives, and
/// reports an error if that exceeds MaxNesting.
class Nesting {
public:
  Nesting(unsigned &Depth, Diagnostics &Report, Position At) : Depth(Depth) {
    check(++Depth, Report, At);
  }
  Nesting(const Nesting &) = delete;
  ~Nesting() { --Depth; }

  static void check(unsigned Depth, Diagnostics &Report, Position At);

private:
  unsigned &Depth;
};

/// Puts the text in single quotes, and shortens it if it is long.
std::string quote(std::string_view Text);
bool equalsInAnyCase(std::string_view Left, std::string_view Right);
/// Returns `; did you mean 'NAME'?` if a candidate is spelled almost like Name,
/// and otherwise an empty string.
std::string suggest(std::string_view Name,
                    const std::vector<std::string_view> &Candidates);

} // namespace tmunit

#endif
