// A whole snapshot as JSON.
#include "lockorder/views/Views.h"

namespace tmdb::views {

static const char *spell(bool Value) { return Value ? "true" : "false"; }

static const char *spell(abi::LockAction Action) {
  constexpr const char *Words[] = {
      "lock",      "lock-shared", "unlock", "reset", "condition",
      "semaphore", "future",      "join",   "retry", "futex"};
  const auto At = static_cast<size_t>(Action);
  return At < std::size(Words) ? Words[At] : "unknown";
}

static const char *spell(abi::Acquisition How) {
  return How == abi::Acquisition::Waited  ? "waited"
         : How == abi::Acquisition::Tried ? "tried"
                                          : "unprobed";
}

namespace {

class JsonPrinter {
public:
  JsonPrinter(const LockSnapshot &Snapshot, Sink Write, Symbolizer Symbolize)
      : Snapshot(Snapshot), Out(Snapshot, Write, Syntax::Json),
        Symbolize(Symbolize) {}

  void print();

private:
  /// Prints an array under Key. Print gets each index, and must call next()
  /// before each element that it prints.
  template <typename Callable>
  void list(const char *Key, Range Items, Callable Print) {
    Out << ",\"" << Key << "\":[";
    IsFirst = true;
    for (Index At = Items.Begin; At != Items.End; ++At)
      Print(At);
    Out << "]";
    IsFirst = false;
  }
  Output &next() { return Out << (std::exchange(IsFirst, false) ? "" : ","); }

  void placeFields(const CodePlace &Place);
  void place(const char *Key, Index Place);
  void lock(Index At);
  void edge(const LockSnapshot::Edge &Edge);
  void thread(const LockSnapshot::Thread &Thread);
  void frame(uint64_t Address);
  void event(const LockSnapshot::Event &Event);

  const LockSnapshot &Snapshot;
  Output Out;
  Symbolizer Symbolize;
  bool IsFirst = true;
};

} // namespace

void JsonPrinter::placeFields(const CodePlace &Place) {
  Out << "\"function\":\"" << Escaped{Place.Function} << "\",\"file\":\""
      << Escaped{Place.File} << "\",\"line\":" << Place.Line;
}

void JsonPrinter::place(const char *Key, Index Place) {
  Out << ",\"" << Key << (Place == None ? "\":null" : "\":{");
  if (Place == None)
    return;
  const LockSnapshot::Place &Known = Snapshot.Places[Place];
  placeFields(
      {Snapshot.text(Known.Function), Snapshot.text(Known.File), Known.Line});
  Out << "}";
}

void JsonPrinter::lock(Index At) {
  if (!Snapshot.isListed(At))
    return;
  const LockSnapshot::Lock &Lock = Snapshot.Locks[At];
  next() << "{\"number\":" << Lock.Number << ",\"name\":\"" << NameOf{At}
         << "\",\"kind\":\"" << spell(Lock.Kind) << "\",\"address\":\""
         << Hex{Lock.Address} << "\",\"position\":" << Lock.Position
         << ",\"on_cycle\":" << spell(Snapshot.isOnCycle(At)) << "}";
}

void JsonPrinter::edge(const LockSnapshot::Edge &Edge) {
  next() << "{\"parent\":" << Snapshot.Locks[Edge.Parent].Number
         << ",\"child\":" << Snapshot.Locks[Edge.Child].Number
         << ",\"thread\":" << Edge.ThreadNumber;
  place("parent_site", Edge.ParentPlace);
  place("child_site", Edge.ChildPlace);
  Out << "}";
}

void JsonPrinter::frame(uint64_t Address) {
  bool IsKnown = false;
  const auto Print = [&](const CodePlace &Place) {
    IsKnown = true;
    next() << "{\"address\":\"" << Hex{Address} << "\",";
    placeFields(Place);
    Out << "}";
  };
  Symbolize(Address, Print);
  if (!IsKnown)
    Print({});
}

void JsonPrinter::thread(const LockSnapshot::Thread &Thread) {
  next() << "{\"number\":" << Thread.Number
         << ",\"lwp\":" << static_cast<uint32_t>(Thread.KernelId)
         << ",\"exited\":" << spell(Thread.HasExited);
  list("holds", Thread.Holds, [&](Index At) {
    const LockSnapshot::Hold &Hold = Snapshot.Holds[At];
    next() << "{\"lock\":" << Snapshot.Locks[Hold.Lock].Number
           << ",\"shared\":" << spell(Hold.IsShared)
           << ",\"count\":" << Hold.Count << ",\"how\":\"" << spell(Hold.How)
           << "\"";
    place("site", Hold.Place);
    Out << "}";
  });
  if (Thread.IsWaiting) {
    Out << ",\"wait\":{\"action\":\"" << spell(Thread.Operation.Action)
        << "\",\"object\":\"" << Hex{Thread.Object} << "\",\"lock\":"
        << (Thread.Wanted == None ? 0 : Snapshot.Locks[Thread.Wanted].Number);
    place("site", Thread.WaitPlace);
    Out << "}";
  } else {
    Out << ",\"wait\":null";
  }
  list("stack", Thread.Frames, [&](Index At) { frame(Snapshot.Frames[At]); });
  Out << "}";
}

void JsonPrinter::event(const LockSnapshot::Event &Event) {
  next() << "{\"thread\":" << Event.ThreadNumber << ",\"action\":\""
         << spell(Event.Action) << "\",\"object\":\"" << Hex{Event.Object}
         << "\",\"lock\":" << Event.LockNumber
         << ",\"success\":" << spell(Event.Success);
  place("site", Event.Place);
  Out << "}";
}

void JsonPrinter::print() {
  Out << "{\"version\":1,\"complete\":"
      << spell(!Snapshot.IsIncomplete && !Snapshot.IsSweeping);
  list("locks", {0, Snapshot.Locks.size()}, [&](Index At) { lock(At); });
  list("edges", {0, Snapshot.Edges.size()},
       [&](Index At) { edge(Snapshot.Edges[At]); });
  list("threads", {0, Snapshot.Threads.size()},
       [&](Index At) { thread(Snapshot.Threads[At]); });
  list("log", {0, Snapshot.History.size()},
       [&](Index At) { event(Snapshot.Events[Snapshot.History[At]]); });
  Out << "}\n";
}

void printJson(const LockSnapshot &Snapshot, Sink Write, Symbolizer Symbolize) {
  JsonPrinter(Snapshot, Write, Symbolize).print();
}

} // namespace tmdb::views
