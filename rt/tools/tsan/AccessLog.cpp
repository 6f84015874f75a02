// Merges repeated and adjacent accesses, and replays the log through TSan's
// calls.
#include "tools/tsan/AccessLog.h"

#include "tools/tsan/Interface.h"

#include <algorithm>
#include <ranges>

namespace tmdb::tsan {

void AccessLog::clear() {
  Entries.clear();
  Freed.clear();
  std::ranges::fill(Scopes, 0);
  Sealed = 0;
}

void AccessLog::add(LoggedAccess New, uintptr_t Top) {
  const auto IsAlike = [&](const LoggedAccess &Old) {
    return Old.Writes == New.Writes && Old.IsChecked == New.IsChecked;
  };
  uint32_t &Index =
      Recent[scramble(2 * New.Begin + New.Writes) % std::size(Recent)];
  if (Index < Entries.size() && IsAlike(Entries[Index]) &&
      Entries[Index].Begin <= New.Begin && New.End <= Entries[Index].End)
    return;
  if (New.IsChecked)
    New.Stack = Stacks.capture(Top);
  if (Entries.size() > Sealed && IsAlike(Entries.back()) &&
      Entries.back().Stack == New.Stack && Entries.back().End == New.Begin)
    Entries.back().End = New.End;
  else
    Entries.push(New);
  Index = Entries.size() - 1;
}

void AccessLog::openScope(size_t Number) {
  Scopes.truncate(Number);
  Scopes.push(Sealed = Entries.size());
}

void AccessLog::cancelFrom(size_t First) {
  for (LoggedAccess &Each : std::span(Entries).subspan(First))
    Each.Writes = Each.IsChecked = false;
}

void AccessLog::checkNothing() {
  for (LoggedAccess &Each : Entries)
    Each.IsChecked = false;
}

void AccessLog::noteFreed(uintptr_t Begin, size_t Size) {
  Freed.push({Begin, Begin + Size});
  // A new object may get this memory. An access to it must not be merged into
  // the latest entry.
  Sealed = Entries.size();
}

bool AccessLog::isFreed(uintptr_t Address) const {
  const Range *After =
      std::ranges::upper_bound(Freed, Address, {}, &Range::Begin);
  return After != Freed.begin() && Address < After[-1].End;
}

void AccessLog::show(uintptr_t KnownCall) {
  std::ranges::sort(Freed, {}, &Range::Begin);
  // Ranges may overlap, if memory was allocated and freed again. Each end is
  // raised to the highest so far, so that isFreed needs to look at one range.
  for (size_t I = 1; I < Freed.size(); ++I)
    Freed[I].End = std::max(Freed[I].End, Freed[I - 1].End);

  for (const LoggedAccess &Each : Entries) {
    if (!Each.IsChecked || isFreed(Each.Begin) || isFreed(Each.End - 1))
      continue;
    const std::span<const uintptr_t> Stack = Stacks[Each.Stack];
    std::span<const uintptr_t> Callers = Stack.subspan(1);
    if (!Callers.empty() && Callers.back() == KnownCall)
      Callers = Callers.first(Callers.size() - 1);
    for (const uintptr_t Caller : std::views::reverse(Callers))
      __tsan_func_entry(Caller);
    (Each.Writes ? __tsan_write_range_pc : __tsan_read_range_pc)(
        Each.Begin, Each.End - Each.Begin, Stack.front());
    for (size_t Left = Callers.size(); Left; --Left)
      __tsan_func_exit();
  }
}

} // namespace tmdb::tsan
