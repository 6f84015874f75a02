// Connects to the target, and finds its threads.
#include "rdm/commands/Target.h"

#include "rdm/reports/Answers.h"

#include <algorithm>

namespace tmdb {

Error Target::connect() {
  const Process Current = Debugger.process();
  if (Agent && Current.Id == Connected.Id && Current.Live == Connected.Live)
    return Error::success();
  Agent.reset();
  if (!Current.Id)
    return failure(
        "start the program first and stop it, as with `b main` and `run`");

  tm_db_process Callbacks = Memory;
  if (!Current.Live)
    Callbacks.write = nullptr;
  tm_db_agent *Opened = nullptr;
  if (Error Failure = check(tm_db_open(&Callbacks, &Opened)))
    return Failure;
  Agent.reset(Opened);
  Connected = Current;
  HookAddress = addressOf(TM_DB_EVENT_SYMBOL);
  ++Connections;
  Views.reset();
  Copy.reset();
  if (Current.Live) {
    // Drops any monitors that an earlier debugger left. An STM that supports
    // neither call can still be examined.
    tm_db_set_attached(agent(), false);
    tm_db_set_attached(agent(), true);
  }
  return Error::success();
}

Error Target::connectLive() {
  if (Error Failure = connect())
    return Failure;
  if (!Connected.Live)
    return failure("this needs a live process, not a core file");
  return Error::success();
}

bool Target::isConnected() {
  return Agent && Debugger.process().Id == Connected.Id &&
         addressOf(TM_DB_EVENT_SYMBOL) == HookAddress;
}

void Target::disconnect() {
  if (Agent && Connected.Live && Debugger.process().Id == Connected.Id)
    tm_db_set_attached(agent(), false);
  Agent.reset();
}

Names &Target::names() {
  std::vector<LoadedFile> Files = Debugger.files();
  const auto Same = [](const LoadedFile &A, const LoadedFile &B) {
    return A.Path == B.Path && A.Bias == B.Bias;
  };
  // A program may be rebuilt between two runs.
  if (NamedConnection != Connections ||
      !std::ranges::equal(Files, NamedFiles, Same)) {
    Symbols = std::make_unique<Names>(Files);
    NamedFiles = std::move(Files);
    NamedConnection = Connections;
  }
  return *Symbols;
}

Reports Target::reports() { return Reports(*Agent, names(), selectedHandle()); }

uint64_t Target::addressOf(const char *Symbol) {
  tm_db_address Address = 0;
  return Memory.lookup(Memory.context, Symbol, &Address) ? Address : 0;
}

tm_db_thread Target::selectedHandle() {
  tm_db_thread Handle = 0;
  const tm_db_status Status =
      tm_db_thread_of_lwp(agent(), Debugger.process().SelectedLwp, &Handle);
  return Status == TM_DB_OK ? Handle : 0;
}

std::shared_ptr<ViewCache> Target::views() {
  const std::pair Now(Debugger.stopNumber(), Debugger.process().SelectedLwp);
  if (std::exchange(Viewed, Now) != Now || !Now.first || !Views)
    Views = std::make_shared<ViewCache>(*Agent, Debugger, selectedHandle());
  Views->forgetFailures();
  return Views;
}

bool Target::write(uint64_t Address, StringRef Bytes) {
  return Memory.write(Memory.context, Address, Bytes.data(), Bytes.size());
}

void Target::adoptEdit(ByteRange Bytes) {
  // If the STM does not support this, its buffered write goes on hiding the
  // edit.
  if (const tm_db_thread Handle = selectedHandle())
    tm_db_adopt_edit(agent(), Handle, {Bytes.Begin, Bytes.size()});
  Views.reset();
}

Expected<CoreCopy &> Target::coreCopy() {
  if (!Copy) {
    Expected<std::string> Path = Debugger.corePath();
    if (!Path)
      return Path.takeError();
    if (Error Failure = CoreCopy::of(*Path).moveInto(Copy))
      return Failure;
  }
  return *Copy;
}

Expected<Thread> Target::withLatest(tm_db_thread Handle) {
  Thread Result{Handle, {}};
  if (Error Failure = check(tm_db_latest(agent(), Handle, &Result.Latest)))
    return Failure;
  return Result;
}

Expected<Thread> Target::threadOfLwp(int64_t Lwp) {
  tm_db_thread Handle = 0;
  const tm_db_status Status = tm_db_thread_of_lwp(agent(), Lwp, &Handle);
  if (Status == TM_DB_NOT_FOUND)
    return failure("the selected thread has run no transaction");
  if (Error Failure = check(Status))
    return Failure;
  return withLatest(Handle);
}

Expected<Thread> Target::thread(ThreadChoice Number) {
  if (!Number)
    return threadOfLwp(Debugger.process().SelectedLwp);
  tm_db_thread Handle = 0;
  if (Error Failure = check(tm_db_thread_of_number(agent(), *Number, &Handle)))
    return Failure;
  return withLatest(Handle);
}

Expected<Thread> Target::runningThread(ThreadChoice Number) {
  Expected<Thread> Found = thread(Number);
  // Between two attempts a thread may be waiting and not `running`, although
  // its transaction is not over.
  if (Found && !Found->Latest.running &&
      Found->Latest.wait == TM_DB_NOT_WAITING)
    return failure("thread " + Twine(Found->Latest.id.thread) +
                   " is not in a transaction");
  return Found;
}

Expected<std::vector<uint32_t>> Target::threadNumbers() {
  Expected<std::vector<ThreadState>> Threads = threadsOf(*Agent);
  if (!Threads)
    return Threads.takeError();
  std::vector<uint32_t> Numbers;
  for (const ThreadState &Each : *Threads)
    Numbers.push_back(Each.Latest.id.thread);
  return Numbers;
}

} // namespace tmdb
