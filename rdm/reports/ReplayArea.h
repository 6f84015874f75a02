// Reads the area that a replay follows, and lists the attempts in it. Both
// `tmdb replay` and the debugger's `tx replay` use this.
#ifndef TMDB_RDM_REPORTS_REPLAYAREA_H
#define TMDB_RDM_REPORTS_REPLAYAREA_H

#include "tmdb/abi/Outcomes.h"
#include "tmdb/areas/RecordingArea.h"

#include "llvm/ADT/STLFunctionalExtras.h"
#include "llvm/Support/Error.h"

#include <optional>
#include <span>

namespace tmdb {

/// The environment variable from which a debugger learns the path of the area
/// that it replays.
inline constexpr char ReplayAreaVariable[] = "TMDB_REPLAY_AREA";
/// Likewise, these give the paths of a copy of the recording, and of the `tmdb`
/// command.
inline constexpr char RecordingVariable[] = "TMDB_REPLAY_RECORDING";
inline constexpr char ToolVariable[] = "TMDB_REPLAY_TOOL";

/// Whether the event is an abort other than a cancel, so that another attempt
/// follows.
bool isRetried(const abi::recording::Event &End);

struct AttemptId {
  uint32_t Thread = 0;
  uint64_t Transaction = 0;
  uint32_t Retries = 0;

  auto operator<=>(const AttemptId &) const = default;
  /// The ID of the thread's next attempt, given the Commit or Abort that ends
  /// this one.
  AttemptId following(const abi::recording::Event &End) const;
  /// In the form T.L.P that users see.
  std::string text() const;
  static std::optional<AttemptId> parse(llvm::StringRef Text);
};

/// One attempt, which the output calls a physical transaction.
struct RecordedAttempt {
  enum class Outcome { Unfinished, Committed, Aborted };

  AttemptId Id;
  abi::RunMode Mode = {};
  bool InHardware = false;
  Outcome Ended = Outcome::Unfinished;
  abi::AbortCause Cause = {};
  /// Its number among the recording's aborts, from 1. It is 0 if the attempt
  /// did not abort, or was cancelled.
  uint64_t AbortNumber = 0;
  /// A replay has surely passed its start, or its end, once Header::Done has
  /// reached this.
  uint64_t BegunBy = 0, EndedBy = 0;
  /// The attempt cannot have started before Header::Done has reached this.
  uint64_t Rank = 0;
  /// The attempt committed, and had locked an ownership record or ran alone.
  /// Such commits are totally ordered.
  bool MayHaveWritten = false;
};

/// A shared mapping of the file that RecordingArea.h describes. It trusts the
/// layout, which `tmdb replay` has checked.
class ReplayArea {
public:
  static llvm::Expected<ReplayArea> map(int Descriptor);
  /// Maps the area that ReplayAreaVariable names.
  static llvm::Expected<ReplayArea> ofDebugger();

  abi::recording::Header &header() const {
    return *at<abi::recording::Header>(0);
  }
  /// The array at Header::RanksOffset. It also has an entry for the time after
  /// the last.
  std::span<uint64_t> ranks() const {
    return {at<uint64_t>(header().RanksOffset), header().LastTime + 2};
  }
  abi::recording::Decoder events(uint32_t Thread) const;
  /// What Header::Done must reach to show that an ordered event is over.
  uint64_t doneBy(const abi::recording::Event &Ordered) const;
  uint64_t done() const;
  /// Call it at each step of a pass over the events. It sometimes gives their
  /// pages back to the kernel, so that memory does not grow with the recording.
  void dropPagesNowAndThen() const {
    if (++Steps % StepsPerDrop == 0)
      dropPages();
  }

  /// Visits the attempts in the order of their last ordered events, with ties
  /// broken by thread, until Visit returns false.
  void
  forEachAttempt(llvm::function_ref<bool(const RecordedAttempt &)> Visit) const;
  llvm::Expected<RecordedAttempt> findAttempt(llvm::StringRef Id) const;
  llvm::Expected<RecordedAttempt> findAbort(llvm::StringRef Number) const;
  /// Sets where a replay under a debugger stops; see Header::Stop and
  /// Header::StopAccess.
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
