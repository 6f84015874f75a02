// Writes and reads the events of a captured call: its entry, its result, and
// the contents of each buffer that it fills.
#include "tools/record/Calls.h"

#include "tools/record/Signals.h"

#include <string.h>

namespace tmdb::record {

void enter(unsigned Which, const char *Name) {
  if (ThreadMode == Mode::Recording)
    return writeEntry(Kind::Entry, {Which});
  await(Kind::Entry, Which, Name);
  finish();
}

long capture(unsigned Which, const char *Name, Tickets Takes,
             FunctionRef<long()> Real) {
  if (Takes & AtEntry)
    enter(Which, Name);
  if (ThreadMode == Mode::Replaying) {
    const uint64_t Stored = await(Kind::Input, Which, Name).Fields[1];
    finish();
    return static_cast<long>(Stored >> 1 ^ -(Stored & 1));
  }
  const long Result = Real();
  // The sign goes in the lowest bit, so that an error, which is a small
  // negative number, also takes few bytes.
  const uint64_t Stored = static_cast<uint64_t>(Result) << 1 ^ Result >> 63;
  // If the call was a fork, this may now be the child, which records nothing.
  if (ThreadMode == Mode::Recording)
    (Takes & AtReturn ? writeTicket : write)(Kind::Input, {Which, Stored}, {});
  return Result;
}

void transfer(void *Buffer, size_t Size) {
  if (!Buffer || !Size || ThreadMode == Mode::Off)
    return;
  if (ThreadMode == Mode::Recording)
    return write(Kind::Input, {Contents},
                 {static_cast<const uint8_t *>(Buffer), Size});
  const Event &Found = await(Kind::Input, Contents, "a read into a buffer");
  if (Found.ByteCount != Size)
    diverge("has room for %zu bytes of input where the recording has %zu", Size,
            Found.ByteCount);
  memcpy(Buffer, Found.Bytes, Size);
  finish();
}

long captureFunction(const char *Name, Tickets Takes,
                     FunctionRef<long()> Real) {
  if (mode() == Mode::Off)
    return Real();
  takeSignals();
  const long Result = capture(Function, Name, Takes, [&] {
    const OwnCalls Unrecorded;
    return Real();
  });
  takeSignals(Arrival::AfterEvent);
  return Result;
}

long SystemCall::capture(Tickets Takes, FunctionRef<long()> Real) const {
  const char *Name = treatmentOf(Number).Name;
  return record::capture(FirstSystemCall + Number,
                         Name ? Name : "an unknown system call", Takes, Real);
}

} // namespace tmdb::record
