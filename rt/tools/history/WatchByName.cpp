// Watches the globals that the option `history` names.
#include "support/Report.h"
#include "tools/history/History.h"
#include "tools/history/Symbols.h"

#include <algorithm>
#include <ctype.h>
#include <string.h>

using std::string_view;

namespace tmdb::history {

static abi::HistoryRoot &Root = __tmdb_history;

/// Visits a qualified name and then each shorter form of it, as in `a::b::c`,
/// `b::c` and `c`.
static void forEachSpelling(string_view Name,
                            FunctionRef<void(string_view)> Visit) {
  for (size_t Colon = 0; Colon != string_view::npos; Colon = Name.find("::")) {
    Name.remove_prefix(Colon ? Colon + 2 : 0);
    Visit(Name);
    if (Name.starts_with("::"))
      return;
  }
}

/// Stops the program, and suggests a similar name if there is one.
[[noreturn]] static void rejectName(string_view Wanted) {
  char Best[sizeof(Global::Name) + 1] = "";
  size_t BestDistance = Wanted.size() / 3 + 2;
  forEachGlobal([&](const Global &Each) {
    forEachSpelling(Each.name(), [&](string_view Name) {
      char Lower[sizeof(Best)];
      std::ranges::transform(Name, Lower,
                             [](unsigned char C) { return tolower(C); });
      const size_t Distance = editDistance(Wanted, {Lower, Name.size()});
      if (Distance < BestDistance && Distance < Name.size()) {
        BestDistance = Distance;
        *std::ranges::copy(Name, Best).out = 0;
      }
    });
  });
  const int Length = Wanted.size();
  if (*Best)
    usageError("TMDB_OPTIONS: history: there is no global '%.*s'; did you mean "
               "'%s'?",
               Length, Wanted.begin(), Best);
  usageError("TMDB_OPTIONS: history: there is no global '%.*s'; it may have "
             "been optimized away or stripped, or be in a library that is "
             "loaded later",
             Length, Wanted.begin());
}

static void watch(string_view Wanted) {
  const int Length = Wanted.size();
  const uint32_t Before = Root.SlotsUsed;
  bool IsThreadLocal = false;
  forEachGlobal([&](const Global &Each) {
    bool Matches = false;
    forEachSpelling(Each.name(),
                    [&](string_view Name) { Matches |= Name == Wanted; });
    IsThreadLocal |= Matches && Each.IsThreadLocal;
    if (!Matches || Each.IsThreadLocal)
      return;
    if (Root.SlotsUsed == std::size(Root.Watches))
      usageError("TMDB_OPTIONS: history: '%.*s' makes more than %zu globals",
                 Length, Wanted.begin(), std::size(Root.Watches));
    Root.Watches[Root.SlotsUsed++] = {Each.Address, Each.Size};
  });
  if (Root.SlotsUsed != Before)
    return;
  if (IsThreadLocal)
    usageError("TMDB_OPTIONS: history: '%.*s' is thread-local; watch one "
               "thread's copy from a debugger",
               Length, Wanted.begin());
  rejectName(Wanted);
}

void watchByName(const char *Names) {
  for (const char *Rest = Names;; ++Rest) {
    const string_view Name(Rest, strcspn(Rest, "+"));
    if (Name.empty())
      usageError("TMDB_OPTIONS: history: '%s' has an empty name", Names);
    watch(Name);
    Rest = Name.end();
    if (!*Rest)
      return;
  }
}

} // namespace tmdb::history
