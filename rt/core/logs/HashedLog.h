// Finding the entries of a log by key, newest first.
#ifndef TMDB_RT_CORE_LOGS_HASHEDLOG_H
#define TMDB_RT_CORE_LOGS_HASHEDLOG_H

#include "core/logs/Logs.h"
#include "support/HashTable.h"

#include <bit>

namespace tmdb {

/// Neighbouring keys get neighbouring buckets, so that a long run of writes
/// misses the cache no more than memory itself does.
template <typename Entry>
uint32_t &bucketOf(const HashedLog<Entry> &Table, Word Key) {
  const size_t Count = capacity(Table.Buckets);
  const int Bits = std::countr_zero(Count);
  const Word Start = (Key >> Bits) * GoldenRatio >> (64 - Bits);
  return Table.Buckets.Begin[(Start + Key) & (Count - 1)];
}

/// The newest entry with that key for which Accepts returns true, or null.
template <typename Entry, typename Predicate>
Entry *findEntry(const HashedLog<Entry> &Table, Word Key, Predicate Accepts) {
  if (!Table.Entries.Size)
    return nullptr;
  for (uint32_t Link = bucketOf(Table, Key); Link;) {
    Entry &Candidate = Table.Entries[Link - 1];
    if (Candidate.Key == Key && Accepts(Candidate))
      return &Candidate;
    Link = Candidate.Older;
  }
  return nullptr;
}

template <typename Entry> void link(HashedLog<Entry> &Table, uint32_t Index) {
  uint32_t &Bucket = bucketOf(Table, Table.Entries[Index].Key);
  Table.Entries[Index].Older = Bucket;
  Bucket = Index + 1;
}

template <typename Entry> void truncate(HashedLog<Entry> &Table, size_t Size) {
  while (Table.Entries.Size > Size) {
    const Entry &Last = Table.Entries[--Table.Entries.Size];
    bucketOf(Table, Last.Key) = Last.Older;
  }
}

template <typename Entry>
[[gnu::cold]] void growBuckets(Thread &T, HashedLog<Entry> &Table,
                               const char *What) {
  const size_t Size = Table.Entries.Size;
  if (Size > INT32_MAX || !tryGrow(Table.Buckets))
    runOutOfMemory(T, What);
  std::fill(Table.Buckets.Begin, Table.Buckets.End, 0);
  for (uint32_t Index = 0; Index != Size; ++Index)
    link(Table, Index);
}

template <typename Entry>
void insert(Thread &T, HashedLog<Entry> &Table, const Entry &New,
            const char *What) {
  makeRoom(T, Table.Entries, What);
  if (Table.Entries.Size == capacity(Table.Buckets)) [[unlikely]]
    growBuckets(T, Table, What);
  push(Table.Entries, New);
  link(Table, Table.Entries.Size - 1);
}

} // namespace tmdb

#endif
