// Fills the lists of the result.
#include "tools/schedule/Result.h"

#include "core/Seam.h"
#include "support/HashTable.h"

#include <bit>
#include <dlfcn.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>

namespace tmdb::schedule {

/// The strings that are in the result already, by their addresses.
static constinit HashTable<area::TextId> Strings;

void resetResult() {
  area::Result &Got = result();
  const auto Clear = [](auto &...Lists) { (Lists.clear(), ...); };
  // Touching a list costs a page fault. The command leaves all lists empty, so
  // clear them only if an earlier process has used the area.
  if (Got.Outcome != area::Verdict::NotStarted)
    Clear(Got.Explanation, Got.SuggestedHoldBacks, Got.Modules, Got.Sites,
          Got.Deviations, Got.Switches, Got.Log.Steps, Got.Log.Options,
          Got.Log.Touches, Got.Strings);
  Got.Strings.add('\0');
  static_cast<area::ResultSummary &>(Got) = {area::Verdict::Running};
}

const char *textInPlan(area::TextId Id) {
  const auto Offset = static_cast<uint32_t>(Id);
  return Offset && Offset < plan().Strings.Size
             ? &plan().Strings.Entries[Offset]
             : "";
}

static area::TextId appendText(const char *Text) {
  area::TextTable &All = result().Strings;
  const size_t Size = strlen(Text) + 1;
  if (Size > All.Capacity - All.Size)
    return area::TextId::Empty;
  memcpy(All.Entries + All.Size, Text, Size);
  All.Size += Size;
  return area::TextId{static_cast<uint32_t>(All.Size - Size)};
}

static area::TextId keepText(const char *Text) {
  if (!Text)
    return area::TextId::Empty;
  area::TextId &Kept = Strings[scramble(std::bit_cast<uintptr_t>(Text))];
  if (Kept == area::TextId::Empty)
    Kept = appendText(Text);
  return Kept;
}

area::Place placeOf(const Location &At) {
  return {keepText(At.File), keepText(At.Function), At.Line};
}

void noteRunning(const ScheduledThread &Who) {
  result().Running = Who.number();
  result().RunningAt = placeOf(Who.At);
}

void noteDeadline(const ScheduledThread &Who) {
  if (Who.For.Until != Never && Run.Live.size() > 1 &&
      Who.For.Until > now() + longestDelay() &&
      !std::exchange(result().HasLongWait, true))
    result().LongWaitAt = placeOf(Who.At);
}

void noteDeviation(const ScheduledThread &From, Move To) {
  result().Deviations.add(
      {From.Now, To.Who->number(), To.How, placeOf(From.At)});
}

void noteSwitch(const ScheduledThread &From, Move To, area::Reason Why,
                bool IsDeviation) {
  result().Switches.add({From.number(), To.Who->number(), Why, To.How,
                         IsDeviation, placeOf(From.At), placeOf(To.Who->At)});
}

void noteModules() {
  static constinit HashTable<> Listed;
  if (plan().How != area::Strategy::Order)
    return;
  for (abi::Module *Each = Modules; Each; Each = Each->Next) {
    dl_find_object Found;
    char Path[PATH_MAX];
    if (_dl_find_object(Each, &Found) ||
        !Listed.insert(
            scramble(std::bit_cast<uintptr_t>(Found.dlfo_map_start))))
      continue;
    const char *Name = Found.dlfo_link_map->l_name;
    if (realpath(*Name ? Name : kernel::OwnExecutable, Path))
      result().Modules.add(appendText(Path));
  }
}

} // namespace tmdb::schedule
