// The runtime's side of `tmunit trace`. It records the words that each section
// reads and writes, for `tmunit model` to turn into a workload.
//
// A section is the time during which a thread holds a lock or is in a block. A
// block under a lock, or a lock in a block, is part of the section that is
// already open. The core's events report the accesses of blocks, and the trace
// probes report those under locks. Each thread collects its accesses in a
// buffer of its own, and drops those of an attempt that aborts. When the
// section ends, SectionsRing.h passes them to the tmunit process through shared
// memory. docs/internals/tmunit.md has the exact rules.
#include "core/Seam.h"
#include "support/Options.h"
#include "tools/common/Hooks.h"
#include "tools/common/Probes.h"
#include "tools/common/ThreadCreation.h"
#include "tools/common/ThreadExit.h"
#include "tools/sections/SectionsRing.h"

namespace tmdb::sections {

TMDB_TOOL_OPTION(const char *, AreaPath, "section_area", "",
                 "Set by `tmunit trace`.");

namespace {

struct ThreadSection {
  /// The accesses that have not been sent yet. Those of an attempt stay here
  /// until it commits, since an abort drops them.
  Vector<uint64_t> Accesses;
  /// The size of Accesses when the current attempt began.
  size_t AttemptStart;
  /// Accesses to the thread's own stack are left out.
  uintptr_t StackBottom, StackSize;
  /// The number of the place in the source where the open section began.
  uint32_t Place;
  /// HasSentSome means that a part of the open section has been sent. IsBusy
  /// means that the thread is inside update().
  bool IsOpen, HasSentSome, InAttempt, IsBusy;
};

thread_local constinit ThreadSection Own = {};

/// This needs no atomic access, because it changes only while the process has
/// one thread: at the start, and in the child of a fork.
bool IsOn;

} // namespace

/// Runs Step, which changes the thread's state. It does nothing if the thread
/// is already in another Step. That happens when a signal handler interrupts
/// one, or when one calls an allocator that takes locks or has probes.
template <typename Action> static void update(Action Step) {
  if (!IsOn || Own.IsBusy)
    return;
  Own.IsBusy = true;
  // The fences keep Step between the two stores, as a handler sees them.
  compilerFence();
  {
    const OwnCalls Unrecorded;
    Step();
  }
  compilerFence();
  Own.IsBusy = false;
}

/// pthread_getattr_np allocates memory, which could deadlock if the thread held
/// the allocator's lock. So this is first called when the thread starts.
static void findStack() {
  pthread_attr_t Attributes;
  if (Own.StackSize || pthread_getattr_np(pthread_self(), &Attributes))
    return;
  void *Bottom = nullptr;
  pthread_attr_getstack(&Attributes, &Bottom, &Own.StackSize);
  pthread_attr_destroy(&Attributes);
  Own.StackBottom = reinterpret_cast<uintptr_t>(Bottom);
}

static void endThread();
using ThreadExit = AtThreadExit<endThread, 1>;

static void openSection(uint32_t Place) {
  findStack();
  if (!Own.Accesses.begin())
    ThreadExit::enrol();
  Own.Place = Place;
  Own.IsOpen = true;
}

static void send(bool EndsSection) {
  sendAccesses(Own.Place, Own.Accesses, EndsSection);
  Own.Accesses.clear();
  Own.HasSentSome = !EndsSection;
}

static void closeSection() {
  if (Own.HasSentSome || !Own.Accesses.empty())
    send(true);
  Own.IsOpen = false;
}

static void add(uint64_t Access) {
  Own.Accesses.push(Access);
  if (!Own.InAttempt && Own.Accesses.size() >= abi::sections::MostRecordWords)
    send(false);
}

static void noteAccess(uintptr_t Address, size_t Size, uint32_t Flags) {
  if (!Own.IsOpen || !Size || Address - Own.StackBottom < Own.StackSize)
    return;
  update([&] {
    for (Word Each = Address & -sizeof(Word); Each < Address + Size;
         Each += sizeof(Word)) {
      if (Flags & AccessReads)
        add(Each);
      if (Flags & AccessWrites)
        add(Each | abi::sections::WriteBit);
    }
  });
}

/// Opens or closes the section, according to whether the thread holds any lock.
static void noteLocks() {
  update([] {
    if (Own.InAttempt)
      return;
    if (probes::OwnState.Held.empty())
      closeSection();
    else if (!Own.IsOpen)
      openSection(placeOfLock(probes::OwnState.Latest));
  });
}

/// A wait on a condition ends the section, and its return begins another.
static void beforeConditionWait(hooks::Call &) {
  update([] {
    if (!Own.InAttempt)
      closeSection();
  });
}

/// Locks open sections only once some code has probes. Waking the probes starts
/// the list of held locks that noteLocks reads.
static void probesLoaded() {
  if (!IsOn)
    return;
  reportProbes();
  probes::wake();
}

static void beforeAttempt(const Thread &T, RunMode, Needs &Wanted) {
  update([&] {
    Wanted |= EveryAccess;
    if (!Own.IsOpen)
      openSection(
          placeOfBlock(*T.Outermost.Source, T.Outermost.Resume.ReturnAddress));
    Own.InAttempt = true;
    Own.AttemptStart = Own.Accesses.size();
  });
}

static void afterAccess(const Thread &, AccessKind Kind, Access Where, Word,
                        const Site *) {
  noteAccess(accessAddress(Where), accessSize(Where),
             Kind == AccessKind::Read ? AccessReads : AccessWrites);
}

static void attemptEnding(const Thread &T) {
  update([&] {
    if (T.State == Status::Aborted)
      Own.Accesses.truncate(Own.AttemptStart);
    else if (!T.Instrumented && Own.Accesses.size() == Own.AttemptStart)
      reportUnseenBlock();
    Own.InAttempt = false;
  });
  noteLocks();
}

static void endThread() {
  update([] {
    closeSection();
    Own.Accesses.release();
  });
}

void startTool() {
  if (!*AreaPath || !openRing(AreaPath))
    return;
  ThreadExit::prepare();
  IsOn = true;
  update(findStack);
  numberThreadsByCreation();
  const Tool Self = Tool::enlist(NoSolo);
  Self.on(events::BeforeAttempt, beforeAttempt);
  Self.on(events::AfterAccess, afterAccess);
  Self.on(events::AttemptEnding, attemptEnding);
  Self.on(ThreadStarted, [] { update(findStack); });
  Self.on(events::AfterFork, [](bool InChild) { IsOn &= !InChild; });
  Self.on(events::ProgramEnding, [](int &) { update(closeSection); });
  Self.on(probes::ProbesLoaded, probesLoaded);
  Self.on(probes::BeforeAccess,
          [](const probes::Probe &, auto... Access) { noteAccess(Access...); });
  using enum hooks::Action;
  hooks::listen(Self, {WaitCondition}, beforeConditionWait, nullptr);
  hooks::listen(Self, {Lock, LockShared, Unlock, WaitCondition}, nullptr,
                [](const hooks::Call &, long) { noteLocks(); });
  Self.turnOn();
}

} // namespace tmdb::sections
