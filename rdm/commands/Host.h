// The debugger, as the commands see it. tmdb_host.py describes each request.
#ifndef TMDB_RDM_COMMANDS_HOST_H
#define TMDB_RDM_COMMANDS_HOST_H

#include "rdm/reports/Reports.h"

#include <map>
#include <optional>

namespace tmdb {

using llvm::Error;
using llvm::Expected;
using llvm::StringRef;
using llvm::Twine;

inline Error failure(const Twine &Message) {
  return llvm::createStringError(Message);
}
inline bool failed(Error Result) {
  return llvm::errorToBool(std::move(Result));
}

struct Process {
  /// 0 if there is neither a process nor a core file.
  int64_t Id = 0;
  bool Live = false;
  int64_t SelectedLwp = 0;
};

struct Frame {
  std::string Function, Module;
  uint64_t StackPointer = 0;
  /// As in `bank.c:12`.
  std::string Line = {};
  /// That of the source file.
  std::string Path = {};
};

/// What an expression stands for.
struct Operand {
  enum Kinds { Signed, Unsigned, Float, Pointer, Record, Other } Kind = Other;
  uint64_t Size = 0;
  std::optional<uint64_t> Address;
};

enum class Motion { Step, Next, Instruction, Continue, ToAddress, ToFrame };

/// A run of the selected thread and, unless Alone, of the others.
struct Move {
  Motion How;
  bool Alone;
  /// An address, or the index of a frame.
  uint64_t Goal = 0;
  /// After this long the debugger stops it. 0 stands for never.
  unsigned Milliseconds = 0;
  /// Whether Outcome::UnderWay is allowed.
  bool MayReturnEarly = false;
};

enum class Outcome {
  Arrived,
  /// A signal, an exit or one of the user's breakpoints got in the way.
  Disturbed,
  TimedOut,
  /// An IDE hears of each stop that is waited for. So under one, the debugger
  /// only starts the move, and tells its outcome later.
  UnderWay
};
/// From the word that tmdb_host.py has for it.
Outcome outcomeNamed(StringRef Word);

class Host {
public:
  /// Takes a request in JSON. The reply lasts until the next request.
  using Channel = const char *(*)(const char *Request);

  explicit Host(Channel Ask) : Ask(Ask) {}

  Process process();
  std::vector<LoadedFile> files();
  /// The selected thread's innermost frames.
  std::vector<Frame> frames(int Limit = 32);
  void select(int64_t Lwp, size_t FrameIndex = 0);
  void print(const Twine &Text);
  void showLocation();

  Expected<Outcome> resume(const Move &Next);
  /// Each store that changes those bytes then goes to Session::onStore.
  Error watchStores(uint64_t Address, uint64_t Size);
  void unwatchStores(uint64_t Address);

  Expected<Operand> evaluate(StringRef Expression);
  /// The value's type, and then those of its parts, to which it points.
  Expected<std::vector<DataType>> layout(StringRef Expression);
  /// Formats the value or, given Bytes, those as a value of the same type.
  Expected<std::string> format(StringRef Expression, StringRef Bytes = {});
  /// Changes whenever a thread has run. It is 0 while any is running.
  uint64_t stopNumber();
  /// That of the selected thread.
  ByteRange stack();
  Expected<std::string> corePath();
  /// Until leaveCore, which must follow even a failure, expressions are
  /// evaluated in this copy of the core file.
  Error enterCore(StringRef Path);
  void leaveCore();

  /// Plans and arms a forced order. Returns the path of its schedule area.
  Expected<std::string> interleave(StringRef Text);
  /// Continues the process, or starts one, as the user's own command would.
  Error proceed();
  /// Runs a new process in place of any, until the runtime stops it, it ends or
  /// the user interrupts. It shows no stop, and the user's breakpoints are off.
  Error rerun();

private:
  Channel Ask;
};

} // namespace tmdb

#endif
