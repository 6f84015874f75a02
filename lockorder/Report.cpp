// Decides whether a report is printed, where, and what becomes of the program.
#include "lockorder/Report.h"

#include "lockorder/Options.h"
#include "lockorder/Printing.h"
#include "support/HashTable.h"
#include "support/Report.h"
#include "tmdb/areas/Frames.h"
#include "tools/common/Stacks.h"

#include <algorithm>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

namespace tmdb::lockorder {

static constinit HashTable<> Seen;
static size_t Count;

size_t reportCount() { return Count; }
void forgetReportCount() { Count = 0; }

static bool printsJsonOnly() { return !strcmp(options::Json, "-"); }

/// The file is opened for each report, since the program may close any
/// descriptor. Appending lets the processes of a test suite share the file.
static int openJson() {
  constexpr mode_t ReadAndWrite = 0666;
  return open(options::Json, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC,
              ReadAndWrite);
}

void prepareReports() {
  if (options::Hang && !options::Continue)
    usageError("TMDB_OPTIONS: 'lock_hang=1' needs 'lock_continue=1'");
  if (strchr(GivenSymbolizer, '/') && access(GivenSymbolizer, X_OK))
    printLine("tmdb: warning: cannot run the symbolizer '%s': %m",
              GivenSymbolizer);
  if (*options::Suppressions)
    loadSuppressions(options::Suppressions);
  if (!*options::Json || printsJsonOnly())
    return;
  const int File = openJson();
  if (File < 0)
    usageError("TMDB_OPTIONS: cannot write '%s', for 'lock_json': %m",
               options::Json);
  close(File);
}

void forEachFrame(const CallStack *Stack,
                  FunctionRef<void(const ShownFrame &)> Visit) {
  // These are static because the thread's stack may be small.
  static char NameRoom[1 << 16], PathRoom[PATH_MAX];
  if (!Stack)
    return;
  for (const uintptr_t Address : std::span(Stack->Frames, Stack->Size))
    symbolize(Address, [&](const Frame &Each) {
      ShownFrame Shown = {Each, frames::shortName(Each.Function, NameRoom),
                          false, Each.File};
      if (Shown.ShortName.starts_with("tmdb::") ||
          Shown.ShortName.starts_with("__tmdb_") ||
          strstr(Each.Module, "libtmdb_rt.so"))
        return;
      const std::string_view File = frames::tidyPath(Each.File, PathRoom);
      if (File.data() == PathRoom) {
        PathRoom[File.size()] = 0;
        Shown.File = PathRoom;
      }
      Shown.IsLibrary =
          frames::isLibraryFrame(Shown.ShortName, File, Each.Module);
      Visit(Shown);
    });
}

static bool isSuppressed(ReportKind Kind, const Link &Part) {
  bool Matches = false;
  const auto Try = [&](const char *Text) {
    Matches = Matches || (Text && *Text && isSuppressed(Kind, Text));
  };
  for (const LockUse &Use : {Part.Held, Part.Wanted}) {
    if (Use.Used)
      Try(Use.Used->Name);
    if (Use.Place) {
      Try(Use.Place->Function);
      Try(Use.Place->File);
    }
  }
  if (!Matches)
    forEachFrame(Part.Stack, [&](const ShownFrame &Each) {
      for (const char *Text : {Each.Function, Each.File, Each.Module})
        Try(Text);
    });
  return Matches;
}

static void appendJson(const Report &Found) {
  const int File = openJson();
  int Error = errno;
  if (File >= 0) {
    // Keeps other processes' lines out of this one.
    lockf(File, F_LOCK, 0);
    Writer Out(File);
    printAsJson(Out, Found);
    Error = Out.flush();
    close(File);
  }
  if ((errno = Error))
    printLine("tmdb: error: cannot write '%s': %m", options::Json);
}

static void print(const Report &Found) {
  Writer Out(STDERR_FILENO);
  if (printsJsonOnly())
    return printAsJson(Out, Found);
  printAsText(Out, Found);
  Out.flush();
  if (*options::Json)
    appendJson(Found);
}

[[noreturn]] static void halt() {
  // Only try the lock, since a deadlocked thread may hold it.
  if (!ftrylockfile(stdout))
    fflush(stdout);
  printAtExit();
  _exit(ReportStatus);
}

void report(const Report &Found) {
  if (!Seen.insert(extendHash(Found.Key, static_cast<uint64_t>(Found.Kind))) ||
      (hasSuppressions(Found.Kind) &&
       std::ranges::any_of(Found.Links, [&](const Link &Part) {
         return isSuppressed(Found.Kind, Part);
       })))
    return;
  ++Count;
  print(Found);
  const bool WillHang =
      Found.CanBlock && (Found.Kind == ReportKind::Deadlock ||
                         Found.Kind == ReportKind::SelfDeadlock);
  if (!options::Continue || (WillHang && !options::Hang))
    halt();
}

} // namespace tmdb::lockorder
