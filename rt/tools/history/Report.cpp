// Prints the history when no debugger is there to read it. This may run in the
// handler of a fatal signal, so it uses neither the heap nor stdio's streams.
#include "tools/common/CallPaths.h"
#include "tools/common/Probes.h"
#include "tools/common/Writer.h"
#include "tools/history/AccessLock.h"
#include "tools/history/History.h"
#include "tools/history/Symbols.h"

#include <algorithm>
#include <dlfcn.h>
#include <inttypes.h>
#include <string.h>
#include <unistd.h>

namespace tmdb::history {

using namespace abi;

static HistoryRoot &Root = __tmdb_history;

static void writeName(Writer &Out, uint64_t Address) {
  // A search of the symbol table is slow, and the entries have only a few
  // different addresses, so the answers are cached.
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

/// The variable's type is unknown here. So a value that fits in an int32_t is
/// printed in decimal, any other of up to 8 bytes in hex, and the rest as
/// bytes.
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
  // Check that the site is still mapped, since its library may have been
  // unloaded.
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
  // This is a process ID rather than a flag, so that a forked child prints too.
  static pid_t Printed;
  // Holding the lock also makes a second thread that crashes wait here, rather
  // than end the process in the middle of the report.
  const bool TookLock = takeAccessLock();
  // Relaxed: the exchange only picks one caller, and publishes no data.
  if (atomically(Printed).exchange(getpid(), Relaxed) != getpid())
    writeHistory();
  if (TookLock)
    releaseAccessLock();
}

} // namespace tmdb::history
