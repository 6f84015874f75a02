// Follows the calls of the C library that lock, wait or release memory.
#include "lockorder/Unprobed.h"

#include "lockorder/Locks.h"
#include "lockorder/Operations.h"
#include "support/Interpose.h"
#include "support/LoadedFile.h"
#include "tools/common/Hooks.h"

#include <optional>

namespace tmdb::lockorder {
namespace {

using hooks::Action;

LockAction actionOf(Action Does) {
  switch (Does) {
  case Action::Lock:
    return LockAction::Lock;
  case Action::LockShared:
    return LockAction::LockShared;
  case Action::Unlock:
    return LockAction::Unlock;
  case Action::Reset:
    return LockAction::Reset;
  case Action::WaitCondition:
    return LockAction::WaitCondition;
  case Action::WaitSemaphore:
    return LockAction::WaitSemaphore;
  default:
    return LockAction::Join;
  }
}

/// Nothing if the checker passes over the call.
[[gnu::always_inline]] std::optional<Call> watched(const hooks::Call &Hooked) {
  const Patience Waits = Hooked.Waits == hooks::Form::Plain ? Patience::Forever
                         : Hooked.Waits == hooks::Form::Try ? Patience::Try
                                                            : Patience::Timed;
  const bool InvolvesLock =
      Hooked.Kind != LockKind::None || Hooked.Does == Action::WaitCondition;
  if (Hooked.object() == hooks::ProbedObject || !isWatching() ||
      (!OwnState && HasDetached) ||
      (!InvolvesLock && Waits != Patience::Forever))
    return {};
  const ThreadState &T = self();
  // The linker may have chosen a copy without probes of a guard's inline code.
  const bool IsAdopted =
      T.Caller && !hooks::ProbedObject && T.findMention(Hooked.object());
  return Call{{actionOf(Hooked.Does), Hooked.Kind, Waits, !IsAdopted},
              Hooked.object(),
              Hooked.Words[1],
              {IsAdopted ? T.Caller : nullptr, nullptr, Hooked.ReturnAddress,
               Hooked.FramePointer}};
}

void beforeHooked(hooks::Call &Hooked) {
  if (const auto Made = watched(Hooked))
    beforeCall(self(), *Made);
}

void afterHooked(const hooks::Call &Hooked, long Result) {
  if (const auto Made = watched(Hooked))
    afterCall(self(), *Made, hooks::hasTaken(Result));
}

int hookClose(void *Library) {
  store(native::SeesAllUnmapping, false);
  return callNext<hookClose>(Library);
}

int hookUnmap(void *Begin, size_t Size) {
  if (isWatching())
    forgetLocks(std::bit_cast<uintptr_t>(Begin), Size);
  return callNext<hookUnmap>(Begin, Size);
}

} // namespace

void watchUnprobedCode(Tool Self) {
  hooks::listen(Self,
                {Action::Lock, Action::LockShared, Action::WaitCondition,
                 Action::WaitSemaphore, Action::Join},
                beforeHooked, afterHooked, hooks::IfProbed::Skip);
  hooks::listen(Self, {Action::Unlock, Action::Reset}, beforeHooked, nullptr,
                hooks::IfProbed::Skip);
  Self.on(hooks::BeforeFree, __tmdb_lock_forget_block);
  interpose({hook<hookClose>("dlclose"), hook<hookUnmap>("munmap")});
  // An allocator or sanitizer in the executable is called without any hook.
  store(native::SeesAllUnmapping,
        hooks::interceptFree() &&
            areDefinedTogether("free", "gnu_get_libc_version"));
}

} // namespace tmdb::lockorder
