// A transaction's read set or write set, with each word once.
#ifndef TM_DB_LIBTM_DB_ACCESSSET_H
#define TM_DB_LIBTM_DB_ACCESSSET_H

#include "Agent.h"

#include <unordered_map>

namespace tm_db {

constexpr unsigned WordSize = 8;

/// A mask of the bytes of the word at Word that lie in a range.
uint8_t maskOfRange(tm_db_address Word, tm_db_address Address, size_t Size);

class AccessSet {
public:
  /// Kind is TM_DB_READ or TM_DB_WRITE. A failure leaves the set empty.
  tm_db_status load(const tm_db_agent &Agent, tm_db_thread Thread, int Kind);

  /// The words, in the order of their first access.
  const std::vector<tm_db_access> &words() const { return Words; }
  /// A mask of the bytes of that word that are in the set.
  uint8_t maskOf(tm_db_address Word) const;
  bool overlaps(tm_db_address Address, size_t Size) const;

private:
  void add(const tm_db_access &Access, int Kind);

  std::vector<tm_db_access> Words;
  /// The index of each word in Words.
  std::unordered_map<tm_db_address, size_t> Positions;
};

} // namespace tm_db

#endif
