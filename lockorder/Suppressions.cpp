// Reads lines of the form KIND:PATTERN, and matches names against them.
#include "lockorder/Suppressions.h"

#include "support/Vector.h"
#include "tools/common/TextFile.h"

#include <algorithm>

using std::string_view;

namespace tmdb::lockorder {
namespace {

struct Suppression {
  /// A bit for each ReportKind.
  unsigned Kinds;
  string_view Pattern;

  bool covers(ReportKind Kind) const {
    return Kinds >> static_cast<unsigned>(Kind) & 1;
  }
};

} // namespace

static constexpr const char *KindNames[] = {
    "cycle", "deadlock", "self-deadlock", "bad-unlock", "not-held"};

/// Constant once the checker is on.
static constinit Vector<Suppression> Suppressions;

const char *nameOf(ReportKind Kind) {
  return KindNames[static_cast<size_t>(Kind)];
}

/// How much of Text a message quotes.
static int quotedLength(string_view Text) {
  return std::min<size_t>(Text.size(), 64);
}

static void checkVersion(const TextLine &Line, string_view Number) {
  if (Number.empty() || Number.front() == '0' ||
      Number.find_first_not_of("0123456789") != string_view::npos)
    Line.reject(Number.begin(), "expected a number, as in 'version 1'");
  if (Number != "1")
    Line.reject(Number.begin(),
                "version %.*s needs a newer tmdb; this one reads version 1",
                quotedLength(Number), Number.begin());
}

static unsigned parseKinds(const TextLine &Line, string_view Name) {
  if (Name == "*")
    return ~0U;
  const auto *Found = std::ranges::find(KindNames, Name);
  if (Found == std::end(KindNames))
    Line.reject(Name.begin(),
                "unknown kind '%.*s'; expected cycle, deadlock, self-deadlock, "
                "bad-unlock, not-held or *",
                quotedLength(Name), Name.begin());
  return 1U << (Found - KindNames);
}

static Suppression parseSuppression(const TextLine &Line, string_view Text) {
  const char *Colon = std::ranges::find(Text, ':');
  if (Colon == Text.end())
    Line.reject(Text.begin(), "expected KIND:PATTERN, as in 'cycle:bank.mu'");
  const unsigned Kinds = parseKinds(Line, trimmed({Text.begin(), Colon}));
  const string_view Pattern = trimmed({Colon + 1, Text.end()});
  if (Pattern.empty())
    Line.reject(Colon + 1, "expected a pattern; * matches everything");
  return {Kinds, Pattern};
}

/// A comment starts a line or follows a space, since `name#2` names a lock and
/// `{lambda()#1}` a function.
static string_view withoutComment(string_view Text) {
  for (const char &Letter : Text) {
    if (Letter != '#')
      continue;
    const string_view Before = trimmed({Text.begin(), &Letter});
    if (Before.empty() || Before.end() != &Letter)
      return Before;
  }
  return trimmed(Text);
}

void loadSuppressions(const char *Path) {
  static constexpr string_view Version = "version";
  bool IsFirst = true;
  readLines(Path, "the lock suppressions", [&](const TextLine &Line) {
    const string_view Text = withoutComment(Line.Text);
    if (Text.empty())
      return;
    if (!Text.starts_with(Version))
      Suppressions.push(parseSuppression(Line, Text));
    else if (IsFirst)
      checkVersion(Line, trimmed({Text.begin() + Version.size(), Text.end()}));
    else
      Line.reject(Text.begin(), "the version must come first");
    IsFirst = false;
  });
}

/// A pattern matches any part of Text, unless ^ or $ anchors it. A * stands for
/// any characters.
static bool matches(string_view Pattern, string_view Text) {
  bool AtStart = Pattern.starts_with('^');
  Pattern.remove_prefix(AtStart);
  const bool AtEnd = Pattern.ends_with('$');
  Pattern.remove_suffix(AtEnd);
  for (;; AtStart = false) {
    const string_view Piece(Pattern.begin(), std::ranges::find(Pattern, '*'));
    const bool IsLast = Piece.size() == Pattern.size();
    if (IsLast && AtEnd)
      return AtStart ? Text == Piece : Text.ends_with(Piece);
    const size_t Found = Text.find(Piece);
    if (Found == string_view::npos || (AtStart && Found))
      return false;
    if (IsLast)
      return true;
    Text.remove_prefix(Found + Piece.size());
    Pattern.remove_prefix(Piece.size() + 1);
  }
}

bool hasSuppressions(ReportKind Kind) {
  return std::ranges::any_of(
      Suppressions, [&](const Suppression &Each) { return Each.covers(Kind); });
}

bool isSuppressed(ReportKind Kind, const char *Text) {
  return Text &&
         std::ranges::any_of(Suppressions, [&](const Suppression &Each) {
           return Each.covers(Kind) && matches(Each.Pattern, Text);
         });
}

} // namespace tmdb::lockorder
