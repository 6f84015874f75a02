// The commands' side of the profiler, and the Profile that all its parts share.
//
// `tmdb profile` (ProfileCommand.cpp) runs a program, in which each process
// counts into a mapped file, its area. Collector.h finds those files, Area.h
// converts each into a Profile with the names that Symbols.h supplies, and
// Merge.h joins the results. Format.h saves the whole as JSON.
//
// `tmdb report` (../ReportCommand.cpp) reads that file back. Findings.h works
// out what cost the time, and Reports.h and Html.h present the result.
//
// docs/internals/formats.md describes each field of the structures below, and
// docs/internals/profiler.md how time is measured and charged. Times are in
// nanoseconds. All text is already escaped, and so is safe to print.
#ifndef TMDB_UTILS_TMDB_PROFILE_PROFILE_H
#define TMDB_UTILS_TMDB_PROFILE_PROFILE_H

#include "tmdb/areas/ProfileArea.h"

#include "llvm/ADT/ArrayRef.h"
#include "llvm/ADT/StringRef.h"

#include <array>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace tmdb::profile {

using abi::AbortCause;
using abi::RunMode;
using abi::WaitKind;
using abi::profile::Sharing;

enum class Access : uint8_t { Read, Write };
enum class Storage : uint8_t { Global, Heap, Other };
/// How an attempt ended: the value of an AbortCause, or Commit.
enum class Outcome : uint8_t { Commit = uint8_t(AbortCause::Cancelled) + 1 };

/// The names of an enumeration's values, in the file and in reports.
llvm::ArrayRef<llvm::StringRef> namesOf(RunMode);
llvm::ArrayRef<llvm::StringRef> namesOf(WaitKind);
llvm::ArrayRef<llvm::StringRef> namesOf(Sharing);
llvm::ArrayRef<llvm::StringRef> namesOf(Access);
llvm::ArrayRef<llvm::StringRef> namesOf(Storage);
llvm::ArrayRef<llvm::StringRef> namesOf(Outcome);
template <typename Enum> llvm::StringRef nameOf(Enum Value) {
  return namesOf(Value)[size_t(Value)];
}

/// An index into Profile::Blocks.
struct BlockIndex {
  size_t Value = 0;

  auto operator<=>(const BlockIndex &) const = default;
};

struct Place {
  std::optional<std::string> Function, File;
  std::optional<uint64_t> Line;

  auto operator<=>(const Place &) const = default;
};

/// One of the program's files. Identity is what identityOf gave for it.
struct Module {
  std::string Path, Identity;

  bool operator==(const Module &) const = default;
};

/// Counts the attempts of a block that had to run in serial mode for one
/// reason. Call and At are the operation that forced them to. The file calls
/// these `turns`, though they have nothing to do with threads that take turns.
struct SerialRun {
  RunMode Mode = {};
  std::optional<std::string> Call;
  std::optional<Place> At;
  uint64_t Count = 0;
};

/// Sums a block's waits of one kind. For is the block that it waited for.
struct Wait {
  WaitKind Kind = {};
  std::optional<BlockIndex> For;
  uint64_t Count = 0, Time = 0;
  /// The waits were for the serial lock, while the threads took turns to run
  /// solo.
  bool IsForTurn = false;
};

struct SetSize {
  double Mean = 0;
  uint64_t Max = 0;
};

struct Block {
  std::string Id, Name;
  std::optional<Place> At;
  bool IsRelaxed = false;
  std::array<uint64_t, abi::RunModeCount> Commits = {};
  std::array<uint64_t, abi::RetriedCauseCount> Aborts = {};
  /// Those of the speculative commits that were in emulated hardware.
  uint64_t HardwareCommits = 0;
  uint64_t Cancels = 0, Retries = 0, MostRetries = 0;
  uint64_t Useful = 0, Wasted = 0, Waiting = 0, Serial = 0;
  SetSize Reads, Writes;
  std::vector<SerialRun> SerialRuns;
  std::vector<Wait> Waits;

  uint64_t commits() const;
  uint64_t commits(RunMode Mode) const { return Commits[size_t(Mode)]; }
  uint64_t aborts() const;
  uint64_t aborts(AbortCause Cause) const { return Aborts[size_t(Cause)]; }
  uint64_t conflictAborts() const;
  uint64_t waited(WaitKind Kind) const;
  /// The part of the waits for the serial lock that was for turns to run solo.
  uint64_t waitedForTurns() const;
  uint64_t time() const { return Useful + Wasted + Waiting; }
  /// Adds the other's counts and times, and appends its serial runs and waits.
  void add(const Block &Other);
};

/// One of the two accesses of a conflict: its block, its place and its kind.
struct Side {
  std::optional<BlockIndex> In;
  std::optional<Place> At;
  std::optional<Access> Did;

  auto operator<=>(const Side &) const = default;
};

/// A standard container that keeps each element in a heap block of its own.
struct NodeContainer {
  llvm::StringRef Name;
  /// Every link of a node begins below this offset, in libstdc++ and in libc++.
  uint64_t EndOfLinks;

  /// The start of the name that a Variable in one of its nodes has.
  std::string prefix() const {
    return "a node of std::" + Name.str() + " allocated at ";
  }
};

inline constexpr NodeContainer NodeContainers[] = {
    {"map", 25},          {"multimap", 25},    {"set", 25},
    {"multiset", 25},     {"list", 16},        {"forward_list", 8},
    {"unordered_map", 8}, {"unordered_set", 8}};

struct Variable {
  std::string Name;
  Storage Kind = Storage::Other;
  std::optional<uint64_t> Size;
  std::optional<Place> AllocatedAt;
  std::optional<uint64_t> Offset;

  auto operator<=>(const Variable &) const = default;
  /// The variable that stands for every element of this one's array, as
  /// `Table[*]` does for `Table[3]`, or for the whole of its heap block.
  Variable family() const;
};

/// Counts the aborts of one conflict that were over the same memory. Address is
/// an example of the victim's address.
struct ContestedVariable {
  Variable Victim;
  std::optional<Variable> Winner;
  std::string Address;
  uint64_t Count = 0;
};

/// Counts the aborts that one access in the source caused to another.
struct Conflict {
  Side Victim, Winner;
  Sharing Overlap = Sharing::Unknown;
  uint64_t Count = 0, WinnerAborted = 0;
  std::vector<ContestedVariable> Variables;
};

struct Interval {
  uint64_t Useful = 0, Wasted = 0, Waiting = 0, Serial = 0;
  uint64_t Commits = 0, Aborts = 0;
};

struct Attempt {
  uint64_t Begin = 0, End = 0;
  BlockIndex Of;
  uint64_t Thread = 0;
  Outcome Ended = Outcome::Commit;
  RunMode Mode = {};
};

/// One row of the timeline.
struct Thread {
  std::string Label;
  uint64_t IntervalLength = 0;
  std::vector<Interval> Intervals;
  std::vector<Attempt> Attempts;
};

struct SourceLine {
  uint64_t Number = 0;
  std::string Text;
};

struct Source {
  std::string File;
  std::vector<SourceLine> Lines;
};

struct Profile {
  std::vector<std::string> Command;
  std::string End;
  uint64_t Duration = 0;
  std::optional<std::string> Algorithm;
  /// Some counts are missing.
  bool IsIncomplete = false;
  /// Sentences for the user that say what is missing, or was merged or dropped.
  std::set<std::string> Notes;
  std::vector<Module> Modules;
  std::vector<Block> Blocks;
  std::vector<Conflict> Conflicts;
  std::vector<Thread> Threads;
  std::vector<Source> Sources;
  /// The lock-order checker's snapshot of the locks as JSON, or empty.
  std::string Locks;

  const Block &operator[](BlockIndex Index) const {
    return Blocks[Index.Value];
  }
  /// The sum of all blocks.
  Block total() const;
};

/// An empty block that stands for those which are not listed.
Block otherBlocks();

/// Escapes and shortens any bytes.
std::string asText(llvm::StringRef Bytes, size_t Limit = 1024);
/// Undoes the escaping of a path in a profile, so that the file can be opened.
std::string unescapePath(llvm::StringRef Path);
/// A hash of the file's contents, if it can be read.
std::optional<std::string> identityOf(llvm::StringRef Path);
/// Converts to an integer, clamped between 0 and 2 to the 62nd.
uint64_t toCount(double Value);

/// As in `tree.c:41`, or the function if the line is unknown.
std::string describe(const std::optional<Place> &At);
/// As in `insert (tree.c:41)`.
std::string describe(const Block &Which);
/// As in `1.25 ms`.
std::string describeTime(double Nanoseconds);
/// As in `25%`.
std::string describeShare(double Part, double Whole);

} // namespace tmdb::profile

#endif
