// A whole picture as JSON.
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
  JsonPrinter(const Picture &Taken, Sink Write, Symbolizer Symbolize)
      : Taken(Taken), Out(Taken, Write, Syntax::Json), Symbolize(Symbolize) {}

  void print();

private:
  /// Print is given each index, and calls next() before each element.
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
  void edge(const Picture::Edge &Edge);
  void thread(const Picture::Thread &Thread);
  void frame(uint64_t Address);
  void event(const Picture::Event &Event);

  const Picture &Taken;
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
  const Picture::Place &Known = Taken.Places[Place];
  placeFields({Taken.text(Known.Function), Taken.text(Known.File), Known.Line});
  Out << "}";
}

void JsonPrinter::lock(Index At) {
  if (!Taken.isListed(At))
    return;
  const Picture::Lock &Lock = Taken.Locks[At];
  next() << "{\"number\":" << Lock.Number << ",\"name\":\"" << NameOf{At}
         << "\",\"kind\":\"" << spell(Lock.Kind) << "\",\"address\":\""
         << Hex{Lock.Address} << "\",\"position\":" << Lock.Position
         << ",\"on_cycle\":" << spell(Taken.isOnCycle(At)) << "}";
}

void JsonPrinter::edge(const Picture::Edge &Edge) {
  next() << "{\"parent\":" << Taken.Locks[Edge.Parent].Number
         << ",\"child\":" << Taken.Locks[Edge.Child].Number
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

void JsonPrinter::thread(const Picture::Thread &Thread) {
  next() << "{\"number\":" << Thread.Number
         << ",\"lwp\":" << static_cast<uint32_t>(Thread.KernelId)
         << ",\"exited\":" << spell(Thread.HasExited);
  list("holds", Thread.Holds, [&](Index At) {
    const Picture::Hold &Hold = Taken.Holds[At];
    next() << "{\"lock\":" << Taken.Locks[Hold.Lock].Number
           << ",\"shared\":" << spell(Hold.IsShared)
           << ",\"count\":" << Hold.Count << ",\"how\":\"" << spell(Hold.How)
           << "\"";
    place("site", Hold.Place);
    Out << "}";
  });
  if (Thread.IsWaiting) {
    Out << ",\"wait\":{\"action\":\"" << spell(Thread.Operation.Action)
        << "\",\"object\":\"" << Hex{Thread.Object} << "\",\"lock\":"
        << (Thread.Wanted == None ? 0 : Taken.Locks[Thread.Wanted].Number);
    place("site", Thread.WaitPlace);
    Out << "}";
  } else {
    Out << ",\"wait\":null";
  }
  list("stack", Thread.Frames, [&](Index At) { frame(Taken.Frames[At]); });
  Out << "}";
}

void JsonPrinter::event(const Picture::Event &Event) {
  next() << "{\"thread\":" << Event.ThreadNumber << ",\"action\":\""
         << spell(Event.Action) << "\",\"object\":\"" << Hex{Event.Object}
         << "\",\"lock\":" << Event.LockNumber
         << ",\"success\":" << spell(Event.Success);
  place("site", Event.Place);
  Out << "}";
}

void JsonPrinter::print() {
  Out << "{\"version\":1,\"complete\":"
      << spell(!Taken.IsIncomplete && !Taken.IsSweeping);
  list("locks", {0, Taken.Locks.size()}, [&](Index At) { lock(At); });
  list("edges", {0, Taken.Edges.size()},
       [&](Index At) { edge(Taken.Edges[At]); });
  list("threads", {0, Taken.Threads.size()},
       [&](Index At) { thread(Taken.Threads[At]); });
  list("log", {0, Taken.History.size()},
       [&](Index At) { event(Taken.Events[Taken.History[At]]); });
  Out << "}\n";
}

void printJson(const Picture &Taken, Sink Write, Symbolizer Symbolize) {
  JsonPrinter(Taken, Write, Symbolize).print();
}

} // namespace tmdb::views
