// `tx watch`: stops when the logical value of an object changes.
//
// The processor's watchpoints tell of each store, without a stop. A store
// outside a transaction is reported at once. One inside is kept until the
// attempt ends, and by then a rollback has stored the old value again.
//
// A thread tells of its commit only after it has released its locks, so another
// can overtake it. That one's store then puts the earlier commit in line, and
// the next stop begins with it.
#ifndef TMDB_RDM_COMMANDS_WATCHPOINTS_H
#define TMDB_RDM_COMMANDS_WATCHPOINTS_H

#include "rdm/commands/Catchpoints.h"
#include "rdm/reports/History.h"

namespace tmdb {

class Watchpoints {
public:
  explicit Watchpoints(Target &Program) : Program(Program) {}

  Error add(const NamedObject &Object);
  Error remove(Words Numbers);
  void list();
  /// Drops the watchpoints of an earlier process.
  void synchronize();
  /// The process is gone, or the debugger is leaving it.
  void clear();

  /// These three return what to tell the user; nothing if it should not stop.
  std::string onStore(int64_t Lwp, uint64_t Address);
  std::string onEvent(const tm_db_event &Event, const Thread &Source);
  /// The process has stopped for the user.
  std::string onStop();
  /// Other threads run on until the debugger has stopped them. Says so if they
  /// have changed what this one was just reported to have committed. May select
  /// that thread.
  std::string describeOverwrites(int64_t Lwp);
  /// The user has changed memory through the debugger.
  void onEdit(ByteRange Bytes);

private:
  struct Watchpoint {
    NamedObject Object;
    unsigned Hits = 0;
  };
  /// The part of an object that lies in one aligned word. That is what the
  /// processor can watch, and what one transaction at a time can write.
  struct Piece {
    unsigned Number;
    /// As memory had it after the last store.
    std::string Seen;
  };
  struct Change {
    std::string Old, New, Line;
  };
  /// By the address of the piece.
  using Changes = std::map<uint64_t, Change>;
  struct Writer {
    unsigned Monitor;
    Changes Made;
  };

  std::string read(tm_db_view View, uint64_t Address, size_t Size,
                   tm_db_thread Viewer = 0);
  void deferChange(const Thread &Source, uint64_t Address,
                   const Change &Latest);
  std::optional<Thread> authorOf(uint64_t Address, const Change &Store);
  std::optional<tm_db_access> writeTo(const Thread &Source, uint64_t Address);
  std::string lineOfLastWrite(const Thread &Source, uint64_t Address);
  void erase(unsigned Number);
  std::string describe(const Changes &Made, const Twine &Cause);
  std::string reportEnd(const Thread &Source);
  void queueCommitsBefore(int64_t Lwp, uint64_t Address);
  std::string takeOvertaken();

  Target &Program;
  std::map<unsigned, Watchpoint> Points;
  std::map<uint64_t, Piece> Pieces;
  /// By the number of the thread.
  std::map<uint32_t, Writer> Writers;
  /// The reports of commits that a store has overtaken, in order, by thread.
  std::vector<std::pair<uint32_t, std::string>> Overtaken;
  /// For each thread, the last attempt whose changes are dealt with.
  std::map<uint32_t, std::string> Ended;
  /// By LWP, the transactions that were reported for the coming stop.
  std::map<int64_t, uint64_t> Reported;
  /// The words that the user has changed, of which a write set does not know.
  std::vector<ByteRange> Edits;
  unsigned LastNumber = 0, Connection = 0;
};

} // namespace tmdb

#endif
