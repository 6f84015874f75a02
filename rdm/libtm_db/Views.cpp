// The physical, logical and transactional values of memory.

#include "AccessSet.h"

#include <bit>

using namespace tm_db;

static tm_db_status makeLogical(const tm_db_agent &Agent, tm_db_address Address,
                                uint8_t *Bytes, size_t Size) {
  return call(Agent, &tm_db_rdm::make_logical, "logical values", Address, Bytes,
              Size);
}

static tm_db_status makeTransactional(tm_db_agent &Agent, tm_db_thread Thread,
                                      tm_db_address Address, uint8_t *Bytes,
                                      size_t Size) {
  tm_db_transaction Latest;
  if (tm_db_status Status = tm_db_latest(&Agent, Thread, &Latest))
    return Status;
  if (!isPending(Latest))
    return makeLogical(Agent, Address, Bytes, Size);

  AccessSet Writes;
  if (tm_db_status Status = Writes.load(Agent, Thread, TM_DB_WRITE))
    // One that runs alone and keeps no log works on memory itself.
    return Latest.serial && isUnanswered(Status) ? TM_DB_OK : Status;

  size_t OwnBytes = 0;
  for (const tm_db_access &Write : Writes.words()) {
    const uint8_t Own = Write.mask & maskOfRange(Write.word, Address, Size);
    if (Own & ~Write.known)
      return fail(TM_DB_NOT_AVAILABLE_NOW,
                  "what the transaction wrote at %#lx is not available now",
                  Write.word);
    OwnBytes += std::popcount(Own);
  }
  if (OwnBytes < Size)
    if (tm_db_status Status = makeLogical(Agent, Address, Bytes, Size))
      return Status;

  for (const tm_db_access &Write : Writes.words()) {
    const uint8_t Own = Write.mask & maskOfRange(Write.word, Address, Size);
    for (unsigned Byte = 0; Byte < WordSize; ++Byte)
      if (Own >> Byte & 1)
        Bytes[Write.word + Byte - Address] = Write.value[Byte];
  }
  return TM_DB_OK;
}

tm_db_status tm_db_read(tm_db_agent *Agent, tm_db_view View,
                        tm_db_thread Thread, tm_db_address Address,
                        void *Buffer, size_t Size) {
  if (!Agent || (!Buffer && Size != 0) || View > TM_DB_TRANSACTIONAL)
    return badArgument();
  if (Size == 0)
    return TM_DB_OK;
  if (wrapsAround(Address, Size) ||
      !Agent->Process.read(Agent->Process.context, Address, Buffer, Size))
    return fail(TM_DB_BAD_ADDRESS, "cannot read %zu bytes at %#lx", Size,
                Address);
  auto *Bytes = static_cast<uint8_t *>(Buffer);
  if (View == TM_DB_PHYSICAL)
    return TM_DB_OK;
  if (View == TM_DB_LOGICAL || Thread == 0)
    return makeLogical(*Agent, Address, Bytes, Size);
  return makeTransactional(*Agent, Thread, Address, Bytes, Size);
}
