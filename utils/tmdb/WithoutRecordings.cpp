// Takes the place of record/ and ReplayCommand.cpp, which are only for x86-64.

#include "utils/tmdb/Subcommands.h"
#include "utils/tmdb/record/File.h"
#include "utils/tmdb/record/Replay.h"

using namespace llvm;

namespace tmdb {

static Error refusal() {
  return createStringError("runs can be recorded and replayed only on x86-64");
}

Expected<int> runRecord(Arguments) { return refusal(); }
Expected<int> runReplay(Arguments) { return refusal(); }

// `tmdb report` then says that the file is not a profile.
bool record::isRecording(StringRef) { return false; }
Expected<profile::Profile> record::profileRecording(const std::string &) {
  return refusal();
}

} // namespace tmdb
