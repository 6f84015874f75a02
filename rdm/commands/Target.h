// The process or core file under the debugger, through libtm_db.
#ifndef TMDB_RDM_COMMANDS_TARGET_H
#define TMDB_RDM_COMMANDS_TARGET_H

#include "rdm/commands/CoreCopy.h"
#include "rdm/commands/ViewCache.h"

namespace tmdb {

struct Thread {
  tm_db_thread Handle;
  tm_db_transaction Latest;
};

/// A thread's number, or none for the selected thread.
using ThreadChoice = std::optional<uint32_t>;

class Target {
public:
  Target(Host &Debugger, const tm_db_process &Memory)
      : Debugger(Debugger), Memory(Memory) {}

  /// Connects to the debugger's current process, unless that is done already.
  /// The members below need this to have succeeded.
  Error connect();
  /// Also fails for a core file.
  Error connectLive();
  /// Whether the connection is to the program that now runs.
  bool isConnected();
  /// Takes our monitors out of the process, and lets it run at full speed.
  void disconnect();
  /// Tells one connection from the next, since monitors last for one.
  unsigned connection() const { return Connections; }

  tm_db_agent *agent() { return Agent.get(); }
  Names &names();
  Reports reports();
  Expected<Thread> thread(ThreadChoice Number = {});
  Expected<Thread> threadOfLwp(int64_t Lwp);
  Expected<Thread> runningThread(ThreadChoice Number);
  Expected<std::vector<uint32_t>> threadNumbers();
  /// 0 if the target has no such symbol.
  uint64_t addressOf(const char *Symbol);
  /// 0 if the selected thread has run no transaction.
  tm_db_thread selectedHandle();
  /// The selected thread's views, as they are now.
  std::shared_ptr<ViewCache> views();
  bool write(uint64_t Address, StringRef Bytes);
  /// The user has changed those bytes, which the selected thread is to see.
  void adoptEdit(ByteRange Bytes);
  Expected<CoreCopy &> coreCopy();

  Host &Debugger;

private:
  Expected<Thread> withLatest(tm_db_thread Handle);

  tm_db_process Memory;
  Process Connected;
  /// An exec keeps the process's ID, but not its runtime.
  uint64_t HookAddress = 0;
  unsigned Connections = 0, NamedConnection = 0;
  std::unique_ptr<tm_db_agent, void (*)(tm_db_agent *)> Agent{nullptr,
                                                              tm_db_close};
  std::vector<LoadedFile> NamedFiles;
  std::unique_ptr<Names> Symbols;
  std::shared_ptr<ViewCache> Views;
  /// The stop, and the selected thread, that Views is of.
  std::pair<uint64_t, int64_t> Viewed;
  std::unique_ptr<CoreCopy> Copy;
};

} // namespace tmdb

#endif
