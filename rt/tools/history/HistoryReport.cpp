// Watches the globals that the options name, and prints their history.
#include "support/Report.h"
#include "tools/common/CallPaths.h"
#include "tools/common/Probes.h"
#include "tools/common/Writer.h"
#include "tools/history/HistoryLog.h"

#include <algorithm>
#include <ctype.h>
#include <dlfcn.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

using std::string_view;

namespace tmdb::history {

using namespace abi;

static HistoryRoot &Root = __tmdb_history;

/// Visits a qualified name, and then each shorter form of it.
static void forEachSpelling(string_view Name,
                            FunctionRef<void(string_view)> Visit) {
  for (size_t Colon = 0; Colon != string_view::npos; Colon = Name.find("::")) {
    Name.remove_prefix(Colon ? Colon + 2 : 0);
    Visit(Name);
    if (Name.starts_with("::"))
      return;
  }
}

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

static void writeName(Writer &Out, uint64_t Address) {
  // A search takes long, and few addresses recur.
  static constinit struct {
    uint64_t Address = 0;
    Global Found;
  } Recent[31];
  auto &[Key, Found] = Recent[Address % std::size(Recent)];
  if (Key != Address) {
    Key = Address;
    Found = globalAt(Address);
  }
  if (!Found.Size)
    return Out.format("0x%" PRIx64, Address);
  Out.writeEscaped(Found.name());
  if (Address != Found.Address)
    Out.format("+%" PRIu64, Address - Found.Address);
}

/// Types are unknown here, so it guesses that what is small is a number.
static void writeValue(Writer &Out, bool IsKnown, const uint8_t *Bytes,
                       size_t Size) {
  if (!IsKnown)
    return Out.write("?");
  if (Size > sizeof(uint64_t)) {
    for (size_t I = 0; I != Size; ++I)
      Out.format("%s%02x", !I ? "{" : I % 4 ? "" : " ", Bytes[I]);
    return Out.write("}");
  }
  uint64_t Bits = 0;
  memcpy(&Bits, Bytes, Size);
  const size_t Unused = 64 - 8 * Size;
  const int64_t Signed = static_cast<int64_t>(Bits << Unused) >> Unused;
  if (Signed == static_cast<int32_t>(Signed))
    Out.format("%" PRId64, Signed);
  else
    Out.format("0x%" PRIx64, Bits);
}

static void writePlace(Writer &Out, const char *Before, const Site *Source,
                       bool WithFunction) {
  // Its library may have been unloaded.
  dl_find_object Found;
  if (!Source || _dl_find_object(const_cast<Site *>(Source), &Found) ||
      !*Source->File.get())
    return;
  Out.write(Before);
  if (WithFunction) {
    Out.writeEscaped(Source->Function.get());
    Out.write(" at ");
  }
  const char *Slash = strrchr(Source->File.get(), '/');
  Out.writeEscaped(Slash ? Slash + 1 : Source->File.get());
  Out.format(":%u", Source->Line);
}

static void writeLocks(Writer &Out, const HistoryEntry &Entry) {
  const size_t Kept = std::min<size_t>(Entry.LockCount, std::size(Entry.Locks));
  for (size_t I = 0; I != Kept; ++I) {
    Out.write(I ? " and " : ", holding ");
    writeName(Out, Entry.Locks[I].Address);
    if (Entry.Locks[I].IsShared)
      Out.write(" shared");
    writePlace(Out, " from ", Entry.Locks[I].TakenAt, false);
  }
  if (Kept != Entry.LockCount)
    Out.format(" and %zu more", Entry.LockCount - Kept);
}

static void writeEntry(Writer &Out, const HistoryEntry &Entry) {
  static constexpr const char *Outcomes[] = {"", "running", "committed",
                                             "aborted", "cancelled"};
  const bool Writes = Entry.Flags & AccessWrites;
  Out.format("  #%" PRIu64 " t%u %s%s ", Entry.Order, Entry.Thread,
             Entry.Flags & AccessIsAtomic ? "atomic " : "",
             !Writes                     ? "read"
             : Entry.Flags & AccessReads ? "update"
                                         : "write");
  writeName(Out, Entry.Address);
  if (Entry.Size > sizeof(Entry.Old)) {
    Out.format(" (%" PRIu64 " bytes)", Entry.Size);
  } else {
    Out.write(" = ");
    writeValue(Out, Entry.HasOld, Entry.Old, Entry.Size);
    if (Writes) {
      Out.write(" -> ");
      writeValue(Out, Entry.HasNew, Entry.New, Entry.Size);
    }
  }
  if (Entry.IsInexact)
    Out.write(" (inexact)");
  writePlace(Out, " in ", withoutCallers(Entry.Source), true);
  writeLocks(Out, Entry);
  if (Entry.Outcome != TM_DB_OUTSIDE && Entry.Outcome < std::size(Outcomes))
    Out.format(", transaction %u.%" PRIu64 ".%u %s", Entry.Thread,
               Entry.Begun - 1, Entry.Retries, Outcomes[Entry.Outcome]);
  Out.write("\n");
}

static void writeHistory() {
  Writer Out(STDERR_FILENO);
  Out.write("tmdb: history of ");
  Out.writeEscaped(WatchedNames);
  Out.format(" in process %d:\n", getpid());
  if (!probes::hasProbes())
    Out.write("  No code was compiled with -fplugin-arg-tmdb-trace, so only "
              "accesses in transactions are seen.\n");
  const uint64_t Count = Root.EntryCount;
  const uint64_t Dropped = Count - std::min(Count, Root.Capacity);
  if (!Count)
    Out.write("  No access has been recorded.\n");
  if (Dropped)
    Out.format("  Older entries dropped: %" PRIu64
               "; raise history_size to keep them.\n",
               Dropped);
  for (uint64_t At = Dropped + 1; At <= Count; ++At)
    if (const HistoryEntry *Entry = entryAt(At))
      writeEntry(Out, *Entry);
}

void print() {
  if (!*WatchedNames)
    return;
  // A process that a fork has made prints its own.
  static pid_t Printed;
  // This also keeps a second crash from ending the process in mid-report.
  const bool TookTurn = takeTurn();
  // Relaxed: it guards nothing else.
  if (atomically(Printed).exchange(getpid(), Relaxed) != getpid())
    writeHistory();
  if (TookTurn)
    endTurn();
}

} // namespace tmdb::history
