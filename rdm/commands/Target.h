// The process or core file under the debugger, through libtm_db.
#ifndef TMDB_RDM_COMMANDS_TARGET_H
#define TMDB_RDM_COMMANDS_TARGET_H

#include "rdm/commands/CoreCopy.h"
#include "rdm/commands/ViewCache.h"

namespace tmdb {

/// A thread and its latest transaction. It is valid until the target runs.
struct Thread {
  tm_db_thread Handle;
  tm_db_transaction Latest;
};

/// A thread's number, or none for the selected thread.
using ThreadChoice = std::optional<uint32_t>;

/// Owns the libtm_db agent, and opens a new one for each new process.
class Target {
public:
  Target(Host &Debugger, const tm_db_process &Memory)
      : Debugger(Debugger), Memory(Memory) {}

  /// Connects to the debugger's current process, unless that is done already.
  /// The members below need this to have succeeded.
  Error connect();
  /// Also fails for a core file.
  Error connectLive();
  /// Whether the connection is to the program that runs now, and not to an
  /// earlier run or to the program before an exec.
  bool isConnected();
  /// Takes our monitors out of the process, and lets it run at full speed.
  void disconnect();
  /// The number of the current connection. When it changes, the monitors that
  /// were set before are gone.
  unsigned connection() const { return Connections; }

  tm_db_agent *agent() { return Agent.get(); }
  Names &names();
  Reports reports();
  Expected<Thread> thread(ThreadChoice Number = {});
  Expected<Thread> threadOfLwp(int64_t Lwp);
  /// Also fails if the thread is not in a transaction.
  Expected<Thread> runningThread(ThreadChoice Number);
  Expected<std::vector<uint32_t>> threadNumbers();
  /// 0 if the target has no such symbol.
  uint64_t addressOf(const char *Symbol);
  /// 0 if the selected thread has run no transaction.
  tm_db_thread selectedHandle();
  /// The selected thread's views, as they are now.
  std::shared_ptr<ViewCache> views();
  bool write(uint64_t Address, StringRef Bytes);
  /// The user has changed those bytes. Makes sure that no buffered write of the
  /// selected thread hides the change.
  void adoptEdit(ByteRange Bytes);
  Expected<CoreCopy &> coreCopy();

  Host &Debugger;

private:
  Expected<Thread> withLatest(tm_db_thread Handle);

  tm_db_process Memory;
  Process Connected;
  /// The address of the event hook. It shows an exec, which keeps the process's
  /// ID but loads the runtime anew.
  uint64_t HookAddress = 0;
  unsigned Connections = 0, NamedConnection = 0;
  std::unique_ptr<tm_db_agent, void (*)(tm_db_agent *)> Agent{nullptr,
                                                              tm_db_close};
  std::vector<LoadedFile> NamedFiles;
  std::unique_ptr<Names> Symbols;
  std::shared_ptr<ViewCache> Views;
  /// The stop's number and the selected thread's LWP for which Views was made.
  std::pair<uint64_t, int64_t> Viewed;
  std::unique_ptr<CoreCopy> Copy;
};

} // namespace tmdb

#endif
