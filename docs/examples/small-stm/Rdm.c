// The STM's remote debugging module, which runs inside the debugger. It is
// partial: no read sets, no events, and no reasons for aborts.

#include "Layout.h"

#include <stdio.h>
#include <string.h>
#include <tm_db/rdm.h>

static tm_db_status fail(tm_db_call *Call, tm_db_status Status,
                         const char *Why) {
  snprintf(Call->error, sizeof(Call->error), "small STM: %s", Why);
  return Status;
}

static tm_db_status readGlobals(tm_db_call *Call, struct Globals *Globals) {
  const tm_db_process *Process = Call->process;
  tm_db_address Address;
  if (!Process->lookup(Process->context, "SmallStm", &Address) ||
      !Process->read(Process->context, Address, Globals, sizeof(*Globals)))
    return fail(Call, TM_DB_DAMAGED, "cannot read its globals");
  if (Globals->Version != LayoutVersion)
    return fail(Call, TM_DB_WRONG_VERSION, "the target has another version");
  return TM_DB_OK;
}

/// A thread's key is the address of its record. Nothing in a target can be
/// trusted, so this checks all that is later used as a bound.
static tm_db_status readThread(tm_db_call *Call, tm_db_thread Key,
                               struct Thread *Thread) {
  const tm_db_process *Process = Call->process;
  if (!Process->read(Process->context, Key, Thread, sizeof(*Thread)) ||
      Thread->Phase > Aborted || Thread->WriteCount > MaxWrites)
    return fail(Call, TM_DB_DAMAGED, "a thread's record is damaged");
  return TM_DB_OK;
}

static tm_db_status describe(tm_db_call *Call, char *Text, size_t Size) {
  struct Globals Globals;
  snprintf(Text, Size, "small STM: a sequence lock and a redo log");
  return readGlobals(Call, &Globals);
}

/// libtm_db ends the walk if the list loops.
static tm_db_status threads(tm_db_call *Call, tm_db_thread_visitor Visit,
                            void *Context) {
  struct Globals Globals;
  tm_db_status Status = readGlobals(Call, &Globals);
  if (Status)
    return Status;
  struct Thread Thread;
  for (tm_db_thread Key = Globals.FirstThread; Key; Key = Thread.Next)
    if ((Status = readThread(Call, Key, &Thread)) || !Visit(Context, Key))
      break;
  return Status;
}

static tm_db_state stateOf(const struct Thread *Thread, uint64_t Sequence) {
  switch (Thread->Phase) {
  case Running:
    return Sequence == Thread->Snapshot ? TM_DB_ACTIVE : TM_DB_INVALID;
  case Committed:
    return TM_DB_COMMITTED;
  case Aborted:
    return TM_DB_ABORTED;
  default:
    return TM_DB_NONE;
  }
}

static tm_db_status latest(tm_db_call *Call, tm_db_thread Key,
                           tm_db_transaction *Latest) {
  struct Globals Globals;
  struct Thread Thread;
  tm_db_status Status;
  if ((Status = readGlobals(Call, &Globals)) ||
      (Status = readThread(Call, Key, &Thread)))
    return Status;
  const bool HoldsLock = Globals.Sequence == lockedBy(Key);
  Latest->id = (tm_db_id){Thread.Number, Thread.Logical, Thread.Physical};
  Latest->lwp = Thread.KernelId;
  Latest->state =
      HoldsLock ? TM_DB_COMMITTED : stateOf(&Thread, Globals.Sequence);
  Latest->running = HoldsLock || Thread.Phase == Running;
  Latest->block.id = Thread.Body;
  // The debugger finds the function, file and line of the byte before this.
  Latest->block.place.code = Thread.Body + 1;
  return TM_DB_OK;
}

static tm_db_status accesses(tm_db_call *Call, tm_db_thread Key, int Kind,
                             tm_db_access_visitor Visit, void *Context) {
  if (Kind == TM_DB_READ)
    return TM_DB_NOT_SUPPORTED;
  struct Thread Thread;
  const tm_db_status Status = readThread(Call, Key, &Thread);
  for (uint32_t I = 0; !Status && I < Thread.WriteCount; ++I) {
    tm_db_access Access = {
        .word = Thread.Writes[I].Address, .mask = 0xff, .known = 0xff};
    memcpy(Access.value, &Thread.Writes[I].Value, sizeof(Access.value));
    if (!Visit(Context, &Access))
      break;
  }
  return Status;
}

/// A commit to any word aborts a transaction, as if that had read them all.
/// libtm_db adds the coverage that follows from the write set.
static tm_db_status coverage(tm_db_call *Call, tm_db_thread Key,
                             const tm_db_address *Words, size_t Count,
                             uint8_t *Covered) {
  (void)Words;
  struct Thread Thread;
  const tm_db_status Status = readThread(Call, Key, &Thread);
  if (!Status && Thread.Phase != Unused)
    memset(Covered, TM_DB_READ, Count);
  return Status;
}

/// Memory lags only behind the log of the lock's holder.
static tm_db_status makeLogical(tm_db_call *Call, tm_db_address Address,
                                uint8_t *Bytes, size_t Size) {
  struct Globals Globals;
  struct Thread Holder;
  tm_db_status Status;
  if ((Status = readGlobals(Call, &Globals)) || !isLocked(Globals.Sequence) ||
      (Status = readThread(Call, holderOf(Globals.Sequence), &Holder)))
    return Status;
  for (uint32_t I = 0; I < Holder.WriteCount; ++I)
    for (size_t Byte = 0; Byte < sizeof(long); ++Byte) {
      const uint64_t Offset = Holder.Writes[I].Address + Byte - Address;
      if (Offset < Size)
        Bytes[Offset] = ((const uint8_t *)&Holder.Writes[I].Value)[Byte];
    }
  return TM_DB_OK;
}

const struct tm_db_rdm tm_db_rdm = {
    .version = TM_DB_RDM_VERSION,
    .describe = describe,
    .threads = threads,
    .latest = latest,
    .accesses = accesses,
    .coverage = coverage,
    .make_logical = makeLogical,
};
