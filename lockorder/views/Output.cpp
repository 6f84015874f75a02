// Prints the numbers, names and places that the views share.
#include "lockorder/views/Output.h"

#include <inttypes.h>
#include <stdio.h>

namespace tmdb::views {

void Output::flush() {
  if (Size != 0)
    Write({Buffer, std::exchange(Size, 0)});
}

void Output::put(char Character) {
  if (Size == sizeof(Buffer))
    flush();
  Buffer[Size++] = Character;
}

Output &Output::operator<<(const char *Text) {
  for (; *Text; ++Text)
    put(*Text);
  return *this;
}

Output &Output::operator<<(uint64_t Number) {
  char Digits[24];
  snprintf(Digits, sizeof(Digits), "%" PRIu64, Number);
  return *this << Digits;
}

Output &Output::operator<<(Hex Number) {
  char Digits[24];
  snprintf(Digits, sizeof(Digits), "0x%" PRIx64, Number.Value);
  return *this << Digits;
}

Output &Output::operator<<(Escaped Text) {
  escape(Text.Text, Language, [&](std::string_view Part) {
    for (const char Each : Part)
      put(Each);
  });
  return *this;
}

Output &Output::operator<<(NameOf Name) {
  const LockSnapshot::Lock &Lock = Snapshot.Locks[Name.Lock];
  const std::string_view Text = Snapshot.text(Lock.Name);
  *this << Escaped{Text.empty() ? "lock" : Text};
  return Text.empty() || Lock.HasNamesake ? *this << "#" << Lock.Number : *this;
}

Output &Output::operator<<(Where Source) {
  if (Source.Place == None)
    return *this;
  const LockSnapshot::Place &Place = Snapshot.Places[Source.Place];
  if (!Snapshot.text(Place.Function).empty())
    *this << " in " << Escaped{Snapshot.text(Place.Function)};
  if (!Snapshot.text(Place.File).empty())
    *this << " at " << Escaped{Snapshot.text(Place.File)} << ":" << Place.Line;
  return *this;
}

const char *spell(abi::LockKind Kind) {
  switch (Kind) {
  case abi::LockKind::Mutex:
    return "mutex";
  case abi::LockKind::ReaderWriter:
  case abi::LockKind::SharedMutex:
    return "reader-writer lock";
  case abi::LockKind::Spin:
    return "spin lock";
  case abi::LockKind::TimedMutex:
    return "timed mutex";
  case abi::LockKind::RecursiveTimedMutex:
    return "recursive timed mutex";
  case abi::LockKind::HomeMade:
    return "home-made lock";
  case abi::LockKind::Transactions:
    return "transactions' lock";
  case abi::LockKind::Initializer:
    return "initializer's flag";
  default:
    return "lock";
  }
}

} // namespace tmdb::views
