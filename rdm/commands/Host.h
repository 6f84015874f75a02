// The debugger, as the commands see it. Each function of Host sends a request
// to the Python glue, where the method of that name in tmdb_host.py answers it.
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
  /// The whole path of the source file.
  std::string Path = {};
};

/// What an expression stands for.
struct Operand {
  enum Kinds { Signed, Unsigned, Float, Pointer, Record, Other } Kind = Other;
  uint64_t Size = 0;
  std::optional<uint64_t> Address;
};

enum class Motion { Step, Next, Instruction, Continue, ToAddress, ToFrame };

/// One resumption of the selected thread and, unless Alone, of the others.
struct Move {
  Motion How;
  bool Alone;
  /// The address for Motion::ToAddress, or the index of the frame to return to
  /// for Motion::ToFrame.
  uint64_t Goal = 0;
  /// After this long, the debugger stops the move. 0 stands for never.
  unsigned Milliseconds = 0;
  /// Whether Outcome::UnderWay is allowed.
  bool MayReturnEarly = false;
};

/// How a move ended.
enum class Outcome {
  Arrived,
  /// A signal, an exit or one of the user's breakpoints got in the way.
  Disturbed,
  TimedOut,
  /// The debugger has only started the move, and will pass its outcome to
  /// Stepper::afterMove later. It does that under an IDE, which would otherwise
  /// be told of each stop in between.
  UnderWay
};
/// Parses the word that tmdb_host.py has for an outcome.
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
  /// Sets a hardware watchpoint. Each store that changes those bytes then goes
  /// to Session::onStore.
  Error watchStores(uint64_t Address, uint64_t Size);
  void unwatchStores(uint64_t Address);

  Expected<Operand> evaluate(StringRef Expression);
  /// The type of the expression's value comes first. The rest are the types of
  /// its parts, to which the first one points.
  Expected<std::vector<DataType>> layout(StringRef Expression);
  /// Formats the expression's value. If Bytes is not empty, formats those
  /// instead, as a value of the expression's type.
  Expected<std::string> format(StringRef Expression, StringRef Bytes = {});
  /// A number that changes whenever a thread has run. It is 0 while any thread
  /// is running.
  uint64_t stopNumber();
  /// The part of the selected thread's stack that is in use.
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
