// Makes the same thread run each initializer in a replay as in the recording.
// That covers pthread_once here, and C++'s static variables in CxxLibrary.cpp.
//
// Only the thread that runs an initializer has an event. The other threads
// cannot have one, because it depends on timing whether they call the library
// at all, or find the work done by an inline check.
#include "platform/Glibc.h"
#include "tools/common/Hooks.h"
#include "tools/record/Internal.h"

namespace tmdb::record {

constexpr auto Initialize = static_cast<uint64_t>(log::SyncCall::Initialize);

static bool isInitializingNext() {
  const Event *Next = peekPastOptional();
  return Next && Next->Is == Kind::Sync && Next->Fields[0] == Initialize;
}

void awaitInitializer(FunctionRef<bool()> IsDone) {
  // awaitEither also returns when some other event of this thread is due. That
  // does not show that the initializer has run, since an unordered event is
  // always due. So the loop goes on.
  for (unsigned Round = 0; mode() == Mode::Replaying && awaitEither(IsDone) &&
                           !isInitializingNext();
       ++Round)
    pausePolling(Round);
}

void noteInitializing() {
  if (mode() == Mode::Recording) {
    writeTicket(Kind::Sync, {Initialize});
  } else if (mode() == Mode::Replaying) {
    await(Kind::Sync, Initialize, "ran an initializer");
    finish();
  }
}

/// The program's argument to the thread's latest call of pthread_once.
static thread_local void (*ProgramInitializer)();

/// pthread_once gets this function instead, and calls it in one thread only.
static void runInitializer() {
  // A signal's handler may call pthread_once during noteInitializing.
  const auto Initializer = ProgramInitializer;
  noteInitializing();
  Initializer();
}

static void beforeOnce(hooks::Call &Made) {
  const auto IsDone = [&] {
    return glibc::isDone(*Made.pointer<pthread_once_t>());
  };
  if (mode() == Mode::Off || IsDone())
    return;
  awaitInitializer(IsDone);
  ProgramInitializer = Made.pointer<void()>(1);
  Made.Words[1] = std::bit_cast<uintptr_t>(&runInitializer);
}

void hookOnce(Tool Self) {
  hooks::listen(Self, {hooks::Action::Once}, beforeOnce, nullptr);
}

} // namespace tmdb::record
