// Growing and shrinking the storage of logs.
#ifndef TMDB_RT_CORE_LOGS_BUFFERS_H
#define TMDB_RT_CORE_LOGS_BUFFERS_H

#include "core/state/Transaction.h"
#include "support/System.h"

namespace tmdb {

template <typename Entry> size_t capacity(const Buffer<Entry> &Storage) {
  return Storage.End - Storage.Begin;
}

/// Doubles the capacity, which is thus a power of two.
template <typename Entry> [[gnu::cold]] bool tryGrow(Buffer<Entry> &Storage) {
  constexpr size_t FirstCapacity = 1024;
  const size_t Old = capacity(Storage);
  const size_t New = Old ? 2 * Old : FirstCapacity;
  auto *Begin = static_cast<Entry *>(
      tryGrowPages(Storage.Begin, Old * sizeof(Entry), New * sizeof(Entry)));
  if (!Begin)
    return false;
  Storage = {Begin, Begin + New};
  // With this limit for each log, all the logs that an idle thread keeps stay
  // under a megabyte.
  constexpr size_t MostBytesKept = size_t{128} << 10;
  currentThread().HasLargeLogs |= New * sizeof(Entry) > MostBytesKept;
  return true;
}

/// Grows a log unless over half of it is free. This is for a log that was full,
/// and has just been compacted to Size entries. Returns false if there is no
/// memory.
template <typename Entry>
bool ensureHalfIsFree(Buffer<Entry> &Storage, size_t Size) {
  return 2 * Size < capacity(Storage) || tryGrow(Storage);
}

template <typename Entry> void release(Buffer<Entry> &Storage) {
  unmapPages(Storage.Begin, capacity(Storage) * sizeof(Entry));
  Storage = {};
}
template <typename Entry> void release(Log<Entry> &Entries) {
  Entries.Size = 0;
  release(Entries.Storage);
}
template <typename Entry> void release(HashedLog<Entry> &Table) {
  release(Table.Entries);
  release(Table.Buckets);
}

/// Called when a barrier cannot grow a log. It runs the transaction again,
/// alone and without logs, if that is possible. Otherwise it stops the program.
[[noreturn]] void runOutOfMemory(Thread &T, const char *What);

/// Returns whether the log now has room for one more entry.
template <typename Entry> bool tryMakeRoom(Log<Entry> &Entries) {
  return Entries.Size != capacity(Entries.Storage) || tryGrow(Entries.Storage);
}

template <typename Entry>
void makeRoom(Thread &T, Log<Entry> &Entries, const char *What) {
  if (!tryMakeRoom(Entries)) [[unlikely]]
    runOutOfMemory(T, What);
}

/// The caller has made room. The fence ensures that a tool which stops the
/// thread at any instruction finds only complete entries.
template <typename Entry> void push(Log<Entry> &Entries, const Entry &New) {
  assert(Entries.Size < capacity(Entries.Storage));
  Entries[Entries.Size] = New;
  compilerFence(Release);
  ++Entries.Size;
}

} // namespace tmdb

#endif
