// The answers of the `tx` commands, as gdb, lldb and `tmdb inspect` print them.
#ifndef TMDB_RDM_REPORTS_REPORTS_H
#define TMDB_RDM_REPORTS_REPORTS_H

#include "tm_db/tm_db.h"

#include "llvm/Support/Error.h"
#include "llvm/Support/raw_ostream.h"

#include <memory>
#include <string>
#include <vector>

namespace tmdb {

/// An executable or shared library of the target.
struct LoadedFile {
  std::string Path;
  /// What is added to the addresses in the file.
  uint64_t Bias;
};

/// Names the target's addresses from the debugging information in its files.
/// It may be kept for as long as the same files are loaded.
class Names {
public:
  explicit Names(std::vector<LoadedFile> Files);
  ~Names();

  struct Implementation;
  std::unique_ptr<Implementation> Self;
};

/// Success, or libtm_db's message for the status.
llvm::Error check(tm_db_status Status);

/// One stop of a target. Text that comes from the target is escaped.
class Reports {
public:
  /// Selected is marked in tables, and may be 0.
  Reports(tm_db_agent &Agent, Names &Symbols, tm_db_thread Selected)
      : Agent(Agent), Symbols(Symbols), Selected(Selected) {}

  llvm::Error list(llvm::raw_ostream &Out);
  llvm::Error blocks(llvm::raw_ostream &Out);
  /// Kind is TM_DB_READ or TM_DB_WRITE.
  llvm::Error accesses(llvm::raw_ostream &Out, tm_db_thread Thread, int Kind);
  llvm::Error coverage(llvm::raw_ostream &Out, tm_db_address Address,
                       size_t Size);
  llvm::Error conflicts(llvm::raw_ostream &Out);
  llvm::Error why(llvm::raw_ostream &Out, tm_db_thread Thread);

  /// As in `bank.accounts[3].balance` or `list.head->next->key`; else in hex.
  std::string nameOf(tm_db_address Address, size_t Size);
  /// As in `transfer at bank.c:12`.
  std::string describe(const tm_db_place &Place);
  /// As in `3.4.1`.
  static std::string describe(const tm_db_id &Id);
  /// As in `waiting for thread 3 on bank.total`; empty if it is not waiting.
  std::string describeWait(const tm_db_transaction &Transaction);

private:
  tm_db_agent &Agent;
  Names &Symbols;
  tm_db_thread Selected;
};

} // namespace tmdb

#endif
