// The name of each field in a profile's file. The reader and the writer in
// Format.cpp both go through these functions, so they cannot disagree.
#ifndef TMDB_UTILS_TMDB_PROFILE_SCHEMA_H
#define TMDB_UTILS_TMDB_PROFILE_SCHEMA_H

#include "utils/tmdb/profile/Findings.h"

#include <tuple>

namespace tmdb::profile {

inline constexpr llvm::StringRef FormatName = "tmdb-profile";
inline constexpr int FormatVersion = 1;

// These structures are stored as JSON arrays.

inline auto elementsOf(Interval &It) {
  return std::tie(It.Useful, It.Wasted, It.Waiting, It.Serial, It.Commits,
                  It.Aborts);
}

inline auto elementsOf(SourceLine &It) { return std::tie(It.Number, It.Text); }

// These structures are stored as JSON objects.

void forEachField(decltype(Block::Commits) &It, auto Visit) {
  for (auto [Name, Count] : llvm::zip(namesOf(RunMode()), It))
    Visit(Name, Count);
}

void forEachField(decltype(Block::Aborts) &It, auto Visit) {
  for (auto [Name, Count] : llvm::zip(namesOf(Outcome::Commit), It))
    Visit(Name, Count);
}

void forEachField(Place &It, auto Visit) {
  Visit("function", It.Function);
  Visit("file", It.File);
  Visit("line", It.Line);
}

void forEachField(Module &It, auto Visit) {
  Visit("path", It.Path);
  Visit("identity", It.Identity);
}

void forEachField(SerialRun &It, auto Visit) {
  Visit("mode", It.Mode);
  Visit("count", It.Count);
  Visit("call", It.Call);
  Visit("place", It.At);
}

void forEachField(Wait &It, auto Visit) {
  Visit("kind", It.Kind);
  Visit("for_block", It.For);
  Visit("for_turn", It.IsForTurn);
  Visit("count", It.Count);
  Visit("ns", It.Time);
}

void forEachField(SetSize &It, auto Visit) {
  Visit("mean", It.Mean);
  Visit("max", It.Max);
}

void forEachField(Block &It, auto Visit) {
  Visit("id", It.Id);
  Visit("name", It.Name);
  Visit("place", It.At);
  Visit("relaxed", It.IsRelaxed);
  Visit("commits", It.Commits);
  Visit("emulated_htm_commits", It.HardwareCommits);
  Visit("aborts", It.Aborts);
  Visit("cancels", It.Cancels);
  Visit("retries", It.Retries);
  Visit("most_retries", It.MostRetries);
  Visit("useful_ns", It.Useful);
  Visit("wasted_ns", It.Wasted);
  Visit("waiting_ns", It.Waiting);
  Visit("serial_ns", It.Serial);
  Visit("reads", It.Reads);
  Visit("writes", It.Writes);
  Visit("turns", It.SerialRuns);
  Visit("waits", It.Waits);
}

void forEachField(Side &It, auto Visit) {
  Visit("block", It.In);
  Visit("place", It.At);
  Visit("access", It.Did);
}

void forEachField(Variable &It, auto Visit) {
  Visit("name", It.Name);
  Visit("kind", It.Kind);
  Visit("size", It.Size);
  Visit("allocated_at", It.AllocatedAt);
  Visit("offset", It.Offset);
}

void forEachField(ContestedVariable &It, auto Visit) {
  Visit("victim", It.Victim);
  Visit("winner", It.Winner);
  Visit("address", It.Address);
  Visit("count", It.Count);
}

void forEachField(Conflict &It, auto Visit) {
  Visit("victim", It.Victim);
  Visit("winner", It.Winner);
  Visit("sharing", It.Overlap);
  Visit("count", It.Count);
  Visit("winner_aborted", It.WinnerAborted);
  Visit("variables", It.Variables);
}

void forEachField(Attempt &It, auto Visit) {
  Visit("begin_ns", It.Begin);
  Visit("end_ns", It.End);
  Visit("block", It.Of);
  Visit("thread", It.Thread);
  Visit("outcome", It.Ended);
  Visit("mode", It.Mode);
}

void forEachField(Thread &It, auto Visit) {
  Visit("label", It.Label);
  Visit("interval_ns", It.IntervalLength);
  Visit("intervals", It.Intervals);
  Visit("attempts", It.Attempts);
}

void forEachField(Source &It, auto Visit) {
  Visit("file", It.File);
  Visit("lines", It.Lines);
}

/// Format.cpp handles `format`, `version` and `locks` itself.
void forEachField(Profile &It, auto Visit) {
  Visit("command", It.Command);
  Visit("end", It.End);
  Visit("duration_ns", It.Duration);
  Visit("algorithm", It.Algorithm);
  Visit("incomplete", It.IsIncomplete);
  Visit("notes", It.Notes);
  Visit("modules", It.Modules);
  Visit("blocks", It.Blocks);
  Visit("conflicts", It.Conflicts);
  Visit("threads", It.Threads);
  Visit("sources", It.Sources);
}

void forEachField(Finding &It, auto Visit) {
  Visit("kind", It.Kind);
  Visit("title", It.Title);
  Visit("detail", It.Detail);
  Visit("advice", It.Advice);
  Visit("cost_ns", It.Cost);
  Visit("share", It.Share);
  Visit("blocks", It.Blocks);
  Visit("places", It.Places);
}

} // namespace tmdb::profile

#endif
