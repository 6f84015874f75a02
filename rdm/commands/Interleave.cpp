// Explains the scheduler's stops. tmdb_order.py plans and launches the runs.
#include "rdm/commands/Interleave.h"

#include "rdm/commands/Frames.h"
#include "rdm/reports/ProgramFile.h"
#include "rdm/reports/Text.h"
#include "tmdb/areas/ScheduleArea.h"

using namespace llvm;

namespace tmdb {

Error ForcedOrder::run(StringRef Text) {
  return Debugger.interleave(Text).moveInto(AreaPath);
}

/// The line at which the scheduler has stopped, in the form of Frame::Line.
static std::string runningLine(const abi::schedule::Result &Got) {
  const StringRef Strings(Got.Strings.Entries, sizeof(Got.Strings.Entries));
  const StringRef File =
      Strings.substr(static_cast<size_t>(Got.RunningAt.File)).split('\0').first;
  return (File.substr(File.rfind('/') + 1) + ":" + Twine(Got.RunningAt.Line))
      .str();
}

void ForcedOrder::announce() {
  if (AreaPath.empty() || !isAtSchedulerStop(Debugger))
    return;
  const auto File =
      expectedToOptional(readRegularFile(AreaPath, /*Copy=*/false));
  if (!File || (*File)->getBufferSize() < sizeof(abi::schedule::Area))
    return;
  const abi::schedule::Result &Got =
      reinterpret_cast<const abi::schedule::Area *>((*File)->getBufferStart())
          ->Got;

  const std::string Line = runningLine(Got);
  if (Got.Outcome == abi::schedule::Verdict::Running)
    Debugger.print("\nt" + Twine(Got.Running) +
                   " is at the last point of the order, " + escape(Line) +
                   ".\n");
  else
    Debugger.print("\nThe schedule cannot go on; `continue` ends the run.\n");

  // The innermost frames may be those of a library's functions that were
  // inlined at the line. Select the frame that is at the line itself.
  const std::vector<Frame> Stack = Debugger.frames();
  const auto Found =
      find_if(Stack, [&](const Frame &Each) { return Each.Line == Line; });
  Debugger.select(Debugger.process().SelectedLwp, Found == Stack.end()
                                                      ? userFrame(Stack)
                                                      : Found - Stack.begin());
  Debugger.showLocation();
}

} // namespace tmdb
