// Hands the replay area and the recorded Launch to a debugger, which calls
// `tmdb replay --become` for each run. The Launch is passed as a file of C
// strings: the fields below, the command's words, and the environment.

#include "utils/tmdb/record/Debug.h"
#include "utils/tmdb/Subcommands.h"

#include "rdm/reports/ProgramFile.h"

#include "llvm/ADT/StringExtras.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

using namespace llvm;

namespace tmdb::record {

namespace {
enum LaunchField : uint8_t {
  AreaPath,
  Folder,
  Options,
  StackLimit,
  Placement,
  CommandLength,
  FieldCount
};
} // namespace

static Expected<AreaFile> writeLaunch(const Launch &Started,
                                      const std::string &Area) {
  std::vector<std::string> Words = {
      Area,
      Started.Folder,
      Started.Options,
      utostr(Started.StackLimit),
      AddressesNames[size_t(Started.Placement)].str(),
      utostr(Started.Command.size())};
  append_range(Words, Started.Command);
  append_range(Words, Started.Environment);
  return AreaFile::forDebugger(join(Words, StringRef("\0", 1)) + '\0',
                               "the command");
}

static bool readLaunch(StringRef Path, Launch &Into, std::string &Area) {
  const auto File = expectedToOptional(readRegularFile(Path, true));
  const StringRef Text = File ? (*File)->getBuffer() : "";
  std::vector<std::string> Words;
  for (const StringRef Word : split(Text.drop_back(!Text.empty()), '\0'))
    Words.push_back(Word.str());
  size_t Count = 0;
  if (Words.size() < FieldCount || !to_integer(Words[CommandLength], Count) ||
      !Count || Count > Words.size() - FieldCount)
    return false;
  Area = Words[AreaPath];
  Into.Folder = Words[Folder];
  Into.Options = Words[Options];
  Into.Command = ArrayRef(Words).slice(FieldCount, Count);
  Into.Environment = ArrayRef(Words).drop_front(FieldCount + Count);
  return to_integer(Words[StackLimit], Into.StackLimit) &&
         parseAddresses(Words[Placement], Into.Placement);
}

Expected<int> launchForDebugger(StringRef LaunchPath, StringRef IdPath) {
  Launch Started;
  Launch::Replay How;
  if (!readLaunch(LaunchPath, Started, How.AreaPath))
    return createStringError("--become is for the debugger that `tmdb replay` "
                             "starts");
  if (IdPath.empty())
    return Started.becomeReplay(How);

  // Linux's Yama module lets a debugger attach only to its descendants. So this
  // process stays alive as the program's parent.
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  How.IsHeld = true;
  Expected<int> Child = Started.startReplay(How);
  if (!Child)
    return Child;
  std::error_code Failure;
  raw_fd_ostream(IdPath, Failure) << (Failure ? "" : itostr(*Child) + '\n');
  if (Failure)
    return createFileError(IdPath, Failure);
  waitpid(*Child, nullptr, 0);
  return 0;
}

static std::vector<const char *> commandsFor(schedule::Debugger Which,
                                             const Launch &Started) {
  if (Which == schedule::Debugger::Lldb)
    return {"script __import__('tmdb_lldb').replay.prepare()"};
  // The runtime uses these two signals itself, many times in a run. Running the
  // command through Python keeps gdb from printing its table of signals.
  return {"python gdb.execute('handle SIGSYS SIG32 nostop noprint pass')",
          Started.Placement == Addresses::Relocated
              ? "python __import__('tmdb_gdb_replay').attach_for_each_run()"
              : "set exec-wrapper \"$TMDB_REPLAY_TOOL\" replay --become "
                "\"$TMDB_REPLAY_LAUNCH\" --"};
}

Expected<int> debug(Replayer &Run, const schedule::ReplayRequest &Asked) {
  Launch &Started = Run.File.Started;
  Started.settleAddresses();
  Run.Events.header().IsForDebugger = true;
  Run.Area.keepOpen();
  Expected<AreaFile> Described = writeLaunch(Started, Run.Area.path());
  if (!Described)
    return Described.takeError();
  setenv(ReplayAreaVariable, Run.Area.path().c_str(), /*Overwrite=*/1);
  setenv("TMDB_REPLAY_LAUNCH", Described->path().c_str(), /*Overwrite=*/1);
  // The tool's path goes through the environment, so that gdb's shell takes it
  // as one word.
  setenv(ToolVariable, (installationFolder() + "/bin/tmdb").c_str(),
         /*Overwrite=*/1);

  const bool IsGdb = Asked.Under == schedule::Debugger::Gdb;
  std::vector<const char *> Commands = commandsFor(*Asked.Under, Started),
                            Words;
  if (Run.Events.header().Stop.Thread)
    Commands.push_back("run");
  for (const char *Each : Commands)
    Words.insert(Words.end(), {IsGdb ? "-ex" : "-o", Each});
  for (const std::string &Each : Asked.DebuggerArguments)
    Words.push_back(Each.c_str());
  Words.insert(Words.end(),
               {IsGdb ? "--args" : "--", Started.Command.front().c_str()});
  outs().flush();
  return (IsGdb ? runGdb : runLldb)(Words);
}

} // namespace tmdb::record
