// The `locks` commands, as gdb, lldb and `tmdb inspect` share them.
#ifndef TMDB_RDM_REPORTS_LOCKVIEWS_H
#define TMDB_RDM_REPORTS_LOCKVIEWS_H

#include "rdm/reports/Names.h"
#include "tm_db/tm_db.h"

#include "llvm/ADT/ArrayRef.h"
#include "llvm/Support/Error.h"

namespace tmdb {

struct LockCommand {
  /// As in `locks WORD SYNTAX`.
  llvm::StringRef Word, Syntax, Summary, Details;
  tm_db_lock_view View;

  std::string help() const;
};

llvm::ArrayRef<LockCommand> lockCommands();
/// Accepts any prefix that only one command has.
llvm::Expected<const LockCommand &> findLockCommand(llvm::StringRef Word);
/// Returns a line of help for each command.
std::string summarizeLockCommands(llvm::StringRef Indent = {});

struct LockRequest {
  tm_db_lock_view View;
  /// A lock's name, or the graph's file.
  std::string Text = {};
  /// A thread's number, or how many operations to show.
  uint64_t Number = 0;
  /// Address picks the lock if Text is empty, and Lwp the thread if Number is
  /// 0.
  uint64_t Address = 0;
  int64_t Lwp = 0;
};

/// Line is what follows `locks`.
llvm::Expected<LockRequest> parseLockRequest(llvm::StringRef Line);

/// Appends the view to Text.
tm_db_status renderLocks(tm_db_agent &Agent, Names &Symbols,
                         const LockRequest &Request, std::string &Text);

/// If the request names a file, writes Text to it and leaves Text empty.
llvm::Error divertToFile(const LockRequest &Request, std::string &Text);

} // namespace tmdb

#endif
