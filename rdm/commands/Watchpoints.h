// `tx watch`: stops when the logical value of an object changes.
//
// The processor's watchpoints report each store to onStore, and the program
// goes on unless that says otherwise. A store outside a transaction stops it at
// once. A store inside one is deferred until the attempt ends, which a monitor
// reports to onEvent. If the attempt was rolled back, the old value has been
// stored again by then, and there is no change to report.
//
// A thread reports its commit only after it has released its locks, so another
// thread's store can overtake that report. To keep the changes in order, such a
// store queues the description of the earlier commit, and the next stop prints
// that first.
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

  /// These three return what to tell the user. If the text of one of the first
  /// two is empty, the program should not stop.
  std::string onStore(int64_t Lwp, uint64_t Address);
  std::string onEvent(const tm_db_event &Event, const Thread &Source);
  /// The process has stopped for the user.
  std::string onStop();
  /// Other threads run on until the debugger has stopped them. Returns a notice
  /// if they have changed what this thread's reported commit wrote. It may
  /// select this thread.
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
    /// The number of its watchpoint.
    unsigned Number;
    /// Its bytes in memory after the last store that we know of.
    std::string Seen;
  };
  struct Change {
    std::string Old, New, Line;
  };
  /// By the address of the piece.
  using Changes = std::map<uint64_t, Change>;
  /// A thread whose current attempt has stored to a piece. The monitor reports
  /// the end of that attempt.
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
  /// The descriptions of the commits that a store has overtaken, in order, each
  /// with its thread's number.
  std::vector<std::pair<uint32_t, std::string>> Overtaken;
  /// By thread number, the ID of the last attempt whose changes have been
  /// described.
  std::map<uint32_t, std::string> Ended;
  /// By LWP, the transactions whose commits the coming stop reports.
  std::map<int64_t, uint64_t> Reported;
  /// The bytes that the user has changed. They differ from a write set without
  /// another thread having written them.
  std::vector<ByteRange> Edits;
  unsigned LastNumber = 0, Connection = 0;
};

} // namespace tmdb

#endif
