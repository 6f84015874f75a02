// Follows each thread in and out of sections. One lasts while the thread holds
// a lock or is in a block, so whichever comes second joins the first.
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
  /// Those not yet sent. An attempt's wait here for its commit.
  Vector<uint64_t> Accesses;
  /// How many of them came before the attempt.
  size_t AttemptStart;
  uintptr_t StackBottom, StackSize;
  uint32_t Place;
  bool IsOpen, HasSentSome, InAttempt, IsBusy;
};

thread_local constinit ThreadSection Own = {};

/// Changes only while the process has one thread.
bool IsOn;

} // namespace

/// Runs Step, unless this is a signal handler or an allocator that has come in
/// the middle of another.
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

/// glibc allocates here, so it is best done before the thread holds any lock.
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

static void beforeConditionWait(hooks::Call &) {
  update([] {
    if (!Own.InAttempt)
      closeSection();
  });
}

/// With probes, locks make sections too.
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
