// A recording as it is laid out for a replay, and the attempts in it.
#ifndef TMDB_RDM_REPORTS_REPLAYAREA_H
#define TMDB_RDM_REPORTS_REPLAYAREA_H

#include "tmdb/abi/Outcomes.h"
#include "tmdb/areas/RecordingArea.h"

#include "llvm/ADT/STLFunctionalExtras.h"
#include "llvm/Support/Error.h"

#include <optional>
#include <span>

namespace tmdb {

/// In a debugger's own environment: the path of the replay area that it
/// replays.
inline constexpr char ReplayAreaVariable[] = "TMDB_REPLAY_AREA";
/// The same for a copy of the recording, and for the `tmdb` command.
inline constexpr char RecordingVariable[] = "TMDB_REPLAY_RECORDING";
inline constexpr char ToolVariable[] = "TMDB_REPLAY_TOOL";

/// Whether it is an abort, other than a cancel.
bool isRetried(const abi::recording::Event &End);

struct AttemptId {
  uint32_t Thread = 0;
  uint64_t Transaction = 0;
  uint32_t Retries = 0;

  auto operator<=>(const AttemptId &) const = default;
  /// The thread's next, given the Commit or Abort that ends this one.
  AttemptId following(const abi::recording::Event &End) const;
  /// As T.L.P.
  std::string text() const;
  static std::optional<AttemptId> parse(llvm::StringRef Text);
};

/// A physical transaction.
struct RecordedAttempt {
  enum class Outcome { Unfinished, Committed, Aborted };

  AttemptId Id;
  abi::RunMode Mode = {};
  bool InHardware = false;
  Outcome Ended = Outcome::Unfinished;
  abi::AbortCause Cause = {};
  /// Among the recording's aborts, from 1. It is 0 for the rest, and a cancel.
  uint64_t AbortNumber = 0;
  /// A replay has surely passed its start, or its end, once Header::Done has
  /// reached this.
  uint64_t BegunBy = 0, EndedBy = 0;
  /// It cannot have started before Header::Done has reached this.
  uint64_t Rank = 0;
  /// It committed, and held a record or ran alone. Such commits are in one
  /// order.
  bool MayHaveWritten = false;
};

/// A shared mapping of the file that RecordingArea.h describes. It trusts the
/// layout, which `tmdb replay` has checked.
class ReplayArea {
public:
  static llvm::Expected<ReplayArea> map(int Descriptor);
  /// The one that ReplayAreaVariable names.
  static llvm::Expected<ReplayArea> ofDebugger();

  abi::recording::Header &header() const {
    return *at<abi::recording::Header>(0);
  }
  /// Has an entry for the time after the last, too.
  std::span<uint64_t> ranks() const {
    return {at<uint64_t>(header().RanksOffset), header().LastTime + 2};
  }
  abi::recording::Decoder events(uint32_t Thread) const;
  /// What Header::Done must reach to show that an ordered event is over.
  uint64_t doneBy(const abi::recording::Event &Ordered) const;
  uint64_t done() const;
  /// For each step of a pass over the events. Now and then it
  /// gives their pages back, so that memory does not grow with the recording.
  void dropPagesNowAndThen() const {
    if (++Steps % StepsPerDrop == 0)
      dropPages();
  }

  /// In the canonical order of their last events, until Visit returns false.
  void
  forEachAttempt(llvm::function_ref<bool(const RecordedAttempt &)> Visit) const;
  llvm::Expected<RecordedAttempt> findAttempt(llvm::StringRef Id) const;
  llvm::Expected<RecordedAttempt> findAbort(llvm::StringRef Number) const;
  /// Where a replay under a debugger stops; see Header::StopAccess.
  void stopAt(const AttemptId &Id, bool AtAbort, uint64_t Access = 0) const;

private:
  static constexpr uint64_t StepsPerDrop = 1 << 17;

  struct Unmap {
    size_t Size;
    void operator()(uint8_t *Start) const;
  };

  ReplayArea(uint8_t *Start, size_t Size) : Bytes(Start, Unmap{Size}) {}
  template <typename Type> Type *at(uint64_t Offset) const {
    return reinterpret_cast<Type *>(Bytes.get() + Offset);
  }

  void dropPages() const;

  std::unique_ptr<uint8_t, Unmap> Bytes;
  mutable uint64_t Steps = 0;
};

} // namespace tmdb

#endif
