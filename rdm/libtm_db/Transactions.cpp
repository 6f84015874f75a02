// Threads, their latest transactions, and the blocks and sites of the source.

#include "Agent.h"

#include <algorithm>
#include <unordered_set>

using namespace tm_db;

tm_db_status tm_db::listThreads(tm_db_agent &Agent,
                                std::vector<ThreadEntry> &Threads) {
  std::unordered_set<tm_db_thread> Seen;
  bool Damaged = false;
  auto Add = [&](tm_db_thread Thread) {
    Damaged = Damaged || Thread == 0 || !Seen.insert(Thread).second;
    if (!Damaged)
      Threads.push_back({Thread, {}});
    return !Damaged;
  };
  if (tm_db_status Status = call(Agent, &tm_db_rdm::threads, "threads",
                                 visitWith<decltype(Add), tm_db_thread>, &Add))
    return Status;
  if (Damaged)
    return fail(TM_DB_DAMAGED, "the STM's data is damaged: its list of threads "
                               "loops, or has an empty entry");
  for (ThreadEntry &Entry : Threads)
    if (tm_db_status Status = tm_db_latest(&Agent, Entry.Thread, &Entry.Latest))
      return Status;
  std::ranges::sort(Threads, {}, [](const ThreadEntry &Entry) {
    return Entry.Latest.id.thread;
  });
  return TM_DB_OK;
}

tm_db_status tm_db_threads(tm_db_agent *Agent, tm_db_thread_visitor Visit,
                           void *Context) {
  if (!Agent || !Visit)
    return badArgument();
  std::vector<ThreadEntry> Threads;
  if (tm_db_status Status = listThreads(*Agent, Threads))
    return Status;
  for (const ThreadEntry &Entry : Threads)
    if (!Visit(Context, Entry.Thread))
      break;
  return TM_DB_OK;
}

/// Takes the newest match, since the kernel reuses the IDs of ended threads.
template <typename Predicate>
static tm_db_status findThread(tm_db_agent &Agent, tm_db_thread &Thread,
                               Predicate Matches) {
  Thread = 0;
  std::vector<ThreadEntry> Threads;
  if (tm_db_status Status = listThreads(Agent, Threads))
    return Status;
  for (const ThreadEntry &Entry : Threads)
    if (Matches(Entry.Latest))
      Thread = Entry.Thread;
  return TM_DB_OK;
}

tm_db_status tm_db_thread_of_lwp(tm_db_agent *Agent, int64_t Lwp,
                                 tm_db_thread *Thread) {
  if (!Agent || !Thread)
    return badArgument();
  *Thread = 0;
  if (tm_db_status Status =
          operationOf(*Agent, &tm_db_rdm::thread_of_lwp)
              ? call(*Agent, &tm_db_rdm::thread_of_lwp, "threads", Lwp, Thread)
              : findThread(*Agent, *Thread,
                           [&](const auto &T) { return T.lwp == Lwp; }))
    return Status;
  return *Thread
             ? TM_DB_OK
             : fail(TM_DB_NOT_FOUND,
                    "the thread with LWP %ld has not used transactions", Lwp);
}

tm_db_status tm_db_thread_of_number(tm_db_agent *Agent, uint32_t Number,
                                    tm_db_thread *Thread) {
  if (!Agent || !Thread)
    return badArgument();
  if (tm_db_status Status = findThread(*Agent, *Thread, [&](const auto &T) {
        return T.id.thread == Number;
      }))
    return Status;
  return *Thread ? TM_DB_OK
                 : fail(TM_DB_NOT_FOUND,
                        "no thread that uses transactions has the number %u",
                        Number);
}

static void terminateBlock(tm_db_block &Block) {
  terminate(Block.name);
  terminate(Block.place);
}

tm_db_status tm_db_latest(tm_db_agent *Agent, tm_db_thread Thread,
                          tm_db_transaction *Transaction) {
  if (!Agent || !Thread || !Transaction)
    return badArgument();
  *Transaction = {};
  const tm_db_status Status =
      call(*Agent, &tm_db_rdm::latest, "the latest transaction", Thread,
           Transaction);
  terminateBlock(Transaction->block);
  // Callers use these two values as indexes into tables.
  if (Status == TM_DB_OK && (Transaction->state > TM_DB_UNDECIDED ||
                             Transaction->wait > TM_DB_WAITS_FOR_CHANGE))
    return fail(TM_DB_DAMAGED,
                "the STM's data is damaged: thread %u is in no known state",
                Transaction->id.thread);
  return Status;
}

tm_db_status tm_db_last_abort(tm_db_agent *Agent, tm_db_thread Thread,
                              tm_db_abort *Abort) {
  if (!Agent || !Thread || !Abort)
    return badArgument();
  *Abort = {};
  const tm_db_status Status =
      call(*Agent, &tm_db_rdm::last_abort, "the last abort", Thread, Abort);
  terminate(Abort->detail);
  if (Status == TM_DB_OK && Abort->type > TM_DB_WRITE_WRITE)
    return fail(TM_DB_DAMAGED, "the STM's data is damaged: the last abort's "
                               "conflict is of no known type");
  return Status;
}

tm_db_status tm_db_blocks(tm_db_agent *Agent, tm_db_block_visitor Visit,
                          void *Context) {
  if (!Agent || !Visit)
    return badArgument();
  std::unordered_set<uint64_t> Seen;
  bool Wanted = true;
  auto Pass = [&](const tm_db_block *Block) {
    if (Wanted && Block->id != 0 && Seen.insert(Block->id).second) {
      tm_db_block Copy = *Block;
      terminateBlock(Copy);
      Wanted = Visit(Context, &Copy);
    }
    return Wanted;
  };
  return call(*Agent, &tm_db_rdm::blocks, "the list of blocks",
              visitWith<decltype(Pass), const tm_db_block *>, &Pass);
}

tm_db_status tm_db_site_place(tm_db_agent *Agent, tm_db_site Site,
                              tm_db_place *Place) {
  if (!Agent || !Place)
    return badArgument();
  *Place = {};
  if (Site == 0)
    return TM_DB_OK;
  const tm_db_status Status =
      call(*Agent, &tm_db_rdm::site_place, "places in the source", Site, Place);
  terminate(*Place);
  return Status;
}

tm_db_status tm_db_site_callers(tm_db_agent *Agent, tm_db_site Site,
                                tm_db_address *Returns, size_t Count) {
  if (!Agent || !Returns)
    return badArgument();
  std::fill_n(Returns, Count, 0);
  if (Site == 0)
    return TM_DB_OK;
  return call(*Agent, &tm_db_rdm::site_callers, "the callers of an access",
              Site, Returns, Count);
}
