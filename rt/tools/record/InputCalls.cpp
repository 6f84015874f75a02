// The events of a captured call: an announcement if it publishes, its outcome,
// and the contents of each buffer.
#include "tools/record/InputCalls.h"

#include <string.h>
#include <sys/socket.h>

namespace tmdb::record {
namespace {

enum OutcomeField : uint8_t { ResultPlusOne = 1, ErrorNumber, WasCancelled };

struct Outcome {
  long Result;
  /// 0 if the call left errno alone.
  int Error;
};

} // namespace

long guardCancellation(FunctionRef<long()> Body, FunctionRef<void()> Undo) {
  long Result = 0;
  void (*const Handler)(void *) = [](void *Given) {
    (*static_cast<decltype(Undo) *>(Given))();
  };
  pthread_cleanup_push(Handler, &Undo);
  Result = Body();
  pthread_cleanup_pop(false);
  return Result;
}

static Outcome observe(FunctionRef<long()> Real) {
  const ErrnoGuard Guard;
  errno = 0;
  const long Result = Real();
  return {Result, errno};
}

static Outcome observeAsOwn(FunctionRef<long()> Real) {
  int State = 0;
  // Unwinding would not end the OwnCalls.
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &State);
  const OwnCalls Own;
  const Outcome Got = observe(Real);
  pthread_setcancelstate(State, nullptr);
  return Got;
}

static Outcome recordCall(Call Which, unsigned Traits,
                          FunctionRef<long()> Real) {
  if (Traits & Publishes)
    writeTicket(Kind::Input, {Announcement});
  Outcome Got = {};
  if (Traits & Compound)
    Got = observeAsOwn(Real);
  else
    guardCancellation([&] { return (Got = observe(Real)).Result; },
                      [&] { writeTicket(Kind::Input, {Which, 0, 0, true}); });
  // This may be the child of a fork.
  if (mode() == Mode::Recording)
    (Traits & Observes ? writeTicket
                       : write)(Kind::Input,
                                {Which, static_cast<uint64_t>(Got.Result) + 1,
                                 static_cast<uint64_t>(Got.Error)},
                                {});
  return Got;
}

static Outcome replayCall(Call Which, const char *Name, unsigned Traits) {
  if (Traits & Publishes) {
    await(Kind::Input, Announcement, Name);
    finish();
  }
  const Event Found = await(Kind::Input, Which, Name);
  finish();
  if (Found.Fields[WasCancelled])
    pthread_exit(PTHREAD_CANCELED);
  return {static_cast<long>(Found.Fields[ResultPlusOne] - 1),
          static_cast<int>(Found.Fields[ErrorNumber])};
}

long capture(Call Which, const char *Name, unsigned Traits,
             FunctionRef<long()> Real) {
  if (isUnloggedInReplay() && (Traits & Publishes)) {
    errno = EPERM;
    return -1;
  }
  if (mode() == Mode::Off)
    return Real();
  const Outcome Got = mode() == Mode::Recording
                          ? recordCall(Which, Traits, Real)
                          : replayCall(Which, Name, Traits);
  if (Got.Error)
    errno = Got.Error;
  return Got.Result;
}

void transfer(void *Buffer, size_t Size) {
  if (!Buffer || !Size || mode() == Mode::Off)
    return;
  if (mode() == Mode::Recording)
    return write(Kind::Input, {Contents},
                 {static_cast<const uint8_t *>(Buffer), Size});
  const Event &Found = await(Kind::Input, Contents, "a read into a buffer");
  if (Found.ByteCount != Size)
    diverge("has room for %zu bytes of input where the recording has %zu", Size,
            Found.ByteCount);
  memcpy(Buffer, Found.Bytes, Size);
  finish();
}

long Captured::run(const Caught &Given) const {
  auto *Length = SizedBuffer && Given.pointer(SizedBuffer)
                     ? Given.pointer<socklen_t>(SizedBuffer + 1)
                     : nullptr;
  const socklen_t Capacity = Length ? *Length : 0;
  const long Result = Given.capture(Which, Traits);
  // The upper half means nothing if it returns an int, and no count needs it.
  if (static_cast<int>(Result) == -1)
    return Result;
  if (Finish)
    Finish(Given, static_cast<int>(Result));
  if (Length) {
    transfer(Length, sizeof *Length);
    transfer(Given.pointer(SizedBuffer), std::min(Capacity, *Length));
  }
  return Result;
}

} // namespace tmdb::record
