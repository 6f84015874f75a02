// libtm_db's answers, gathered and interpreted for both text and JSON.
#ifndef TMDB_RDM_REPORTS_ANSWERS_H
#define TMDB_RDM_REPORTS_ANSWERS_H

#include "rdm/reports/MemoryNames.h"
#include "tm_db/tm_db.h"

#include "llvm/Support/Error.h"

namespace tmdb {

/// For a status that only means that the STM has no answer, returns "not
/// supported" or "not available now", which a report prints in place of that
/// answer. Returns empty text for success, and an error for any other status.
llvm::Expected<llvm::StringRef> whyUnavailable(tm_db_status Status);

/// The first items of a list that may be long.
template <typename Item> struct Excerpt {
  std::vector<Item> Items;
  /// The length of the whole list.
  size_t Count = 0;
  llvm::StringRef WhyUnavailable;
};

struct ThreadState {
  tm_db_thread Thread;
  /// All zero unless WhyUnavailable is empty.
  tm_db_transaction Latest;
  llvm::StringRef WhyUnavailable;
};

struct Conflict {
  tm_db_address Word;
  uint8_t Mask;
  /// Whether two parties accessed the same byte. None if that is unknown,
  /// because the STM cannot list what some party accessed.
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
/// Gives one item, or none if the thread has not aborted.
llvm::Expected<Excerpt<tm_db_abort>> lastAbortOf(tm_db_agent &Agent,
                                                 tm_db_thread Thread);

/// The variables in the bytes of a word that Mask picks.
std::vector<Variable> variablesIn(MemoryNames &Memory, tm_db_address Word,
                                  uint8_t Mask);
/// A mask of the bytes that a variable takes up in its word.
uint8_t maskOf(const Variable &Scalar);
/// The variable's value in the access, formatted for its type and not escaped.
/// None unless all of its bytes are known.
std::optional<std::string> valueOf(const Variable &Scalar,
                                   const tm_db_access &Access);

/// Whether both sides of the abort accessed the same byte. None if the access
/// of either is unknown.
std::optional<bool> isTrueConflict(const tm_db_abort &Abort);

} // namespace tmdb

#endif
