// Maps the area that the `tmdb` command shares, installs all hooks, and starts
// recording or replaying.
#include "core/Seam.h"
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "support/Options.h"
#include "tools/common/BetweenTools.h"
#include "tools/common/Hooks.h"
#include "tools/common/SharedArea.h"
#include "tools/common/ThreadCreation.h"
#include "tools/record/Signals.h"

#include <execinfo.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

tmdb::abi::recording::Header *__tmdb_recording;

namespace tmdb::record {

TMDB_TOOL_OPTION(const char *, AreaPath, "recording_area", "",
                 "Set by `tmdb record` and `tmdb replay`.");

static bool claimArea() {
  log::Header *Top = static_cast<log::Header *>(claimSharedArea(
      AreaPath, log::Magic, log::AreaVersion, sizeof(log::Header)));
  if (!Top || (Top->Outcome != log::Verdict::NotStarted && !Top->IsForDebugger))
    return false;
  __tmdb_recording = Top;
  Top->ProcessId = sys::getpid();
  Top->Done = Top->EventNumber = Top->RingsUsed = Top->Thread = 0;
  *Top->Explanation = '\0';
  // Release: the `tmdb` command, which polls this, then finds the other fields
  // reset.
  atomically(Top->Outcome).store(log::Verdict::Running, Release);
  return true;
}

/// The area's name differs from run to run, and the program may print it.
static void hideAreaFromProgram() {
  constexpr char Name[] = "recording_area=";
  char *Text = getenv("TMDB_OPTIONS");
  if (char *Option = Text ? strstr(Text, Name) : nullptr)
    memset(Option, ':', strcspn(Option, ":"));
}

[[noreturn]] static void refuse(const char *Why) {
  snprintf(header().Explanation, sizeof(header().Explanation), "%s", Why);
  header().Outcome = log::Verdict::Unsupported;
  sys::exit_group(1);
  __builtin_unreachable();
}

void startTool() {
  if (!*AreaPath)
    return;
  keepPagesApart();
  if (!claimArea())
    return;
  hideAreaFromProgram();
  numberThreadsByCreation();
  if (!interpose({}))
    refuse("the program is linked statically, so its locks and inputs cannot "
           "be seen; link it without -static");
  if (findDefinition("__sanitizer_print_stack_trace") &&
      !areDefinedTogether("write", "gnu_get_libc_version"))
    refuse("a sanitizer's runtime takes the program's calls of the C library, "
           "so they cannot be seen; build it without -fsanitize");
  // The unwinder sets itself up in whichever thread or tool needs it first.
  // Doing that now keeps it from depending on timing, or on which tools are on.
  void *Caller = nullptr;
  backtrace(&Caller, 1);

  PositionIsLogSize = Chosen.AllowsInline;
  const Tool Self =
      Tool::enlist(NoSolo | BarriersWhenAlone | WholeLogs | TotalOrder);
  adoptHandlers();
  listenToLifetimes(Self);
  adoptCrashHandlers();
  if (header().IsForReplay) {
    ProfileFolder = header().ProfileFolder;
    listenToReplay(Self);
  } else {
    listenToRecord(Self);
  }
  listenToProbes(Self);
  hookLocksAndWaits(Self);
  hookOnce(Self);
  Self.turnOn();
  hookHeap();
  hookLibraryInputs();
  hookCxxLibrary();
  hookCacheUsers();
  hookLoader();
  hookStreamCalls();
  exportInterposers();
  startOutputs();
  if (!startTraps())
    refuse("this kernel cannot trap a program's system calls; that takes "
           "Linux 5.11, and a sandbox that allows syscall user dispatch");
  if (kernel::countThreads() > 1)
    addWarning("a library started a thread before tmdb's runtime started");
  beginThread();
  RecordedProcessId =
      capture(ProcessId, "its start", Private, [] { return sys::getpid(); });
}

} // namespace tmdb::record
