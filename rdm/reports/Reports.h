// The tables that the `tx` commands and `tmdb inspect` print. This folder turns
// libtm_db's answers, which are numbers and addresses, into text or JSON that
// uses the program's own names. It needs no debugger, and works for any STM.
//
// A Reports object serves one stop of the target, and has a function for each
// table. Answers.h gathers the data from libtm_db. Reports.cpp, History.cpp and
// JsonReport.cpp lay it out, with the phrases of Descriptions.cpp. LockViews.h
// does the same job for the `locks` commands.
//
// The rest of the folder names memory and code, and other tools use it too.
// Each part builds on the next:
//
//   MemoryNames.h  any address, as in `List.Head->Next->Key`
//   HeapSearch.h   the chain of pointers from a global to an object on the heap
//   Names.h        the globals, functions and lines of all the loaded files
//   ProgramFile.h  one ELF file, whose DWARF is read by DebugInfo.h
//   DataType.h     the layout of a type, which TypeReader.h takes from DWARF
//
// docs/internals/debugger.md explains the columns and the limits of the names.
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

/// Turns a status into an Error that has libtm_db's message, or into success.
llvm::Error check(tm_db_status Status);

/// Prints the reports for one stop of a target, and must not be used once the
/// target has run. Text that comes from the target is escaped.
class Reports {
public:
  /// Selected is the debugger's selected thread, which the tables mark, or 0.
  Reports(tm_db_agent &Agent, Names &Symbols, tm_db_thread Selected);

  static constexpr size_t DefaultLimit = 100;
  /// Sets how many words of a set, and how many conflicts, are shown.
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
  /// Prints the algorithm, the threads, their sets, the conflicts and the last
  /// aborts.
  llvm::Error everything(llvm::raw_ostream &Out);
  /// The same, as docs/internals/formats.md specifies.
  llvm::Error everythingAsJson(llvm::raw_ostream &Out);

  /// Names memory, as in `bank.accounts[3].balance` or `list.head->next->key`.
  /// Memory without a name gets its address in hexadecimal.
  std::string nameOf(tm_db_address Address, size_t Size);
  /// Fills in the source of a place that has only code. Nothing is escaped.
  SourcePlace sourceOf(const tm_db_place &Place);
  /// The source of an access. For one within a library's header, that is the
  /// user's call which led to it.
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
