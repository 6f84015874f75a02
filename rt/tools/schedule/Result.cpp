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

static constinit HashTable<uint32_t> Strings;

void resetResult() {
  area::Result &Got = result();
  Got.HasProbes = Got.WasUncontrolled = Got.HasLongWait = false;
  Got.HasEvidence = false;
  Got.ThreadCount = Got.Running = Got.PointsBegun = 0;
  Got.Steps = 0;
  Got.RunningAt = {};
  const auto Clear = [](auto &...Lists) { (Lists.clear(), ...); };
  // Each list costs a page fault, and the tool leaves them empty.
  if (Got.Outcome != area::Verdict::NotStarted)
    Clear(Got.Explanation, Got.SuggestedHoldBacks, Got.Modules, Got.Sites,
          Got.Deviations, Got.Switches, Got.Log.Steps, Got.Log.Options,
          Got.Log.Touches, Got.Strings);
  Got.Strings.add('\0');
  Got.Outcome = area::Verdict::Running;
}

const char *textInPlan(uint32_t Offset) {
  return Offset && Offset < plan().Strings.Size
             ? &plan().Strings.Entries[Offset]
             : "";
}

static uint32_t appendText(const char *Text) {
  area::Text &All = result().Strings;
  const size_t Size = strlen(Text) + 1;
  if (Size > All.Capacity - All.Size)
    return 0;
  memcpy(All.Entries + All.Size, Text, Size);
  All.Size += Size;
  return All.Size - Size;
}

static uint32_t keepText(const char *Text) {
  if (!Text)
    return 0;
  uint32_t &Kept = Strings[scramble(std::bit_cast<uintptr_t>(Text))];
  if (!Kept)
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
      Who.For.Until > now() + plan().LongestDelay &&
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
