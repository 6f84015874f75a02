// libtm_db's answers, gathered and interpreted for both text and JSON.
#ifndef TMDB_RDM_REPORTS_ANSWERS_H
#define TMDB_RDM_REPORTS_ANSWERS_H

#include "rdm/reports/MemoryNames.h"
#include "tm_db/tm_db.h"

#include "llvm/Support/Error.h"

namespace tmdb {

/// "not supported" or "not available now", which a report says in place; empty
/// for success; and an error for any other status.
llvm::Expected<llvm::StringRef> whyUnavailable(tm_db_status Status);

/// The start of a list that may be long.
template <typename Item> struct Excerpt {
  std::vector<Item> Items;
  size_t Count = 0;
  llvm::StringRef WhyUnavailable;
};

struct ThreadState {
  tm_db_thread Thread;
  /// Zero if there is an excuse.
  tm_db_transaction Latest;
  llvm::StringRef WhyUnavailable;
};

struct Conflict {
  tm_db_address Word;
  uint8_t Mask;
  /// None if it is unknown what some party accessed.
  std::optional<bool> IsTrue;
  std::vector<tm_db_coverage> Parties;
};

llvm::Expected<std::string> algorithmOf(tm_db_agent &Agent);
llvm::Expected<ThreadState> stateOf(tm_db_agent &Agent, tm_db_thread Thread);
llvm::Expected<std::vector<ThreadState>> threadsOf(tm_db_agent &Agent);
llvm::Expected<Excerpt<tm_db_block>> blocksOf(tm_db_agent &Agent);
llvm::Expected<Excerpt<tm_db_access>>
accessesOf(tm_db_agent &Agent, tm_db_thread Thread, int Kind, size_t Limit);
llvm::Expected<Excerpt<Conflict>> conflictsOf(tm_db_agent &Agent, size_t Limit);
/// At most one item.
llvm::Expected<Excerpt<tm_db_abort>> lastAbortOf(tm_db_agent &Agent,
                                                 tm_db_thread Thread);

/// The variables in those bytes of a word.
std::vector<Variable> variablesIn(MemoryNames &Memory, tm_db_address Word,
                                  uint8_t Mask);
/// The bytes that a variable takes in its word.
uint8_t maskOf(const Variable &Scalar);
/// By its type, and not escaped; none unless all of its bytes are known.
std::optional<std::string> valueOf(const Variable &Scalar,
                                   const tm_db_access &Access);

/// Whether both accessed one byte; none if either's access is unknown.
std::optional<bool> isTrueConflict(const tm_db_abort &Abort);

} // namespace tmdb

#endif
