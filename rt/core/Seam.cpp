// Adds tools, and does what they ask.
#include "core/Seam.h"

#include "core/serial/Solo.h"
#include "core/threads/Mutexes.h"
#include "support/Options.h"
#include "support/Report.h"

namespace tmdb {

Tool Tool::enlist(Needs Declared) {
  static constinit Atomic<unsigned> Count = {};
  // Relaxed: the numbers need only differ.
  const unsigned Number = Count.add(1, Relaxed) - 1;
  if (Number >= MostTools)
    fatal("a runtime has room for only %zu tools", MostTools);
  DeclaredNeeds[Number] = Declared;
  // Sticky reads do not use the shared clock, which is what gives the order.
  if ((Declared & TotalOrder) && Chosen.IsSticky) {
    assert(!LiveThreads);
    Options.Reads = ReadsOption::Invisible;
    useAlgorithm(algorithmOfOptions());
  }
  return {Number};
}

void Tool::turnOn() const {
  prepareForThreads();
  const MutexGuard Guard(ThreadsMutex);
  setConditions(1U << Number, 1U << Number);
  decideOnSolo();
}

void Tool::turnOff() const {
  const MutexGuard Guard(ThreadsMutex);
  setConditions(1U << Number, 0);
  decideOnSolo();
}

void request::validation() {
  Thread &T = currentThread();
  if (isSerial(T) || IsControlled || InControl.SettlesConflicts)
    return;
  heedAbortRequest(T, nullptr);
  snapshot::validate(T, nullptr);
}

namespace control {

void take(const Controller &New) {
  if (InControl.Wait || InControl.SettlesConflicts)
    usageError(
        "two tools ask to decide which thread runs when; use one of them "
        "at a time");
  InControl = New;
}

void supply(const Algorithm &Own) {
  assert(!LiveThreads && InControl.SettlesConflicts);
  useAlgorithm(Own);
}

void giveUp() {
  InControl = {};
  IsControlled = false;
  useAlgorithm(algorithmOfOptions());
}

static Thread &settledThread() {
  assert(InControl.SettlesConflicts && !isSerial(currentThread()));
  return currentThread();
}

void setClock(Word Time) {
  // Relaxed: the controller lets one thread at a time do this, and orders them.
  SharedRecords.Clock.store(Time, Relaxed);
}

void extendSnapshot(Word Time) {
  Thread &T = settledThread();
  publishProgress(T, T.Snapshot = Time);
}

void skipValidation(Word CommitTime) {
  settledThread().Snapshot = CommitTime - 1;
}

void setQuiescence(Word Time) {
  Thread &T = settledThread();
  T.Fast.Bound = Time ? Time : T.Quiesced;
}

} // namespace control
} // namespace tmdb
