// Exports the timeline in the trace-event format, which Perfetto opens. Each
// thread is a track, with a slice for each attempt that the profile kept and
// counters for its intervals. Times in this format are in microseconds.

#include "utils/tmdb/profile/Reports.h"

#include "llvm/ADT/StringExtras.h"
#include "llvm/Support/JSON.h"

using namespace llvm;

namespace tmdb::profile {

static double microseconds(double Nanoseconds) { return Nanoseconds / 1000; }

/// Phase is the kind of event: "X" for a slice, "C" for the values of a
/// counter, and "M" for the name of a process or a track.
static void writeEvent(json::OStream &Out, StringRef Phase, StringRef Name,
                       size_t Track, json::Object Rest) {
  Rest["ph"] = Phase;
  Rest["name"] = Name;
  Rest["pid"] = 1;
  Rest["tid"] = Track;
  Out.value(std::move(Rest));
}

static void writeAttempts(json::OStream &Out, const Profile &Run,
                          const Thread &Row, size_t Track) {
  for (const Attempt &Each : Row.Attempts) {
    std::string Name = describe(Run[Each.Of]);
    if (Each.Ended != Outcome::Commit)
      Name += (": " + nameOf(Each.Ended)).str();
    writeEvent(
        Out, "X", Name, Track,
        json::Object{{"cat", "attempt"},
                     {"ts", microseconds(Each.Begin)},
                     {"dur", microseconds(Each.End - Each.Begin)},
                     {"args", json::Object{{"outcome", nameOf(Each.Ended)},
                                           {"mode", nameOf(Each.Mode)},
                                           {"thread", Each.Thread}}}});
  }
}

static void writeIntervals(json::OStream &Out, const Thread &Row,
                           size_t Track) {
  const double Length = std::max<uint64_t>(Row.IntervalLength, 1);
  // An extra, empty interval at the end brings the counters back to zero.
  for (size_t Index = 0; Index <= Row.Intervals.size(); ++Index) {
    const Interval Each =
        Index < Row.Intervals.size() ? Row.Intervals[Index] : Interval();
    const auto Count = [&](StringRef What, json::Object Values) {
      writeEvent(Out, "C", Row.Label + ": " + What.str(), Track,
                 json::Object{{"ts", microseconds(Index * Length)},
                              {"args", std::move(Values)}});
    };
    Count("% of time", json::Object{{"useful", 100 / Length * Each.Useful},
                                    {"wasted", 100 / Length * Each.Wasted},
                                    {"waiting", 100 / Length * Each.Waiting},
                                    {"serial", 100 / Length * Each.Serial}});
    Count("per second", json::Object{{"commits", 1e9 / Length * Each.Commits},
                                     {"aborts", 1e9 / Length * Each.Aborts}});
  }
}

void writePerfettoTimeline(raw_ostream &Stream, const Profile &Run) {
  json::OStream Out(Stream);
  const auto Name = [&](StringRef What, size_t Track, std::string Text) {
    writeEvent(Out, "M", What, Track,
               json::Object{{"args", json::Object{{"name", std::move(Text)}}}});
  };
  Out.object([&] {
    Out.attribute("displayTimeUnit", "ns");
    Out.attribute("otherData",
                  json::Object{{"format", "tmdb-timeline"}, {"version", 1}});
    Out.attributeArray("traceEvents", [&] {
      Name("process_name", 0, join(Run.Command, " "));
      for (const auto &[Index, Row] : enumerate(Run.Threads)) {
        Name("thread_name", Index + 1, Row.Label);
        writeAttempts(Out, Run, Row, Index + 1);
        writeIntervals(Out, Row, Index + 1);
      }
    });
  });
  Stream << '\n';
}

} // namespace tmdb::profile
