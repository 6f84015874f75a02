// Merges the accesses that an RDM lists, byte by byte.

#include "AccessSet.h"

#include <algorithm>

using namespace tm_db;

uint8_t tm_db::maskOfRange(tm_db_address Word, tm_db_address Address,
                           size_t Size) {
  uint8_t Mask = 0;
  for (unsigned Byte = 0; Byte < WordSize; ++Byte)
    if (Word + Byte - Address < Size)
      Mask |= 1U << Byte;
  return Mask;
}

void AccessSet::add(const tm_db_access &Access, int Kind) {
  const auto [Position, IsNew] =
      Positions.try_emplace(Access.word, Words.size());
  if (IsNew)
    Words.push_back({Access.word, 0, 0, {}, Access.site});
  tm_db_access &Merged = Words[Position->second];

  // The first read of a byte counts, and the last write.
  const uint8_t Taken =
      Kind == TM_DB_READ ? Access.mask & ~Merged.mask : Access.mask;
  if (Kind == TM_DB_WRITE)
    Merged.site = Access.site;
  Merged.mask |= Taken;
  Merged.known = (Merged.known & ~Taken) | (Access.known & Taken);
  for (unsigned Byte = 0; Byte < WordSize; ++Byte)
    if (Taken >> Byte & 1)
      Merged.value[Byte] = Access.known >> Byte & 1 ? Access.value[Byte] : 0;
}

tm_db_status AccessSet::load(const tm_db_agent &Agent, tm_db_thread Thread,
                             int Kind) {
  const char *Subject = Kind == TM_DB_READ ? "read sets" : "write sets";
  bool Misaligned = false;
  auto Add = [&](const tm_db_access *Access) {
    Misaligned = Misaligned || Access->word % WordSize != 0;
    if (Access->mask != 0)
      add(*Access, Kind);
    return !Misaligned;
  };
  tm_db_status Status =
      call(Agent, &tm_db_rdm::accesses, Subject, Thread, Kind,
           visitWith<decltype(Add), const tm_db_access *>, &Add);
  if (Misaligned)
    Status = fail(TM_DB_DAMAGED,
                  "the STM's data is damaged: one of its %s has a word that "
                  "is not aligned",
                  Subject);
  if (Status != TM_DB_OK)
    *this = {};
  return Status;
}

uint8_t AccessSet::maskOf(tm_db_address Word) const {
  const auto Position = Positions.find(Word);
  return Position == Positions.end() ? 0 : Words[Position->second].mask;
}

bool AccessSet::overlaps(tm_db_address Address, size_t Size) const {
  return std::ranges::any_of(Words, [&](const tm_db_access &Access) {
    return Access.mask & maskOfRange(Access.word, Address, Size);
  });
}

tm_db_status tm_db_accesses(tm_db_agent *Agent, tm_db_thread Thread, int Kind,
                            tm_db_access_visitor Visit, void *Context) {
  if (!Agent || !Thread || !Visit ||
      (Kind != TM_DB_READ && Kind != TM_DB_WRITE))
    return badArgument();
  AccessSet Set;
  if (tm_db_status Status = Set.load(*Agent, Thread, Kind))
    return Status;
  for (const tm_db_access &Access : Set.words())
    if (!Visit(Context, &Access))
      break;
  return TM_DB_OK;
}
