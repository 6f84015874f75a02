// Reads and writes the runtime's data in the target, for one operation.
#ifndef TMDB_RDM_MODULES_TMDB_TARGET_H
#define TMDB_RDM_MODULES_TMDB_TARGET_H

#include "rdm/modules/tmdb/RecordCopies.h"
#include "tm_db/rdm.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <functional>
#include <memory>
#include <span>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <vector>

namespace tmdb::rdm {

/// A pointer in a record that was copied from the target is valid only there.
/// This turns it into an address for a Target to read.
template <typename Type> tm_db_address remote(Type *Pointer) {
  return std::bit_cast<tm_db_address>(Pointer);
}

/// A copy of a thread's descriptor, and of the debugger tool's data for it.
struct RemoteThread : ThreadCopy, DebuggedThreadCopy {
  tm_db_address Address;

  bool isSerial() const { return Mode != RunMode::Speculative; }
  /// Whether an ownership record with this value shows no write since the
  /// thread's latest attempt read it. With sticky reads, it then still has the
  /// thread's mark. Otherwise it holds a time within the snapshot.
  bool isAsRead(Word Orec) const {
    return ReaderBit ? (Orec & (OrecLocked | ReaderBit)) == ReaderBit
                     : Orec <= Snapshot;
  }
  /// Whether it shows no write since the thread's latest commit wrote it.
  bool isAsWritten(Word Orec) const {
    return ReaderBit
               ? WriterMark && (Orec & (OrecLocked | WriterField)) == WriterMark
               : Orec <= Bound;
  }
  /// Whether the journal has all the accesses of the thread's latest attempt.
  bool isJournaled() const {
    return JournaledBegun && JournaledBegun == Begun &&
           JournaledRetries == Retries;
  }
};

/// Says how to fill in a struct of RecordCopies.h from the bytes of the
/// target's record.
struct Layout {
  /// One field, with its offsets in the record and in the copy.
  struct Part {
    size_t From, To, Size;
  };

  template <typename Copy> Copy decode(const char *Record) const {
    Copy Result = {};
    for (const Part &Each : Parts)
      std::memcpy(reinterpret_cast<char *>(&Result) + Each.To,
                  Record + Each.From, Each.Size);
    return Result;
  }

  size_t RecordSize = 1;
  std::vector<Part> Parts;
};

/// The stopped process or core file, for the length of one operation.
///
/// A Target remembers its first failure. From then on, reads give zeros, writes
/// do nothing, and walks of lists end at once. So an operation need not check
/// each step. What names the data in the message if it cannot be read.
class Target {
public:
  explicit Target(tm_db_call &Call);

  tm_db_status status() const { return Status; }
  bool ok() const { return Status == TM_DB_OK; }
  [[gnu::format(printf, 3, 4)]] tm_db_status fail(tm_db_status Why,
                                                  const char *Format, ...);

  const DebugRoot &root() const { return Root; }
  tm_db_address rootAddress() const { return RootAddress; }

  /// Returns the address of a symbol, or 0 if the target has none of that name.
  tm_db_address lookUp(const char *Symbol) const;
  /// Unlike `read`, this does not count memory that cannot be read as a
  /// failure.
  bool tryRead(tm_db_address Address, void *Bytes, size_t Size) const;
  void read(tm_db_address Address, void *Bytes, size_t Size, const char *What);
  template <typename Type> Type read(tm_db_address Address, const char *What) {
    Type Value = {};
    read(Address, &Value, sizeof(Type), What);
    return Value;
  }
  template <typename Type> void write(tm_db_address Address, Type Value) {
    write(Address, &Value, sizeof(Type));
  }

  /// Reads as much of a string as it can, which may be nothing. It never fails.
  void readString(tm_db_address Address, char *Text, size_t Size) const;

  RemoteThread thread(tm_db_address Address);
  std::vector<RemoteThread> threads();
  /// The value of the ownership record that guards an address.
  Word orecOf(tm_db_address Address);
  /// The descriptor of the thread that has the serial lock, or 0.
  tm_db_address serialOwner();
  tm_db_address firstModule();

  /// Walks a linked list, and fails if it loops. Visit gets each node's
  /// address, and returns that of the next.
  template <typename Visitor>
  void walk(tm_db_address First, const char *What, Visitor Visit) {
    std::unordered_set<tm_db_address> Seen;
    for (tm_db_address Node = First; Node && ok(); Node = Visit(Node))
      if (!Seen.insert(Node).second) {
        fail(TM_DB_DAMAGED, "tmdb's list of %s is damaged: it loops", What);
        return;
      }
  }

  /// Sets a published field of the thread's descriptor.
  template <typename Type>
  void set(const RemoteThread &T, std::string_view Field, Type Value) {
    write(T.Address + published(Field, sizeof(Type)).Offset, Value);
  }
  /// Changes the value of one entry in the thread's write buffer.
  void setBuffered(const RemoteThread &T, size_t Index, Word Value);

  // The entries of logs, oldest first.
  std::vector<Access> reads(const RemoteThread &T);
  std::vector<UndoEntry> undoLog(const RemoteThread &T);
  std::vector<BufferedWriteCopy> buffered(const RemoteThread &T);
  std::vector<HeldLockCopy> locks(const RemoteThread &T);
  std::vector<JournalEntry> journal(const RemoteThread &T);
  std::vector<ActionCopy> actions(const RemoteThread &T);
  // The same as reads and undoLog, without a copy of the whole.
  template <typename Visitor>
  void forEachRead(const RemoteThread &T, Visitor Visit) {
    forEachEntry<Access>(T, T.ReadsBegin, T.ReadNext, T.ReadsEnd,
                         [&](Access Run) { forEachInRun(Run, Visit); });
  }
  template <typename Visitor>
  void forEachUndoEntry(const RemoteThread &T, Visitor Visit) {
    forEachEntry<UndoEntry>(T, T.UndoBegin, T.UndoNext, T.UndoEnd, Visit);
  }
  ResourceCopy resource(tm_db_address Address);

private:
  void write(tm_db_address Address, const void *Bytes, size_t Size);
  /// Reads one of the runtime's pointers, whose address the root gives. Returns
  /// 0 if the runtime has not started.
  tm_db_address follow(const void *Variable, const char *What);
  /// Looks up a published field, which must have that size. For a whole record,
  /// Size is 0, and any plausible size will do.
  PublishedField published(std::string_view Name, size_t Size = 0);
  template <typename Copy> Layout layoutOf();
  template <typename Copy>
  Copy readCopy(const Layout &Of, tm_db_address Address, const char *What);
  /// Reads the entries of a log from Begin to End, and visits a batch of whole
  /// entries at a time. The log's storage ends at Limit.
  void forEachPart(const RemoteThread &Owner, size_t EntrySize,
                   tm_db_address Begin, tm_db_address End, tm_db_address Limit,
                   const std::function<void(std::span<const char>)> &Visit);
  template <typename Entry, typename Visitor>
  void forEachEntry(const RemoteThread &Owner, tm_db_address Begin,
                    tm_db_address End, tm_db_address Limit, Visitor Visit) {
    forEachPart(Owner, sizeof(Entry), Begin, End, Limit,
                [&](std::span<const char> Part) {
                  for (size_t At = 0; At != Part.size(); At += sizeof(Entry)) {
                    Entry Each;
                    std::memcpy(&Each, &Part[At], sizeof(Each));
                    Visit(Each);
                  }
                });
  }
  template <typename Entry>
  std::vector<Entry> entries(const RemoteThread &Owner, const Layout &Of,
                             tm_db_address Begin, tm_db_address End,
                             tm_db_address Limit);
  template <typename Entry>
  std::vector<Entry> counted(const RemoteThread &Owner, tm_db_address Begin,
                             size_t Count, tm_db_address Limit);

  tm_db_call &Call;
  tm_db_status Status = TM_DB_OK;
  tm_db_address RootAddress = 0;
  DebugRoot Root = {};
  std::vector<PublishedField> Fields;
  Layout ThreadLayout, DebuggedLayout;
  /// The ownership records that have been read so far. They are read by the
  /// page, since each read through a debugger is slow and sets can be large.
  using OrecPage = std::array<Word, 1024>;
  std::vector<std::unique_ptr<OrecPage>> OrecPages;
};

/// A mask of the bytes of its word that an access names. The access may come
/// from damaged memory.
inline uint8_t byteMask(Access Where) {
  const unsigned Size = std::min<Word>(accessSize(Where), sizeof(Word));
  return ((1U << Size) - 1) << Where % sizeof(Word);
}

inline tm_db_address wordOf(Access Where) {
  return accessAddress(Where) & ~tm_db_address{sizeof(Word) - 1};
}

} // namespace tmdb::rdm

#endif
