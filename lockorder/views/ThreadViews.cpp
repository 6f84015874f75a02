// The views of who holds and who waits: a lock, the threads, and their log.
#include "lockorder/views/Views.h"
#include "tmdb/areas/Frames.h"

namespace tmdb::views {

using abi::LockAction;

/// Prints how and where the lock was taken, and ends the line.
static void printManner(Output &Out, const LockSnapshot::Hold &Hold) {
  if (Hold.IsShared)
    Out << ", shared";
  if (Hold.Count > 1)
    Out << ", " << Hold.Count << " times";
  if (Hold.How == abi::Acquisition::Unprobed)
    Out << ", taken by code without probes";
  else if (Hold.How == abi::Acquisition::Tried)
    Out << ", taken by a try";
  else if (Hold.Place != None)
    Out << ", taken";
  Out << Where{Hold.Place} << "\n";
}

static void printHolders(const LockSnapshot &Snapshot, Output &Out, Index Lock,
                         const char *Indent) {
  for (const Index At : Snapshot.HoldsOf[Lock]) {
    const LockSnapshot::Thread &Holder =
        Snapshot.Threads[Snapshot.Holds[At].Thread];
    Out << Indent << "held by thread " << Holder.Number
        << (Holder.HasExited ? " (exited)" : "");
    printManner(Out, Snapshot.Holds[At]);
  }
  if (Snapshot.HoldsOf[Lock].empty())
    Out << Indent << "held by no thread\n";
}

static void printEdge(Output &Out, const LockSnapshot::Edge &Edge) {
  if (Edge.ThreadNumber == 0)
    Out << ": declared" << Where{Edge.ChildPlace} << "\n";
  else
    Out << ": thread " << Edge.ThreadNumber << " took " << NameOf{Edge.Parent}
        << Where{Edge.ParentPlace} << ", then " << NameOf{Edge.Child}
        << Where{Edge.ChildPlace} << "\n";
}

void printLock(const LockSnapshot &Snapshot, Sink Write, Index Lock) {
  Output Out(Snapshot, Write);
  const LockSnapshot::Lock &Subject = Snapshot.Locks[Lock];
  Out << NameOf{Lock} << ": " << spell(Subject.Kind) << " #" << Subject.Number;
  if (Subject.Address)
    Out << " at " << Hex{Subject.Address};
  Out << (Snapshot.isOnCycle(Lock) ? ", on a cycle\n" : "\n");
  printHolders(Snapshot, Out, Lock, "  ");
  for (const Index At : Snapshot.WaitersOf[Lock]) {
    const LockSnapshot::Thread &Waiter = Snapshot.Threads[At];
    const LockAction Action = Waiter.Operation.Action;
    Out << "  wanted by thread " << Waiter.Number
        << (Action == LockAction::LockShared      ? ", shared,"
            : Action == LockAction::WaitCondition ? " after its condition wait"
                                                  : "")
        << Where{Waiter.WaitPlace} << "\n";
  }
  for (const Index At : Snapshot.EdgesFromParents[Lock])
    printEdge(Out << "  parent " << NameOf{Snapshot.Edges[At].Parent},
              Snapshot.Edges[At]);
  for (const Index At : Snapshot.EdgesToChildren[Lock])
    printEdge(Out << "  child " << NameOf{Snapshot.Edges[At].Child},
              Snapshot.Edges[At]);
  printCaveats(Snapshot, Out);
}

/// Describes a wait for something other than a lock.
static void printOtherWait(Output &Out, LockAction Action, uint64_t Object) {
  switch (Action) {
  case LockAction::WaitCondition:
    Out << "waits for the condition variable at " << Hex{Object};
    break;
  case LockAction::WaitSemaphore:
    Out << "waits for the semaphore at " << Hex{Object};
    break;
  case LockAction::WaitFuture:
    Out << "waits for the future at " << Hex{Object};
    break;
  case LockAction::Join:
    Out << "waits to join the thread with handle " << Hex{Object};
    break;
  case LockAction::Retry:
    Out << "waits in tmdb_retry for a change to what it read";
    break;
  default:
    Out << "waits for the object at " << Hex{Object};
  }
}

static void printWait(const LockSnapshot &Snapshot, Output &Out,
                      const LockSnapshot::Thread &Thread) {
  const LockAction Action = Thread.Operation.Action;
  const bool IsForLock =
      Thread.Wanted != None &&
      (Action == LockAction::Lock || Action == LockAction::LockShared);
  const Index Joined = Snapshot.threadWithHandle(Thread.Object);
  Out << "  ";
  if (IsForLock)
    Out << "waits for " << NameOf{Thread.Wanted}
        << (Action == LockAction::LockShared ? " (shared)" : "");
  else if (Action == LockAction::Join && Joined != None)
    Out << "waits to join thread " << Snapshot.Threads[Joined].Number;
  else
    printOtherWait(Out, Action, Thread.Object);
  if (Thread.Operation.Waits == abi::Patience::Timed)
    Out << " with a time limit";
  Out << Where{Thread.WaitPlace} << "\n";
  if (Thread.Wanted == None)
    return;
  if (!IsForLock)
    Out << "  then needs " << NameOf{Thread.Wanted} << "\n";
  printHolders(Snapshot, Out, Thread.Wanted, "    ");
}

static const char *verbOf(const LockSnapshot::Event &Event) {
  switch (Event.Action) {
  case LockAction::Lock:
  case LockAction::LockShared:
    return !Event.Success                          ? "fails to take "
           : Event.Waits == abi::Patience::Forever ? "takes "
                                                   : "tries and takes ";
  case LockAction::Unlock:
    return "releases ";
  case LockAction::Reset:
    return "initializes or destroys ";
  default:
    return nullptr;
  }
}

static void printEvent(Output &Out, const LockSnapshot::Event &Event) {
  if (const char *Verb = verbOf(Event); !Verb)
    printOtherWait(Out, Event.Action, Event.Object);
  else if (Event.Lock != None)
    Out << Verb << NameOf{Event.Lock};
  else if (Event.LockNumber != 0)
    Out << Verb << "lock#" << Event.LockNumber << " (gone)";
  else
    Out << Verb << "the lock at " << Hex{Event.Object};
  Out << (Event.Action == LockAction::LockShared ? " (shared)" : "")
      << Where{Event.Place} << "\n";
}

static bool isInvolved(const LockSnapshot::Thread &Thread) {
  return Thread.IsWaiting || Thread.Holds.Begin != Thread.Holds.End;
}

static void printState(const LockSnapshot &Snapshot, Output &Out,
                       const LockSnapshot::Thread &Thread) {
  Out << "thread " << Thread.Number;
  if (Thread.HasExited)
    Out << " (exited)\n";
  else
    Out << " (LWP " << Thread.KernelId << ")\n";
  for (Index At = Thread.Holds.Begin; At != Thread.Holds.End; ++At)
    printManner(Out << "  holds " << NameOf{Snapshot.Holds[At].Lock},
                Snapshot.Holds[At]);
  if (Thread.Holds.Begin == Thread.Holds.End)
    Out << "  holds no lock\n";
  if (Thread.IsWaiting)
    printWait(Snapshot, Out, Thread);
  else if (Thread.LatestEvent != None)
    printEvent(Out << "  latest operation: ",
               Snapshot.Events[Thread.LatestEvent]);
}

static void printStack(const LockSnapshot &Snapshot, Output &Out, Range Frames,
                       Symbolizer Symbolize, bool InFull) {
  uint64_t Depth = 0, Folded = 0;
  const auto PrintFolded = [&] {
    if (const uint64_t Count = std::exchange(Folded, 0))
      Out << "  ... " << Count << " library frame"
          << (Count == 1 ? "\n" : "s\n");
  };
  for (Index At = Frames.Begin; At != Frames.End; ++At) {
    bool IsKnown = false;
    const auto PrintFrame = [&](CodePlace Place) {
      char NameRoom[2048], PathRoom[1024];
      IsKnown = true;
      Place.File = frames::tidyPath(Place.File, PathRoom);
      if (!InFull) {
        Place.Function = frames::shortName(Place.Function, NameRoom);
        if (frames::isLibraryFrame(Place.Function, Place.File, Place.Module))
          return static_cast<void>(++Folded);
      }
      PrintFolded();
      Out << "  #" << Depth++ << " ";
      if (Place.Function.empty())
        Out << Hex{Snapshot.Frames[At]};
      else
        Out << Escaped{Place.Function};
      if (!Place.File.empty())
        Out << " at " << Escaped{Place.File} << ":" << Place.Line;
      else if (!Place.Module.empty())
        Out << " (" << Escaped{Place.Module} << "+" << Hex{Place.ModuleOffset}
            << ")";
      Out << "\n";
    };
    Symbolize(Snapshot.Frames[At], PrintFrame);
    if (!IsKnown)
      PrintFrame({});
  }
  PrintFolded();
}

void printThread(const LockSnapshot &Snapshot, Sink Write, Index Thread) {
  Output Out(Snapshot, Write);
  printState(Snapshot, Out, Snapshot.Threads[Thread]);
  printCaveats(Snapshot, Out);
}

void printThreads(const LockSnapshot &Snapshot, Sink Write,
                  Symbolizer Symbolize, bool OnlyInvolved, bool FullStacks) {
  Output Out(Snapshot, Write);
  bool IsFirst = true;
  for (const LockSnapshot::Thread &Thread : Snapshot.Threads) {
    if (OnlyInvolved && !isInvolved(Thread))
      continue;
    if (!std::exchange(IsFirst, false))
      Out << "\n";
    printState(Snapshot, Out, Thread);
    printStack(Snapshot, Out, Thread.Frames, Symbolize, FullStacks);
  }
  if (IsFirst)
    Out << "No thread holds or waits for a lock.\n";
  printCaveats(Snapshot, Out);
}

void printLog(const LockSnapshot &Snapshot, Sink Write, uint64_t Limit) {
  Output Out(Snapshot, Write);
  const Index Count = Snapshot.History.size();
  Out << (Count ? "Latest lock operations, oldest first:\n"
                : "No lock operation is in the log.\n");
  for (Index At = Limit && Limit < Count ? Count - Limit : 0; At != Count;
       ++At) {
    const LockSnapshot::Event &Event = Snapshot.Events[Snapshot.History[At]];
    printEvent(Out << "  thread " << Event.ThreadNumber << " ", Event);
  }
  printCaveats(Snapshot, Out);
}

} // namespace tmdb::views
