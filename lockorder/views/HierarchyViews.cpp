// The views of the order among locks: the hierarchy, a linear order, a graph.
#include "lockorder/views/Views.h"

namespace tmdb::views {

/// How many locks a report shows, and how many parents and children of each.
static constexpr size_t ReportLimit = 20;

void printCaveats(const LockSnapshot &Snapshot, Output &Out,
                  const char *Prefix) {
  if (Snapshot.IsSweeping)
    Out << Prefix
        << "Parents and children are not available now: the checker is "
           "tidying them.\n";
  if (Snapshot.IsIncomplete)
    Out << Prefix
        << "This may be incomplete: some of the checker's records are "
           "changing or damaged.\n";
}

static void printRelatives(const LockSnapshot &Snapshot, Output &Out,
                           const char *Heading, std::span<const Index> Edges,
                           Index LockSnapshot::Edge::*Relative, size_t Limit) {
  if (Edges.empty())
    return;
  for (size_t At = 0; At != Edges.size() && At != Limit; ++At)
    Out << (At ? ", " : Heading) << NameOf{Snapshot.Edges[Edges[At]].*Relative};
  if (Edges.size() > Limit)
    Out << " and " << Edges.size() - Limit << " more";
  Out << "\n";
}

static void printFamily(const LockSnapshot &Snapshot, Output &Out, Index Lock,
                        size_t Limit) {
  Out << "  " << NameOf{Lock}
      << (Snapshot.isOnCycle(Lock) ? " (on a cycle)\n" : "\n");
  printRelatives(Snapshot, Out,
                 "    parents: ", Snapshot.EdgesFromParents[Lock],
                 &LockSnapshot::Edge::Parent, Limit);
  printRelatives(Snapshot, Out,
                 "    children: ", Snapshot.EdgesToChildren[Lock],
                 &LockSnapshot::Edge::Child, Limit);
}

/// Prints the heading only if there is a lock to go under it.
static void printHeading(const LockSnapshot &Snapshot, Output &Out,
                         const char *Text) {
  for (Index Lock = 0; Lock != Snapshot.Locks.size(); ++Lock)
    if (Snapshot.isListed(Lock)) {
      Out << Text;
      return;
    }
  Out << "No lock is in use.\n";
}

void printHierarchy(const LockSnapshot &Snapshot, Sink Write) {
  Output Out(Snapshot, Write);
  printHeading(Snapshot, Out, "Lock hierarchy:\n");
  for (Index Lock = 0; Lock != Snapshot.Locks.size(); ++Lock)
    if (Snapshot.isListed(Lock))
      printFamily(Snapshot, Out, Lock, SIZE_MAX);
  printCaveats(Snapshot, Out);
}

void printHierarchyAround(const LockSnapshot &Snapshot, Sink Write,
                          std::span<const uint64_t> Numbers) {
  Output Out(Snapshot, Write);
  Array<Index> Shown;
  for (Index Lock = 0; Lock != Snapshot.Locks.size(); ++Lock)
    if (Snapshot.hasEdges(Lock))
      Shown.push(Lock);
  if (Shown.size() > ReportLimit) {
    Out << "Lock hierarchy, for these of its " << Shown.size() << " locks:\n";
    Shown.truncate(0);
    for (const uint64_t Number : Numbers)
      if (const Index Lock = Snapshot.LockOfNumber.find(Number); Lock != None)
        Shown.push(Lock);
  } else if (!Shown.empty()) {
    Out << "Lock hierarchy:\n";
  }
  for (const Index Lock : Shown)
    printFamily(Snapshot, Out, Lock, ReportLimit);
  printCaveats(Snapshot, Out);
}

void printOrder(const LockSnapshot &Snapshot, Sink Write) {
  Output Out(Snapshot, Write);
  printHeading(Snapshot, Out, "Lock order, parents first:\n");
  uint64_t Line = 0;
  for (Index Position = 0; Position != Snapshot.Order.size(); ++Position) {
    const std::span<const Index> Locks = Snapshot.Order[Position];
    if (!Snapshot.isListed(Locks[0]))
      continue;
    Out << "  " << ++Line << ". ";
    for (const Index Lock : Locks)
      Out << (Lock == Locks[0] ? "" : ", ") << NameOf{Lock};
    Out << (Locks.size() > 1 ? " (on a cycle, so in no order)\n" : "\n");
  }
  printCaveats(Snapshot, Out);
}

/// One line of an edge's label, with the file's name but not its folder.
static void printSite(const LockSnapshot &Snapshot, Output &Out,
                      const char *Role, Index Place) {
  Out << Role;
  if (Place == None)
    return;
  std::string_view File = Snapshot.text(Snapshot.Places[Place].File);
  File.remove_prefix(File.rfind('/') + 1);
  if (!File.empty())
    Out << " at " << Escaped{File} << ":" << Snapshot.Places[Place].Line;
}

void printGraph(const LockSnapshot &Snapshot, Sink Write) {
  Output Out(Snapshot, Write, Syntax::Graphviz);
  const auto Close = [&](bool IsOnCycle) {
    Out << (IsOnCycle ? "\", color=red, penwidth=2];\n" : "\"];\n");
  };
  Out << "digraph locks {\n  node [shape=box];\n";
  printCaveats(Snapshot, Out, "  // ");
  for (Index Lock = 0; Lock != Snapshot.Locks.size(); ++Lock)
    if (Snapshot.isListed(Lock)) {
      Out << "  n" << Snapshot.Locks[Lock].Number << " [label=\""
          << NameOf{Lock};
      Close(Snapshot.isOnCycle(Lock));
    }
  for (const LockSnapshot::Edge &Edge : Snapshot.Edges) {
    Out << "  n" << Snapshot.Locks[Edge.Parent].Number << " -> n"
        << Snapshot.Locks[Edge.Child].Number << " [label=\"";
    if (Edge.ThreadNumber != 0)
      printSite(Snapshot, Out, "held", Edge.ParentPlace);
    printSite(Snapshot, Out, Edge.ThreadNumber != 0 ? "\\nwanted" : "declared",
              Edge.ChildPlace);
    Close(Snapshot.isOnCycle(Edge));
  }
  Out << "}\n";
}

} // namespace tmdb::views
