// The answers of the `tx` commands, as gdb, lldb and `tmdb inspect` print them.
#ifndef TMDB_RDM_REPORTS_REPORTS_H
#define TMDB_RDM_REPORTS_REPORTS_H

#include "rdm/reports/MemoryNames.h"
#include "tm_db/tm_db.h"

#include "llvm/Support/Error.h"
#include "llvm/Support/raw_ostream.h"

#include <string>
#include <vector>

namespace tmdb {

struct HistoryRequest;

/// Success, or libtm_db's message for the status.
llvm::Error check(tm_db_status Status);

/// One stop of a target. Text that comes from the target is escaped.
class Reports {
public:
  /// Selected is marked in tables, and may be 0.
  Reports(tm_db_agent &Agent, Names &Symbols, tm_db_thread Selected);

  static constexpr size_t DefaultLimit = 100;
  /// How many words of a set, and how many conflicts, are shown.
  void setLimit(size_t Count) { Limit = Count; }

  llvm::Error list(llvm::raw_ostream &Out);
  llvm::Error blocks(llvm::raw_ostream &Out);
  /// Kind is TM_DB_READ or TM_DB_WRITE.
  llvm::Error accesses(llvm::raw_ostream &Out, tm_db_thread Thread, int Kind);
  llvm::Error coverage(llvm::raw_ostream &Out, tm_db_address Address,
                       size_t Size);
  llvm::Error conflicts(llvm::raw_ostream &Out);
  llvm::Error why(llvm::raw_ostream &Out, tm_db_thread Thread);
  llvm::Error history(llvm::raw_ostream &Out, const HistoryRequest &Request);
  /// The algorithm, threads, sets, conflicts and last aborts.
  llvm::Error everything(llvm::raw_ostream &Out);
  /// The same, as docs/internals/formats.md specifies.
  llvm::Error everythingAsJson(llvm::raw_ostream &Out);

  /// As in `bank.accounts[3].balance` or `list.head->next->key`; else in hex.
  std::string nameOf(tm_db_address Address, size_t Size);
  /// Fills in the source of a place that has only code. Nothing is escaped.
  SourcePlace sourceOf(const tm_db_place &Place);
  /// For an access within a library's header, the user's call.
  llvm::Expected<SourcePlace> sourceOf(tm_db_site Site);
  /// As in `transfer at bank.c:12`.
  std::string describe(const tm_db_place &Place);
  /// The same, after the block's name if it has one.
  std::string describe(const tm_db_block &Block);
  /// As in `3.4.1`.
  static std::string describe(const tm_db_id &Id);
  /// As in `waiting for thread 3 on bank.total`; empty if it is not waiting.
  std::string describeWait(const tm_db_transaction &Transaction);

private:
  class HistoryWriter;
  class JsonWriter;

  /// Empty if the site is unknown.
  llvm::Expected<std::string> describeSite(tm_db_site Site);
  llvm::Expected<std::string> describe(const tm_db_party &Party);
  llvm::Error printParties(llvm::raw_ostream &Out,
                           llvm::ArrayRef<tm_db_coverage> Parties);
  llvm::Error printAbort(llvm::raw_ostream &Out, const tm_db_abort &Abort);

  tm_db_agent &Agent;
  Names &Symbols;
  tm_db_thread Selected;
  MemoryNames Memory;
  size_t Limit = DefaultLimit;
};

} // namespace tmdb

#endif
