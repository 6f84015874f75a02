// Turns the calls that take, try and release a lock into steps.
#include "platform/Glibc.h"
#include "tools/schedule/Scheduler.h"

namespace tmdb::schedule {

/// A reader only depends on the lock, since the order of readers among
/// themselves makes no difference.
static Step stepOf(const hooks::Call &Made, uint64_t Detail) {
  const auto IsReadHold = [&](const probes::HeldLock &Hold) {
    return Hold.Address == Made.object() && Hold.IsShared;
  };
  Step Next = operationOn(Made.object(), Awaited::Lock, Detail);
  if (Made.Does == hooks::Action::LockShared ||
      (Made.Does == hooks::Action::Unlock &&
       std::ranges::any_of(probes::OwnState.Held, IsReadHold)))
    Next.Uses = area::Use::DependsOn;
  return Next;
}

// An unlock is worth a preemption only if some thread tries the lock. So an
// unlock poses as a read of the lock and a try as a write, and Sharing.cpp then
// finds the locks that have both.

void reachLock(const hooks::Call &Made) {
  const bool IsTry = Made.Does != hooks::Action::Unlock;
  Step Next = stepOf(Made, 1 + IsTry);
  Next.IsAccess = true;
  Next.Writes = IsTry;
  Next.Size = 1;
  arrive(Next);
}

static bool holds(uintptr_t Lock) {
  return std::ranges::count(probes::OwnState.Held, Lock,
                            &probes::HeldLock::Address);
}

/// For a lock that was released without its holder's doing: another thread
/// unlocked it, or it is robust and its holder has ended.
static void forgetHoldOfOther(uintptr_t Lock) {
  const SchedulerScope Inside;
  for (ScheduledThread *Each : Run.Live)
    if (Each->ProbeState && Each->Is != ScheduledThread::Uncontrolled &&
        probes::forgetHold(Each->ProbeState->Held, Lock))
      break;
}

long releaseLock(const hooks::Call &Made) {
  const long Error = Made.perform();
  if (!Error && !holds(Made.object()))
    forgetHoldOfOther(Made.object());
  return Error;
}

static long takeIfFree(const hooks::Call &Made) {
  const long Error = Made.perform(hooks::Form::Try);
  if (Error == EOWNERDEAD)
    forgetHoldOfOther(Made.object());
  return Error;
}

long tryLock(const hooks::Call &Made) {
  reachLock(Made);
  if (Made.Does == hooks::Action::LockShared) {
    const SchedulerScope Inside;
    if (writerWaitingFor(Made.object()))
      return EBUSY;
  }
  return takeIfFree(Made);
}

static bool isPreferredWriter(const hooks::Call &Made) {
  return Made.Kind == abi::LockKind::ReaderWriter &&
         Made.Does == hooks::Action::Lock && !plan().HasOldPoints &&
         glibc::prefersWriters(*Made.pointer<pthread_rwlock_t>());
}

/// Whether glibc returns at once when the lock's holder asks for it again.
static bool returnsAtOnceToHolder(const hooks::Call &Made) {
  if (Made.Kind != abi::LockKind::Mutex)
    return Made.Kind == abi::LockKind::ReaderWriter &&
           glibc::ownerOf(*Made.pointer<pthread_rwlock_t>());
  const int Type = glibc::typeOf(*Made.pointer<pthread_mutex_t>());
  return Type == PTHREAD_MUTEX_RECURSIVE || Type == PTHREAD_MUTEX_ERRORCHECK;
}

/// The thread never blocks in the real lock. It waits in the scheduler until
/// the lock seems free, and then only tries it.
long takeLock(const hooks::Call &Made, Deadline Until) {
  if (holds(Made.object()) && returnsAtOnceToHolder(Made))
    return Made.perform();
  Wait For = {Awaited::Lock, Made.object(),
              Made.Does == hooks::Action::LockShared, Until.Time};
  For.KeepsReadersOut = isPreferredWriter(Made);
  // Take an extra step, so that readers can still get in before the writer
  // begins to wait.
  if (For.KeepsReadersOut)
    arrive(stepOf(Made, 3));
  // The try can still fail, if another process or a thread that is not
  // scheduled holds the lock.
  for (bool IsRetry = false;; IsRetry = true) {
    Step Next = stepOf(Made, 0);
    Next.Yields = IsRetry;
    const bool IsFree = arrive(Next, For);
    Self->Acquired = probes::OwnState.Acquisitions;
    if (!IsFree || (IsRetry && Until.Time <= now()))
      return ETIMEDOUT;
    if (const long Error = takeIfFree(Made); Error != EBUSY)
      return Error;
  }
}

} // namespace tmdb::schedule
