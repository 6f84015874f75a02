// Recognizes frames by their names, which needs no debugging information.
#include "rdm/commands/Frames.h"

#include <algorithm>

namespace tmdb {

static constexpr StringRef BlockSuffix = ".block";

bool isRuntime(const Frame &Which) {
  const StringRef File = StringRef(Which.Module).rsplit('/').second;
  if (File.starts_with("libtmdb_rt.so") || File.starts_with("libitm.so"))
    return true;
  // In a static link, only its name tells the runtime's function from the
  // user's. The name of a template's instance starts with its return type, and
  // so has `tmdb::` after a space.
  const StringRef Name =
      StringRef(Which.Function).take_until([](char C) { return C == '<'; });
  return Name.starts_with("__tmdb_") || Name.starts_with("tmdb_") ||
         Name.starts_with("_ITM_") || Name.starts_with("tmdb::") ||
         Name == TM_DB_EVENT_SYMBOL ||
         Name.split('(').first.contains(" tmdb::");
}

bool isBlock(const Frame &Which) {
  return StringRef(Which.Function).contains(BlockSuffix);
}

bool isAtSchedulerStop(Host &Debugger) {
  const std::vector<Frame> Top = Debugger.frames(1);
  return !Top.empty() &&
         StringRef(Top[0].Function).starts_with("__tmdb_schedule_stop");
}

size_t userFrame(const std::vector<Frame> &Stack) {
  const auto Found = std::ranges::find_if_not(Stack, isRuntime);
  return Found == Stack.end() ? 0 : Found - Stack.begin();
}

void selectUserFrame(Host &Debugger, int64_t Lwp) {
  Debugger.select(Lwp);
  Debugger.select(Lwp, userFrame(Debugger.frames()));
}

void selectTransactionFrame(Host &Debugger, int64_t Lwp) {
  constexpr int Deepest = 10000;
  Debugger.select(Lwp);
  const std::vector<Frame> Stack = Debugger.frames(Deepest);
  size_t Holder = userFrame(Stack);
  for (size_t I = Holder + 1; I < Stack.size(); ++I)
    if (isRuntime(Stack[I - 1]) && !isRuntime(Stack[I]))
      Holder = I;
  Debugger.select(Lwp, Holder);
}

/// Removes what outlining and cloning added to a function's name.
static std::string sourceName(StringRef Name) {
  // A debugger cannot demangle the clone of a C function.
  if (Name.starts_with("_ZGTt"))
    return functionName(Name);
  Name.consume_front("transaction clone for ");
  Name = Name.split(BlockSuffix).first;
  Name.consume_back(" [clone ");
  return Name.str();
}

std::optional<std::string> BacktraceFilter::next(const Frame &Which) {
  if (isRuntime(Which))
    return std::nullopt;
  // The frame that called a block is the rest of the same source function,
  // which has been shown already.
  if (std::exchange(InBlock, isBlock(Which)))
    return std::nullopt;
  return sourceName(Which.Function);
}

} // namespace tmdb
