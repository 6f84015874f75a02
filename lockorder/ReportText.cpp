// A report, for people.
#include "lockorder/Options.h"
#include "lockorder/Printing.h"
#include "lockorder/Report.h"
#include "support/Vector.h"
#include "tmdb/areas/Frames.h"

#include <inttypes.h>
#include <string.h>
#include <utility>

namespace tmdb::lockorder {

static void printName(Writer &Out, const Lock &L) {
  bool IsAmbiguous = !L.Name;
  for (const Lock *Other = __tmdb_locks.OldestLock; Other && !IsAmbiguous;
       Other = Other->Newer)
    IsAmbiguous = Other != &L && Other->Name && !strcmp(Other->Name, L.Name);
  Out.writeEscaped(L.Name ? L.Name : "lock");
  if (IsAmbiguous)
    Out.format("#%" PRIu64, L.Number);
}

static void printPlace(Writer &Out, const SourcePlace *Place) {
  if (!Place)
    return Out.write(" in code without probes\n");
  static char Room[PATH_MAX];
  Out.write(" at ");
  Out.writeEscaped(frames::tidyPath(Place->File, Room));
  Out.format(":%u in ", Place->Line);
  Out.writeEscaped(options::FullStacks
                       ? Place->Function
                       : frames::shortName(Place->Function, Room));
  Out.write("\n");
}

static void printUse(Writer &Out, const char *Verb, const LockUse &Use) {
  Out.format("    %s ", Verb);
  printName(Out, *Use.Used);
  if (Use.Used->Kind == LockKind::Transactions)
    Out.write(", for the block");
  else if (Use.IsShared)
    Out.write(" (shared)");
  printPlace(Out, Use.Place);
}

static void printStack(Writer &Out, const CallStack *Stack) {
  unsigned Number = 0, Folded = 0;
  const auto PrintFolded = [&] {
    if (const unsigned Count = std::exchange(Folded, 0))
      Out.format("      ... %u library frame%s\n", Count,
                 Count == 1 ? "" : "s");
  };
  forEachFrame(Stack, [&](const ShownFrame &Each) {
    if (Each.IsLibrary && !options::FullStacks)
      return static_cast<void>(++Folded);
    PrintFolded();
    Out.format("      #%u ", Number++);
    Out.writeEscaped(!*Each.Function       ? "??"
                     : options::FullStacks ? Each.Function
                                           : Each.ShortName);
    Out.write(" ");
    Out.writeEscaped(*Each.File ? Each.File : Each.Module);
    if (!*Each.File)
      Out.format("+%#" PRIxPTR, Each.ModuleOffset);
    else if (Each.Line)
      Out.format(":%u", Each.Line);
    Out.write("\n");
  });
  PrintFolded();
}

static const char *describeSleep(LockAction Action) {
  switch (Action) {
  case LockAction::WaitCondition:
    return "waits for a condition variable";
  case LockAction::WaitSemaphore:
    return "waits for a semaphore";
  case LockAction::WaitFuture:
    return "waits for a future";
  case LockAction::Retry:
    return "sleeps in tmdb_retry, in the block";
  default:
    return "waits on a futex";
  }
}

static void printRequest(Writer &Out, ReportKind Kind, const Link &Part) {
  if (Kind == ReportKind::Unlock)
    return printUse(Out, "unlocks", Part.Wanted);
  if (Kind == ReportKind::NotHeld)
    return printUse(Out, "should hold", Part.Wanted);
  if (Part.Wanted.Used)
    return printUse(Out,
                    Kind == ReportKind::Cycle ? "then wanted" : "waits for",
                    Part.Wanted);
  if (Part.Action == LockAction::Join)
    Out.format("    joins thread %u", Part.OtherThread);
  else
    Out.format("    %s", describeSleep(Part.Action));
  printPlace(Out, Part.Wanted.Place);
}

static void printLink(Writer &Out, ReportKind Kind, const Link &Part) {
  if (!Part.Thread) {
    Out.write("\n  the program declared that ");
    printName(Out, *Part.Held.Used);
    Out.write(" comes before ");
    printName(Out, *Part.Wanted.Used);
    printPlace(Out, Part.Wanted.Place);
    return printStack(Out, Part.Stack);
  }
  const bool OtherHolds = Part.OtherThread && Part.Action != LockAction::Join;
  Out.format("\n  thread %u\n", Part.Thread);
  if (Part.Held.Used && !OtherHolds)
    printUse(Out, "took", Part.Held);
  printRequest(Out, Kind, Part);
  printStack(Out, Part.Stack);
  if (Part.Held.Used && OtherHolds) {
    Out.format("\n  thread %u\n", Part.OtherThread);
    printUse(Out, "took", Part.Held);
  }
}

static void printCycleTitle(Writer &Out, const Report &Found) {
  Out.write("lock-order cycle: ");
  for (const Link &Part : Found.Links) {
    printName(Out, *Part.Held.Used);
    Out.write(" -> ");
  }
  printName(Out, *Found.Links.front().Held.Used);
  for (const Link &Part : Found.Writers) {
    Out.write("\n  ");
    printName(Out, *Part.Wanted.Used);
    Out.write(" prefers writers, so a reader waits behind a writer that waits "
              "for a reader.");
  }
  if (Found.Gate) {
    Out.write("\n  It cannot block as seen: two of its edges hold the gate ");
    printName(Out, *Found.Gate);
    Out.write(".");
  } else if (!Found.CanBlock) {
    Out.write("\n  It cannot block as seen: at one of its locks only readers "
              "meet, or its gate no longer exists.");
  } else if (!Found.HasDistinctThreads) {
    Out.format(
        "\n  Seen on fewer threads than it needs: this cycle blocks only if "
        "%zu threads run its edges at once.",
        Found.Links.size() + Found.Writers.size());
  }
}

static void printTitle(Writer &Out, const Report &Found) {
  const Link &First = Found.Links.front();
  switch (Found.Kind) {
  case ReportKind::Cycle:
    return printCycleTitle(Out, Found);
  case ReportKind::Deadlock:
    if (Found.Links.size() == 1) {
      Out.format("deadlock: thread %u has exited while holding ",
                 First.OtherThread);
      return printName(Out, *First.Held.Used);
    }
    return Out.format("deadlock: %zu threads wait for each other",
                      Found.Links.size());
  case ReportKind::SelfDeadlock:
    Out.format("self-deadlock: thread %u waits for ", First.Thread);
    printName(Out, *First.Wanted.Used);
    return Out.write(", which it holds");
  case ReportKind::Unlock:
    Out.format("unlock by a non-owner: thread %u does not hold ", First.Thread);
    return printName(Out, *First.Wanted.Used);
  case ReportKind::NotHeld:
    Out.format("lock not held: thread %u does not hold ", First.Thread);
    return printName(Out, *First.Wanted.Used);
  }
}

void printAsText(Writer &Out, const Report &Found) {
  static constinit Vector<uint64_t> Involved;
  Involved.clear();
  Out.write("tmdb: ");
  printTitle(Out, Found);
  Out.write("\n");
  for (const Link &Part : Found.Links) {
    printLink(Out, Found.Kind, Part);
    if (Part.Wanted.Used)
      Involved.push(Part.Wanted.Used->Number);
  }
  for (const Link &Part : Found.Writers) {
    Out.format("\n  thread %u\n", Part.Thread);
    printUse(Out, "as a writer, wanted", Part.Wanted);
    printStack(Out, Part.Stack);
  }
  Out.write("\n");
  if (Found.Kind == ReportKind::Cycle || Found.Kind == ReportKind::Deadlock) {
    printHierarchyAround(Out, Involved);
    Out.write("\n");
  }
}

} // namespace tmdb::lockorder
