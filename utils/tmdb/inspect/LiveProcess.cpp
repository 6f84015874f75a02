// A process, stopped with ptrace and read through /proc. Nothing is written.

#include "utils/tmdb/inspect/Target.h"

#include "llvm/ADT/DenseMap.h"
#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/FileSystem.h"
#include "llvm/Support/MemoryBuffer.h"
#include "llvm/Support/Path.h"

#include <chrono>
#include <map>
#include <set>
#include <sys/ptrace.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <thread>
#include <unistd.h>

using namespace llvm;
using namespace std::chrono_literals;

namespace tmdb {

static constexpr uint64_t PageSize = 4096, MaxCachedPages = 1 << 16;

/// Returns an empty string if the file cannot be read.
static std::string readProcFile(const Twine &Path) {
  const auto Buffer = MemoryBuffer::getFileAsStream(Path);
  return Buffer ? (*Buffer)->getBuffer().str() : "";
}

static std::string statusField(pid_t Thread, StringRef Name) {
  const std::string Status = readProcFile("/proc/" + Twine(Thread) + "/status");
  const StringRef Rest =
      StringRef(Status).split("\n" + Name.str() + ":").second;
  return Rest.split('\n').first.trim().str();
}

/// A main thread that has exited stays listed, as a zombie, while others run.
static bool hasExited(pid_t Thread) {
  const std::string State = statusField(Thread, "State");
  return State.empty() || State[0] == 'Z' || State[0] == 'X';
}

/// Returns advice to append to ptrace's refusal, if the cause may be Yama, a
/// security module of Linux.
static std::string yamaAdvice(pid_t Thread) {
  const std::string Scope =
      StringRef(readProcFile("/proc/sys/kernel/yama/ptrace_scope"))
          .trim()
          .str();
  const std::string Cause = "; Yama's ptrace_scope is " + Scope;
  if (Scope == "3")
    return Cause + ", which forbids all tracing, so inspect a core file";
  // Another user's process would be refused even without Yama.
  sys::fs::file_status Status;
  if ((Scope != "1" && Scope != "2") ||
      sys::fs::status("/proc/" + Twine(Thread) + "/status", Status) ||
      Status.getUser() != geteuid())
    return "";
  return Cause + ", so run this as root, or first run 'sudo sysctl "
                 "kernel.yama.ptrace_scope=0'";
}

namespace {

/// Threads are seized rather than sent SIGSTOP, so the kernel lets them go
/// even if this program is killed.
class LiveProcess final : public Target {
public:
  explicit LiveProcess(pid_t Id) : Id(Id) {}
  ~LiveProcess() override {
    for (const auto [Thread, Signal] : Stopped)
      ptrace(PTRACE_DETACH, Thread, nullptr, static_cast<long>(Signal));
  }

  Error stop();
  bool read(uint64_t Address, void *Bytes, size_t Size) override;

private:
  Error failure(const Twine &Why) const {
    return createStringError("cannot stop process " + Twine(Id) + ": " + Why);
  }
  Error stopThread(pid_t Thread);
  void readMappings(StringRef Maps);
  ArrayRef<char> page(uint64_t Start);

  pid_t Id;
  /// Each stopped thread, with the signal that it was about to get, or 0.
  /// Detaching delivers that signal.
  std::map<pid_t, int> Stopped;
  /// A cache, since a large read set takes millions of small reads. The entry
  /// of an unreadable page is empty.
  DenseMap<uint64_t, std::vector<char>> Pages;
};

} // namespace

Error LiveProcess::stopThread(pid_t Thread) {
  if (ptrace(PTRACE_SEIZE, Thread, nullptr, nullptr) != 0) {
    const std::error_code Cause = errnoAsErrorCode();
    if (hasExited(Thread))
      return Error::success();
    const std::string Tracer = statusField(Thread, "TracerPid");
    if (!Tracer.empty() && Tracer != "0")
      return failure("process " + Tracer + " is already tracing it");
    const bool IsRefused = Cause == std::errc::operation_not_permitted;
    return failure(Cause.message() + (IsRefused ? yamaAdvice(Thread) : ""));
  }
  ptrace(PTRACE_INTERRUPT, Thread, nullptr, nullptr);

  // A blocking waitpid would never return for a thread that has become a
  // zombie, or that is in an uninterruptible sleep, so this polls.
  const auto Deadline = std::chrono::steady_clock::now() + 10s;
  while (std::chrono::steady_clock::now() < Deadline) {
    int Status = 0;
    if (waitpid(Thread, &Status, __WALL | WNOHANG) > 0 && WIFSTOPPED(Status)) {
      const bool IsSignal = Status >> 16 != PTRACE_EVENT_STOP;
      Stopped[Thread] = IsSignal ? WSTOPSIG(Status) : 0;
      return Error::success();
    }
    if (hasExited(Thread))
      return Error::success();
    std::this_thread::sleep_for(50us);
  }
  return failure("thread " + Twine(Thread) + " is stuck in the kernel");
}

void LiveProcess::readMappings(StringRef Maps) {
  for (const StringRef Line : split(Maps, '\n')) {
    // BEGIN-END PERMISSIONS OFFSET DEVICE INODE PATH
    SmallVector<StringRef> Fields;
    Line.split(Fields, ' ', /*MaxSplit=*/5);
    if (Fields.size() < 6 || !Fields[5].ltrim().starts_with("/"))
      continue;
    const auto [Begin, End] = Fields[0].split('-');
    Mapping Part = {{}, 0, Fields[5].ltrim().str()};
    if (to_integer(Begin, Part.Bytes.Begin, 16) &&
        to_integer(End, Part.Bytes.End, 16) &&
        to_integer(Fields[2], Part.Offset, 16))
      Mappings.push_back(std::move(Part));
  }
}

Error LiveProcess::stop() {
  // A thread that still runs may start another, so the list is read again until
  // it shows no new thread.
  std::set<pid_t> Seen;
  size_t Before = 0;
  do {
    Before = Seen.size();
    std::error_code Cause;
    for (sys::fs::directory_iterator
             Entry("/proc/" + Twine(Id) + "/task", Cause),
         End;
         !Cause && Entry != End; Entry.increment(Cause)) {
      pid_t Thread = 0;
      if (to_integer(sys::path::filename(Entry->path()), Thread, 10) &&
          Seen.insert(Thread).second)
        if (Error Failure = stopThread(Thread))
          return Failure;
    }
    if (Cause && Cause != std::errc::no_such_file_or_directory)
      return failure(Cause.message());
  } while (Seen.size() != Before);
  if (Stopped.empty())
    return createStringError("there is no process " + Twine(Id));

  const std::string Folder = "/proc/" + itostr(Stopped.begin()->first);
  readMappings(readProcFile(Folder + "/maps"));
  Auxiliary = readProcFile(Folder + "/auxv");
  ProgramLink = Folder + "/exe";
  return Error::success();
}

ArrayRef<char> LiveProcess::page(uint64_t Start) {
  if (Pages.size() > MaxCachedPages)
    Pages.clear();
  const auto [Entry, IsNew] = Pages.try_emplace(Start, PageSize);
  std::vector<char> &Bytes = Entry->second;
  const iovec Local = {Bytes.data(), PageSize};
  const iovec Remote = {reinterpret_cast<void *>(Start), PageSize};
  if (IsNew &&
      process_vm_readv(Stopped.begin()->first, &Local, 1, &Remote, 1, 0) < 0)
    Bytes = std::vector<char>();
  return Bytes;
}

bool LiveProcess::read(uint64_t Address, void *Bytes, size_t Size) {
  for (size_t Done = 0; Done < Size;) {
    const uint64_t Offset = (Address + Done) % PageSize;
    const ArrayRef<char> Page = page(Address + Done - Offset);
    if (Page.empty())
      return false;
    const ArrayRef<char> Part = Page.drop_front(Offset).take_front(Size - Done);
    copy(Part, static_cast<char *>(Bytes) + Done);
    Done += Part.size();
  }
  return true;
}

Expected<std::unique_ptr<Target>> stopProcess(int Id) {
  auto Process = std::make_unique<LiveProcess>(Id);
  if (Error Failure = Process->stop())
    return Failure;
  return Process;
}

} // namespace tmdb
