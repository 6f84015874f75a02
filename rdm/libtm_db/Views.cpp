// The physical, logical and transactional values of memory. An RDM has either
// `differences` or `make_logical`, and this file answers both tm_db_read and
// tm_db_differences from whichever it has.

#include "AccessSet.h"

#include <bit>

using namespace tm_db;

static tm_db_status makeLogical(const tm_db_agent &Agent, tm_db_address Address,
                                uint8_t *Bytes, size_t Size) {
  return call(Agent, &tm_db_rdm::make_logical, "logical values", Address, Bytes,
              Size);
}

/// Turns physical bytes into the thread's view, for an RDM without
/// `differences`. It lays the thread's own writes over the logical values.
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
    // A transaction that runs alone and keeps no log sees memory as it is.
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
  // The logical values may be unavailable, so they are asked for only if
  // needed.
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

/// Turns physical bytes into the thread's view or, if Thread is 0, into the
/// logical view. The first difference that the RDM gives for a byte counts.
static tm_db_status applyDifferences(const tm_db_agent &Agent,
                                     tm_db_thread Thread, tm_db_address Address,
                                     uint8_t *Bytes, size_t Size) {
  std::vector<bool> IsSet(Size);
  bool IsKnown = true;
  auto Apply = [&](const tm_db_access *Change) {
    // Skips a word that lies wholly outside the range.
    if (Change->word + (WordSize - 1) - Address >= Size + (WordSize - 1))
      return true;
    for (unsigned Byte = 0; Byte < WordSize; ++Byte) {
      const uint64_t Offset = Change->word + Byte - Address;
      if (!(Change->mask >> Byte & 1) || Offset >= Size || IsSet[Offset])
        continue;
      IsSet[Offset] = true;
      IsKnown = IsKnown && (Change->known >> Byte & 1);
      Bytes[Offset] = Change->value[Byte];
    }
    return IsKnown;
  };
  const tm_db_status Status =
      call(Agent, &tm_db_rdm::differences, "logical values", Thread,
           tm_db_range{Address, Size},
           visitWith<decltype(Apply), const tm_db_access *>, &Apply);
  return Status || IsKnown ? Status
                           : fail(TM_DB_NOT_AVAILABLE_NOW,
                                  "a transaction has written it, "
                                  "and is deciding whether it commits");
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
  if (View == TM_DB_LOGICAL)
    Thread = 0;
  if (operationOf(*Agent, &tm_db_rdm::differences))
    return applyDifferences(*Agent, Thread, Address, Bytes, Size);
  return Thread ? makeTransactional(*Agent, Thread, Address, Bytes, Size)
                : makeLogical(*Agent, Address, Bytes, Size);
}

/// Finds the differences for an RDM that does not list them. Only the words
/// that a running transaction has written can differ from memory.
static tm_db_status deduceDifferences(tm_db_agent &Agent, tm_db_thread Viewer,
                                      tm_db_access_visitor Visit,
                                      void *Context) {
  std::vector<ThreadEntry> Threads;
  if (tm_db_status Status = listThreads(Agent, Threads))
    return Status;
  for (const ThreadEntry &Entry : Threads) {
    if (!Entry.Latest.running)
      continue;
    AccessSet Writes;
    if (tm_db_status Status = Writes.load(Agent, Entry.Thread, TM_DB_WRITE)) {
      if (Entry.Thread == Viewer && Entry.Latest.serial && isUnanswered(Status))
        continue;
      return Status;
    }
    for (tm_db_access Word : Writes.words()) {
      const tm_db_status Status = tm_db_read(
          &Agent, TM_DB_TRANSACTIONAL, Viewer, Word.word, Word.value, WordSize);
      if (Status != TM_DB_OK && Status != TM_DB_NOT_AVAILABLE_NOW)
        return Status;
      Word.known = Status == TM_DB_OK ? Word.mask : 0;
      if (!Visit(Context, &Word))
        return TM_DB_OK;
    }
  }
  return TM_DB_OK;
}

tm_db_status tm_db_differences(tm_db_agent *Agent, tm_db_view View,
                               tm_db_thread Thread, tm_db_access_visitor Visit,
                               void *Context) {
  if (!Agent || !Visit || View > TM_DB_TRANSACTIONAL)
    return badArgument();
  if (View == TM_DB_PHYSICAL)
    return TM_DB_OK;
  if (View == TM_DB_LOGICAL)
    Thread = 0;
  if (!operationOf(*Agent, &tm_db_rdm::differences))
    return deduceDifferences(*Agent, Thread, Visit, Context);
  return call(*Agent, &tm_db_rdm::differences, "logical values", Thread,
              tm_db_range{0, UINT64_MAX}, Visit, Context);
}

tm_db_status tm_db_new_memory(tm_db_agent *Agent, tm_db_thread Thread,
                              tm_db_address StackPointer,
                              tm_db_range_visitor Visit, void *Context) {
  if (!Agent || !Thread || !Visit)
    return badArgument();
  return call(*Agent, &tm_db_rdm::new_memory, "new memory", Thread,
              StackPointer, Visit, Context);
}

tm_db_status tm_db_adopt_edit(tm_db_agent *Agent, tm_db_thread Thread,
                              tm_db_range Edited) {
  if (!Agent || !Thread || wrapsAround(Edited.address, Edited.size))
    return badArgument();
  return call(*Agent, &tm_db_rdm::adopt_edit, "edits of buffered writes",
              Thread, Edited);
}
