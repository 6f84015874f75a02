// Replays each attempt alone, orders each cell's versions, and then looks for a
// cycle in the serialization graph. Each step returns false on a violation.
#include "Checker.h"

#include <algorithm>

namespace tmdb::stress {

std::optional<std::string>
Checker::check(std::span<const ThreadHistory *const> All) {
  Threads = All;
  if (replayAll() && orderVersions() && checkSerializable())
    return std::nullopt;
  return Violation;
}

bool Checker::replayAll() {
  Nodes.clear();
  Imports.clear();
  Views.fill({});
  for (std::vector<Version> &OfCell : Versions)
    OfCell.assign(1, {.IsCommitted = true});
  for (uint32_t Thread = 0; Thread != Threads.size(); ++Thread)
    for (const Attempt &A : Threads[Thread]->Attempts) {
      Nodes.push_back({Thread, &A});
      const size_t FirstImport = Imports.size();
      if (!replay(Nodes.size() - 1))
        return false;
      if (A.Result == Outcome::Committed || A.Result == Outcome::Private)
        commitWrites(FirstImport);
    }
  return true;
}

bool Checker::replay(uint32_t Id) {
  const auto Events = Threads[Nodes[Id].Thread]->eventsOf(*Nodes[Id].Record);
  OldViews.clear();
  for (uint32_t Position = 0; Position != Events.size(); ++Position) {
    const auto [What, Cell, Value] = Events[Position];
    View &Seen = Views[Cell];
    switch (What) {
    case Event::Read:
      if (Seen.Owner != Id) {
        Seen = {Id, Value};
        Imports.push_back({Id, Value, Cell, false});
      } else if (Seen.Value != Value) {
        return reject("a read contradicts an earlier access", Cell, Value,
                      {Id});
      }
      break;
    case Event::Write:
      if (Value >= Versions[Cell].size())
        Versions[Cell].resize(2 * Value);
      if (Seen.Owner != Id || !Value || Versions[Cell][Value].Writer != None)
        return reject("a write is not unique, or follows no read", Cell, Value,
                      {Id});
      Versions[Cell][Value].Writer = Id;
      OldViews.push_back({Position, Seen.Value, Cell});
      Seen.Value = Value;
      break;
    case Event::Undo:
      for (; !OldViews.empty() && OldViews.back().Position >= Value;
           OldViews.pop_back())
        Views[OldViews.back().Cell].Value = OldViews.back().Value;
    }
  }
  return true;
}

void Checker::commitWrites(size_t FirstImport) {
  for (Import &I : std::span(Imports).subspan(FirstImport)) {
    const uint32_t Last = Views[I.Cell].Value;
    I.Overwrites = Last != I.Value;
    if (I.Overwrites)
      Versions[I.Cell][Last].IsCommitted = true;
  }
}

bool Checker::orderVersions() {
  for (const auto [Reader, Value, Cell, Overwrites] : Imports) {
    Version Unknown;
    Version &V =
        Value < Versions[Cell].size() ? Versions[Cell][Value] : Unknown;
    if (!V.IsCommitted)
      return reject(V.Writer == None ? "a read of a value that nobody wrote"
                                     : "a read of an uncommitted value",
                    Cell, Value, {V.Writer, Reader});
    if (!Overwrites)
      continue;
    if (V.Overwriter != None)
      return reject("a lost update", Cell, Value, {V.Overwriter, Reader});
    V.Overwriter = Reader;
  }
  return true;
}

// An edge's label is the index of the read that causes it, or None for real
// time. A writer has read the version before its own, so the write-read edges
// include the write-write ones. A chain of one node for each moment keeps the
// real-time edges linear in number.
bool Checker::checkSerializable() {
  const uint32_t FirstMoment = Nodes.size();
  uint32_t LastTime = 0;
  for (const Node &N : Nodes)
    LastTime = std::max(LastTime, N.Record->End);
  Order.reset(FirstMoment + LastTime + 1);
  for (uint32_t Time = 0; Time != LastTime; ++Time)
    Order.add(FirstMoment + Time, FirstMoment + Time + 1, None);
  for (uint32_t Id = 0; Id != Nodes.size(); ++Id) {
    Order.add(FirstMoment + Nodes[Id].Record->Begin, Id, None);
    Order.add(Id, FirstMoment + Nodes[Id].Record->End, None);
  }
  for (uint32_t Index = 0; Index != Imports.size(); ++Index) {
    const Import &I = Imports[Index];
    const Version &V = Versions[I.Cell][I.Value];
    if (V.Writer != None)
      Order.add(V.Writer, I.Reader, Index);
    if (V.Overwriter != None && !I.Overwrites)
      Order.add(I.Reader, V.Overwriter, Index);
  }
  std::vector<Graph::Edge> Cycle = Order.findCycle();
  if (Cycle.empty())
    return true;
  explain(std::move(Cycle));
  return false;
}

static std::string showValue(uint8_t Cell, uint32_t Value) {
  return "cell " + std::to_string(Cell) + " = " + std::to_string(Value);
}

void Checker::explain(std::vector<Graph::Edge> Cycle) {
  std::erase_if(Cycle,
                [&](const Graph::Edge &E) { return E.From >= Nodes.size(); });
  std::ranges::rotate(Cycle,
                      std::ranges::min_element(Cycle, {}, &Graph::Edge::From));
  Violation = "a cycle, in which each attempt must precede the next\n";
  for (const Graph::Edge &E : Cycle) {
    Violation += show(E.From);
    if (E.Label == None) {
      Violation += "    ended before the next began\n";
      continue;
    }
    const Import &I = Imports[E.Label];
    Violation += E.To == I.Reader ? "    wrote " + showValue(I.Cell, I.Value) +
                                        ", which the next read\n"
                                  : "    read " + showValue(I.Cell, I.Value) +
                                        ", which the next overwrote\n";
  }
}

std::string Checker::show(uint32_t Id) const {
  const auto [Thread, Record] = Nodes[Id];
  return "  thread " + std::to_string(Thread) + ": " +
         describe(*Threads[Thread], *Record) + '\n';
}

bool Checker::reject(const char *What, uint8_t Cell, uint32_t Value,
                     std::initializer_list<uint32_t> Involved) {
  Violation = What + (": " + showValue(Cell, Value)) + '\n';
  for (const uint32_t Id : Involved)
    if (Id != None)
      Violation += show(Id);
  return false;
}

} // namespace tmdb::stress
